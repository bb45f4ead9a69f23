#!/usr/bin/env bash
# HDG: the matrix-free against the assembled form, HDG against continuous elements, and iteration counts. The timed runs alternate, and
# the best of each counts. The arguments pick parts (assembled, continuous, cube, shell); ROUNDS and RANKS set repetitions and ranks.
# shellcheck source=test/support/script.sh
. test/support/script.sh
ranks=${RANKS:-$(default_ranks)} hdg=(-mat_type sumfachdg)

# run NAME DEGREE REFINEMENTS OPTION...: adds "name cells iterations solve product MB" to the runs.
run() {
  launch "$ranks" "$BUILD/examples/poisson" -dm_hexforest_degree "$2" -dm_refine "$3" "${@:4}" -report "$scratch/report" -memory_view >"$scratch/output"
  "$PYTHON" - "$1" "$scratch/report" "$scratch/output" >>"$scratch/runs" <<'END'
import json, re, sys
r = json.load(open(sys.argv[2]))
memory = float(re.search(r"Maximum \(over computational time\) process memory: *total (\S+)", open(sys.argv[3]).read())[1])
print(sys.argv[1], r["cells"], r["iterations"] if r["converged"] else "failed", r["solve_s"], r["matmult_s"], memory / 1e6)
END
}

# Prints the best of the runs under two names, and the second over the first; then forgets them.
compare() {
  awk -v a="$1" -v b="$2" '{ cells = $2; its[$1] = $3; for (i = 4; i <= 6; i++) if (!(($1, i) in best) || $i < best[$1, i]) best[$1, i] = $i }
    END {
      printf "  %-12s %10s %10s %10s %10s\n", cells " cells", "iterations", "solve s", "product s", "MB"
      for (n = 0; n < 2; n++) { m = n ? b : a; printf "  %-12s %10s %10.4f %10.5f %10.0f\n", m, its[m], best[m, 4], best[m, 5], best[m, 6] }
      printf "  %-12s %10s %10.1f %10.1f %10.1f\n", "ratio", "", best[b, 4] / best[a, 4], best[b, 5] / best[a, 5], best[b, 6] / best[a, 6]
    }' "$scratch/runs"
  rm "$scratch/runs"
}

# Prints the iterations of the runs as one row, with the cells in brackets; then forgets them.
row() {
  awk -v name="$1" 'BEGIN { printf "  %-16s", name } { printf " %12s", $3 " (" $2 ")" } END { print "" }' "$scratch/runs"
  rm "$scratch/runs"
}

[ $# -gt 0 ] || set -- assembled continuous cube shell
for part; do
  case $part in
  assembled)
    for _ in $(seq "${ROUNDS:-2}"); do
      run sumfachdg 4 4 "${hdg[@]}" -repeat 3
      run paper-hdg 4 4 -options_file share/petsc-options/paper-hdg.opts
    done
    echo "Cube, k = 4" && compare sumfachdg paper-hdg
    for _ in $(seq "${ROUNDS:-2}"); do
      for type in sumfachdg sumfachdgaij; do run $type 4 2 -problem shell -mat_type $type -repeat 2; done
    done
    echo "Shell, k = 4" && compare sumfachdg sumfachdgaij
    ;;
  continuous)
    for _ in $(seq "${ROUNDS:-2}"); do
      for type in sumfac sumfachdg; do run $type 4 5 -mat_type $type -repeat 3; done
    done
    echo "Cube, k = 4" && compare sumfac sumfachdg
    ;;
  cube)
    echo "Iterations on the cube, k = 1 to 8; the paper has 16 15 17 17 20 20 21 21 for HDG, and 11 21 22 25 26 27 26 27 condensed"
    refinements=(- 6 5 4 4 4 4 3 3)
    for degree in 1 2 3 4 5 6 7 8; do run - $degree "${refinements[degree]}" "${hdg[@]}"; done
    row sumfachdg
    refinements=(- 5 4 3 3 2 2 2 2)
    for recipe in paper-hdg paper-condensed; do
      for degree in 1 2 3 4 5 6 7 8; do run - $degree "${refinements[degree]}" -options_file share/petsc-options/$recipe.opts; done
      row $recipe
    done
    ;;
  shell)
    echo "Iterations on the shell, k = 2 to 6"
    for degree in 2 3 4 5 6; do run - $degree 3 -problem shell "${hdg[@]}"; done
    row sumfachdg
    ;;
  *) echo "There is no part named $part." && exit 1 ;;
  esac
done
