#!/usr/bin/env bash
# PETSc's tutorial snes/ex13, unchanged, on one rank: assembled under GAMG and BoomerAMG, and as a drop-in. The runs alternate, and the
# best of each counts. Then the memory of two million unknowns. ROUNDS sets the repetitions; CASES="degree,cells ..." other problems.
# shellcheck source=test/support/script.sh
. test/support/script.sh
# shellcheck source=test/support/tutorials.sh
. test/support/tutorials.sh
set -e
[ -n "$tutorials" ] || { echo "The sources of PETSc's tutorials are not installed." && exit 1; }
build_tutorial snes/ex13

# measure DEGREE CELLS OPTION...: prints the seconds of the process, the residuals, the Jacobian, the set-up and the solve, then the
# iterations and the peak memory in MB.
measure() {
  "$PYTHON" - "$scratch/ex13" -dm_plex_dim 3 -dm_plex_simplex 0 -dm_plex_box_faces "$2,$2,$2" -potential_petscspace_degree "$1" -ksp_type cg \
    -ksp_rtol 1e-8 -snes_type ksponly -ksp_converged_reason -log_view "${@:3}" <<'END'
import re, resource, subprocess, sys, time
start = time.perf_counter()
log = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True, check=True).stdout
whole = time.perf_counter() - start
events = [re.search(rf"^{name} +\d+ \S+ (\S+)", log, re.M)[1] for name in ("SNESFunctionEval", "SNESJacobianEval", "PCSetUp", "KSPSolve")]
print(whole, *events, re.search(r"CONVERGED_RTOL iterations (\d+)", log)[1], resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
END
}

for case in ${CASES:-2,20 3,13 4,10}; do
  degree=${case%,*} cells=${case#*,}
  for _ in $(seq "${ROUNDS:-1}"); do
    for stock in gamg hypre; do
      echo "sumfac $(measure "$degree" "$cells" "${dropin[@]}")"
      echo "$stock $(measure "$degree" "$cells" -pc_type "$stock")"
    done
  done >"$scratch/runs"
  echo "Q$degree on $cells^3 cells, $(((degree * cells - 1) ** 3)) unknowns"
  awk 'NF == 8 && (!($1 in whole) || $2 < whole[$1]) { whole[$1] = $2; core[$1] = $4 + $5 + $6; line[$1] = $0 }
    END {
      printf "  %-8s %9s %9s %9s %9s %9s %10s %7s\n", "", "process", "residual", "Jacobian", "PCSetUp", "KSPSolve", "iterations", "MB"
      split("gamg hypre sumfac", name)
      for (i = 1; i <= 3; i++) {
        if (split(line[name[i]], f) != 8) exit 1
        printf "  %-8s %9.3f %9.3f %9.3f %9.3f %9.3f %10d %7.0f\n", f[1], f[2], f[3], f[4], f[5], f[6], f[7], f[8]
      }
      printf "  the process is %.1f times as fast; Jacobian, set-up and solve together %.1f times\n",
        (whole["gamg"] < whole["hypre"] ? whole["gamg"] : whole["hypre"]) / whole["sumfac"],
        (core["gamg"] < core["hypre"] ? core["gamg"] : core["hypre"]) / core["sumfac"]
    }' "$scratch/runs"
done
measure 4 32 "${dropin[@]}" | awk '{ printf "Q4 on 32^3 cells, 2048383 unknowns: %.1f s, %d iterations, %.0f MB\n", $1, $6, $7 } END { exit NR != 1 }'
