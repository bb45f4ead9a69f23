#!/usr/bin/env bash
# Time series as VTK reads them, across a restart, and with awkward names for files and vectors.
# shellcheck source=test/support/script.sh
. test/support/script.sh
heat=("$BUILD/examples/heat" -ts_monitor_solution_vtk "$scratch/run0&-%03d.vtu")
wave='1 + x + exp(-pi**2 / 2 * t) * cos(pi / 2 * x + 0.3) * cos(pi / 2 * y + 0.3)'

# series TEXT FILE EXPRESSION PATTERN TOLERANCE
series() {
  check_prints "VTK reads $1" "$4" "$PYTHON" test/support/readpvd.py "$scratch/$2" "$3"
  check_holds "each picture has the values of its time" "$(number_after 'off by') < $5"
}

check "heat saves" launch 3 "${heat[@]}" -dm_hexforest_dim 2 -dm_refine 2 -dm_hexforest_degree 5 -ts_max_time 0.02 -save "$scratch/heat.bin"
check "heat goes on" "${heat[@]}" -restart "$scratch/heat.bin" -ts_max_time 0.06
check "heat goes on again, and less far" "${heat[@]}" -restart "$scratch/heat.bin" -ts_max_time 0.04
series "the series of -ts_monitor_solution_vtk" 'run0&.pvd' "$wave" '^times 0 0.01 0.02 0.03 0.04,' 1e-4

cat >"$scratch/names.c" <<'END'
#include <petscsumfac.h>

int main(int argc, char **argv)
{
  const char *names[] = {"W\xe4rme", "W\xc3\xa4rme", "<\"a\" & 'b'>\t\x01", "\xed\xa0\x80\xef\xbf\xbf\xf0\x9f\x94\xa5", "u_6", "u", "u", NULL};
  char        file[PETSC_MAX_PATH_LEN], longName[402] = "x";
  PetscViewer viewer;
  DM          dm;
  Vec         u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(SumFacInitializePackage());
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMCreateGlobalVector(dm, &u));
  for (int i = 1; i < 400; i += 3) memcpy(longName + i, "\xe2\x82\xac", 3);
  names[7] = longName;
  for (int frame = 1; frame <= 3; frame++) {
    PetscCall(PetscSNPrintf(file, sizeof(file), "%s/%s%d.vtu", argv[1], frame == 3 ? "own-" : "", frame));
    PetscCall(VecSet(u, frame / 3.0));
    PetscCall(DMSetOutputSequenceNumber(dm, 10 * frame, frame / 3.0));
    PetscCall(PetscViewerVTKOpen(PETSC_COMM_WORLD, file, FILE_MODE_WRITE, &viewer));
    for (int i = 0; i < 8; i++) {
      PetscCall(PetscObjectSetName((PetscObject)u, names[i]));
      PetscCall(VecView(u, viewer));
    }
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  return PetscFinalize();
}
END
echo mine >"$scratch/own.pvd"
# shellcheck disable=SC2086
check "a program without TS builds" $CC $CFLAGS $LDFLAGS $PETSC_CFLAGS -Iinclude "$scratch/names.c" -L"$BUILD/lib" -Wl,-rpath,"$(realpath "$BUILD/lib")" \
  -lsumfac $PETSC_LIBS -o "$scratch/names"
check "it gives the forest its times" "$scratch/names" "$scratch"
series "vectors of any name" series.pvd t \
  "^times 0.333333 0.666667, names ..W.xe4rme., .W.xe4rme_1., .<\"a\" & ..b..>.t_., ..xed.xa0.x80_.U0001f525., .u_6., .u., .u_7., .x(.u20ac){84}..," 1e-14
check "another program's series is left alone" grep -qx mine "$scratch/own.pvd"
