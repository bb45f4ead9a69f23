#!/usr/bin/env bash
# PETSc's tutorials go matrix-free by options alone, and give the answers of their assembled selves.
# shellcheck source=test/support/script.sh
. test/support/script.sh
# shellcheck source=test/support/tutorials.sh
. test/support/tutorials.sh
if [ -z "$tutorials" ]; then
  echo "SKIPPED the sources of PETSc's tutorials are not installed"
  exit
fi
for tutorial in snes/ex{5,12,13,17,56} ts/ex45; do check "$tutorial compiles" build_tutorial "$tutorial"; done

# record NAME RANKS PROGRAM OPTION...: keeps each Jacobian as its products with unit vectors, and each Newton step.
record() {
  launch "$2" "$scratch/$3" -dm_plex_simplex 0 -petscpartitioner_type simple -snes_converged_reason -ksp_rtol 1e-14 -ksp_atol 0 \
    -ksp_error_if_not_converged -ksp_view_mat_explicit "binary:$scratch/$1.mat" -snes_view_solution "binary:$scratch/$1.vec::append" "${@:4}" \
    >"$scratch/$1.log" || { cat "$scratch/$1.log" && false; }
}

# agree RANKS PROGRAM OPTION...
agree() {
  rm -f "$scratch"/{ours,theirs}.*
  record theirs "$@" -ksp_type cg -pc_type jacobi "${solver[@]}" && record ours "$@" "${solver[@]}" "${dropin[@]}" || return
  diff <(grep 'Nonlinear solve' "$scratch/ours.log" | grep -o 'iterations.*') <(grep 'Nonlinear solve converged' "$scratch/theirs.log" | grep -o 'iterations.*') || return
  echo "products $("$PYTHON" test/support/distance.py "$scratch"/{ours,theirs}.mat)"
  echo "solutions $("$PYTHON" test/support/distance.py "$scratch"/{ours,theirs}.vec)"
}

check_same() {
  local ranks
  for ranks in 1 3; do
    check "$* takes the same Newton steps on $ranks ranks" agree "$ranks" "$@" &&
      check_holds "its products and solutions agree" "$(number_after 'products distance') < 1e-12 && $(number_after 'solutions distance') < 1e-9"
  done
}

solver=(-ksp_type cg)
ex12=(ex12 -run_type full -quiet -dm_plex_box_faces "3,3" -petscspace_degree 3)
check_same "${ex12[@]}"
check_same "${ex12[@]}" -variable_coefficient field -mat_petscspace_degree 1
check_same "${ex12[@]}" -bc_type neumann -dm_plex_boundary_label boundary
check_same ex13 -dm_plex_dim 3 -dm_plex_box_faces 3,2,2 -potential_petscspace_degree 2 -shear
check_same ex17 -dm_plex_box_faces 3,2 -displacement_petscspace_degree 3 -sol_type elas_trig -deform_type shear
check_same ex17 -dm_plex_dim 3 -dm_plex_box_faces 3,1,1 -displacement_petscspace_degree 2 -sol_type elas_axial_disp -dm_plex_separate_marker
check_same ex45 -dm_plex_box_faces 3,2 -temp_petscspace_degree 3 -sol_type trig_trig -ts_type bdf -ts_adapt_type none -ts_max_steps 3
# Later Jacobians differ as much as the two runs' Newton steps do, so those are solved to rounding.
solver=(-ksp_type fgmres -ksp_gmres_restart 100 -ksp_gmres_cgs_refinement_type refine_always -ksp_rtol 1e-15)
check_same "${ex12[@]}" -variable_coefficient nonlinear -nonzero_initial_guess

# check_iterations LIMIT RANKS PROGRAM OPTION...: on a mesh, and on one that is three times as fine.
check_iterations() {
  local count=() faces
  for faces in 12 36; do
    check "${*:3} on $faces cells a side" launch "$2" "$scratch/$3" "${@:4}" -dm_plex_simplex 0 -dm_plex_box_faces "$faces,$faces" -ksp_type cg \
      -ksp_rtol 1e-8 -snes_type ksponly -ksp_converged_reason "${dropin[@]}"
    count+=("$(number_after 'CONVERGED_RTOL iterations')")
  done
  check_holds "few iterations" "${count[0]} <= $1 && ${count[1]} <= $1 && ${count[1]} <= ${count[0]} + 2"
}

for degree in 2 3 4 5 6; do
  check_iterations 15 $((degree == 3 ? 3 : 1)) ex13 -potential_petscspace_degree "$degree"
  check_iterations 30 $((degree == 4 ? 3 : 1)) ex17 -displacement_petscspace_degree "$degree" -sol_type elas_trig
done
check "ex17 slides along its walls, without rigid body modes" "$scratch/ex17" -dm_plex_simplex 0 -dm_plex_box_faces 96,96 -ksp_type cg -ksp_rtol 1e-8 \
  -displacement_petscspace_degree 2 -sol_type elas_axial_disp -dm_plex_separate_marker -near_nullspace 0 -snes_type ksponly -ksp_converged_reason \
  "${dropin[@]}"
check_holds "the coarse solver still tells its components apart" "$(number_after 'CONVERGED_RTOL iterations') <= 15"

ex13=("$scratch/ex13" -dm_plex_simplex 0 -dm_plex_box_faces "3,3" -potential_petscspace_degree 2 -error_view -ksp_rtol 1e-10 -snes_monitor_short)
check "ex13 runs as it is" "${ex13[@]}" -dm_refine_hierarchy 3 -snes_view
cp "$scratch/output" "$scratch/plain"
error=$(number_after 'L2 error:')
check "ex13 runs with the library loaded" "${ex13[@]}" -dm_refine_hierarchy 3 -snes_view "${load[@]}"
cp "$scratch/output" "$scratch/loaded"
check "loading it changes nothing" diff <(grep -v ' 0x\|bytes' "$scratch/plain") <(grep -v ' 0x\|bytes' "$scratch/loaded")
check_prints "PCCHEBGMG goes down the hierarchy" 'level 3: continuous, degree 1, 25 unknowns' "${ex13[@]}" -dm_refine_hierarchy 3 -ksp_view "${dropin[@]}"
for options in "-mat_type sumfac -pc_type mg" "-dm_mat_type sumfac -pc_type mg -pc_mg_galerkin" "-dm_mat_type sumfac -snes_mf_operator -pc_type chebgmg"; do
  # shellcheck disable=SC2086 # a list of options
  check_prints "ex13 runs under $options" 'type: sumfac' launch 3 "${ex13[@]}" -dm_refine_hierarchy 3 -ksp_view "${load[@]}" $options
  check_holds "its error is the same" "($(number_after 'L2 error:') / $error - 1)^2 < 1e-8"
done
check_prints "ex17 reuses its solver on finer meshes" 'convergence rate: (3\.0|2\.9)' "$scratch/ex17" -dm_plex_simplex 0 -dm_refine 2 -ksp_rtol 1e-10 \
  -sol_type elas_trig -displacement_petscspace_degree 2 -snes_convergence_estimate -convest_num_refine 2 "${dropin[@]}"
box=(-dm_plex_dim 3 -dm_plex_simplex 0 -dm_plex_box_faces "2,2,1")
pkg-config --atleast-version=3.19 "$PETSC_PC" || box=(-cells "2,2,1")
check_prints "ex56 sets up its own matrix" 'Linear solve converged' launch 3 "$scratch/ex56" "${box[@]}" -max_conv_its 2 -petscspace_degree 2 \
  -snes_type ksponly -ksp_type cg -ksp_converged_reason -ex56_dm_mat_type sumfac -mat_type sumfac "${load[@]}" -pc_type chebgmg

# same_solution RANKS PROGRAM OPTION...: as a drop-in with the solver of the options, whose view stays in the output.
same_solution() {
  local run=(launch "$1" "$scratch/$2" -dm_plex_simplex 0 -petscpartitioner_type simple -snes_error_if_not_converged "${@:3}")
  rm -f "$scratch"/{ours,theirs}.*
  "${run[@]}" -snes_view_solution "binary:$scratch/theirs.vec" >"$scratch/theirs.log" || return
  "${run[@]}" -snes_view_solution "binary:$scratch/ours.vec" "${load[@]}" -dm_mat_type sumfac -snes_view -log_view || return
  "$PYTHON" test/support/distance.py "$scratch"/{ours,theirs}.vec
}

# check_differences TEXT RESIDUAL RANKS PROGRAM OPTION...: RESIDUAL is 1 for the fast one, and 0 for PETSc's, whose answer is then the same to the bit.
check_differences() {
  check_prints "$1 fill a MATAIJ" 'type: (seq|mpi)aij' same_solution "${@:3}" &&
    check_holds "the solution and the choice of the residual are right" \
      "$(number_after distance) <= $2 * 1e-7 && $(grep -c '^SumFacLoad' "$scratch/output") == $2"
}

# ex13 and ex45 leave their matrix to the solver. ex12 creates it before it reads the options.
colours=(-snes_fd_color -snes_fd_color_use_mat -mat_coloring_type greedy -ksp_rtol 1e-10)
neumann=(-bc_type neumann -dm_plex_boundary_label boundary)
check_differences "colours" 1 3 ex13 -dm_plex_box_faces 3,3 -potential_petscspace_degree 2 "${colours[@]}"
check_differences "colours, chosen late," 1 3 "${ex12[@]}" -variable_coefficient nonlinear -nonzero_initial_guess "${colours[@]}"
check_differences "colours on a floating problem" 0 1 "${ex12[@]}" "${neumann[@]}" "${colours[@]}"
check_differences "colours of the fast residual, by choice," 1 1 "${ex12[@]}" "${neumann[@]}" "${colours[@]}" -dm_plex_sumfac_fast_residual
check_differences "single columns" 1 1 "${ex12[@]}" -snes_fd -ksp_rtol 1e-10
check_differences "colours in time" 1 1 ex45 -dm_plex_box_faces 3,2 -temp_petscspace_degree 2 -sol_type trig_linear -ts_type beuler \
  -ts_max_steps 2 -ts_fd_color -ts_fd_color_use_mat -pc_type lu

# shellcheck disable=SC2086 # a list of flags
$CC $PETSC_CFLAGS -E -dM - <<<'#include <petscconf.h>' >"$scratch/configuration"

# check_solver RANKS PACKAGE OPTION...: two steps of it give what they give with an assembled matrix. The PACKAGE is one that PETSc needs for it.
check_solver() {
  if [ -n "$2" ] && ! grep -q "PETSC_HAVE_$2 " "$scratch/configuration"; then return; fi
  check_prints "${*:3} takes the matrix" 'type: sumfac' same_solution "$1" "${ex12[@]}" -snes_type ksponly -ksp_type fgmres -ksp_max_it 2 \
    -ksp_convergence_test skip "${@:3}" && check_holds "its steps are the same" "$(number_after distance) < 1e-9"
}

check_solver 3 ML -pc_type ml
check_solver 1 "" -pc_type cp
check_solver 2 "" -pc_type kaczmarz
check_solver 2 "" -pc_type redistribute
check_solver 2 "" -pc_type tfs -ksp_type preonly
check_solver 2 SUPERLU_DIST -pc_type lu -pc_factor_mat_solver_type superlu_dist -ksp_type preonly
check_solver 1 SUITESPARSE -pc_type cholesky -pc_factor_mat_solver_type cholmod -ksp_type preonly

unset PETSC_OPTIONS # a program that ends in an error frees nothing
check_refused "ex5 has a DMDA" 'DMDA.*-mat_type aij' "$scratch/ex5" "${dropin[@]}"
