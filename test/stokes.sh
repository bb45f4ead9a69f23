#!/usr/bin/env bash
# The solver of stokes.opts, on the sinking block and on the benchmark's model: its answers, and its iterations as the mesh is refined.
# shellcheck source=test/support/script.sh
. test/support/script.sh
solver=(-dll_append "$BUILD/lib/libsumfac.so" -options_file share/petsc-options/stokes.opts)
block=$BUILD/examples/stokes model=$scratch/model

check "the block sinks with stock PETSc" "$block" -dm_plex_box_faces 8,8 -pc_type fieldsplit -pc_use_amat -pc_fieldsplit_off_diag_use_amat \
  -pc_fieldsplit_type schur -pc_fieldsplit_schur_precondition a11 -fieldsplit_u_pc_type lu -fieldsplit_p_pc_type lu
stock=$(number_after 'speed of the block:')
check "it sinks with stokes.opts, on two ranks" launch 2 "$block" -dm_plex_box_faces 8,8 -petscpartitioner_type simple "${solver[@]}" -info :mat
speed=$(number_after 'speed of the block:')
cp "$scratch/output" "$scratch/info"
check_holds "it is as fast, though the pressure has a null space" "$speed > 1e-3 && ($speed / $stock - 1)^2 < 1e-12"
check "its blocks are matrix-free" grep -q 'submatrix is matrix-free' "$scratch/info"
check_holds "none is assembled" "$(grep -c 'Assembling a copy' "$scratch/info") == 0"

# The model is written for PETSc 3.18, and one of its calls has other arguments from 3.21 on.
cp bench/model/model.c "$model.c"
if pkg-config --atleast-version=3.21 "$PETSC_PC"; then
  sed 's/DMPlexSetSNESLocalFEM(dm, NULL, NULL,/DMPlexSetSNESLocalFEM(dm, PETSC_FALSE,/' bench/model/model.c >"$model.c"
fi
# shellcheck disable=SC2086
check "the model builds" $CC $PETSC_CFLAGS "$model.c" $LDFLAGS $PETSC_LIBS -lm -o "$model"

# check_refinement CELLS OPTIONS...: in 2D, on so many cells a side and on four times as many.
check_refinement() {
  local iterations=()
  for side in "$1" $((4 * $1)); do
    check "${*:2}, $side cells a side" "$model" -dm_plex_simplex 0 -dm_plex_box_faces "$side,$side" "${solver[@]}" "${@:2}"
    iterations+=("$(number_after ' its=')")
  done
  check_holds "at most 80 iterations, and no growth" "${iterations[0]} <= 80 && ${iterations[1]} <= 80 && ${iterations[1]} <= ${iterations[0]} + 3"
}

check_refinement 12 -physics stokes -contrast 1e4 -degree 2
check_refinement 6 -physics stokes -contrast 1e4 -degree 4
check_refinement 6 -physics mixed -nu 0.49999 -degree 3
