#!/usr/bin/env bash
# The examples first and poisson, as a user runs them.
# shellcheck source=test/support/script.sh
. test/support/script.sh
first=$BUILD/examples/first poisson=$BUILD/examples/poisson report=$scratch/report.json

check_holds "first fits in 50 lines" "$(wc -l <examples/first.c) <= 50"
check "first runs as it is" "$first"
check "first runs on a coarse mesh" "$first" -dm_hexforest_degree 3 -dm_refine 2 -ksp_rtol 1e-10
coarse=$(number_after 'L2 error')
check "first runs on a finer one, on two ranks" launch 2 "$first" -dm_hexforest_degree 3 -dm_refine 3 -ksp_rtol 1e-10
check_holds "its error falls at rate 4" "$coarse / $(number_after 'L2 error') > 14 && $coarse < 0.02"
check_refused "first fails when its solver does" 'not converged' "$first" -dm_refine 3 -ksp_max_it 1

# reported CONDITION: of Python, on the keys of the report's only line.
reported() {
  "$PYTHON" -c 'import json, sys; r = json.load(open(sys.argv[1])); print(r); sys.exit(not eval(sys.argv[2], dict(r, keys=set(r))))' "$report" "$1"
}

check_prints "poisson prints a summary" 'converged after [0-9]+ iterations, L2 error' \
  launch 2 "$poisson" -problem cube -dm_refine 3 -dm_hexforest_degree 2 -repeat 2 -report "$report"
check "its report has every key" reported \
  'keys >= set("mat_type pc_type isa ranks degree cells dofs iterations converged l2_error setup_s solve_s matmult_s".split())'
check "its report describes the run" reported '(mat_type, pc_type, ranks, degree, cells, dofs) == ("sumfac", "chebgmg", 2, 2, 512, 16**3)'
published=$(awk -F, '$1 == 2 && $2 == 512 { print $3 }' test/data/cube-errors.csv)
check "its report holds the published error" reported "converged is True and abs(l2_error / $published - 1) < 0.01 and iterations > 0"
check "its report holds times" reported 'min(setup_s, solve_s, matmult_s) > 0'
check "poisson runs assembled" "$poisson" -problem linear -dm_refine 2 -dm_hexforest_degree 2 -mat_type aij -report "$report"
check "it takes algebraic multigrid then" reported 'mat_type == "aij" and pc_type in ("hypre", "gamg") and l2_error < 1e-6'
check "poisson takes an instruction set" "$poisson" -problem shell -dm_hexforest_dim 2 -dm_refine 2 -sumfac_isa generic -report "$report"
check "it reports that set" reported 'isa == "generic"'
check_refused "poisson exits non-zero when the solve fails" DIVERGED_ITS "$poisson" -dm_refine 3 -ksp_max_it 1 -report "$report"
check "it reports the failure" reported 'converged is False and iterations == 1'
check_refused "poisson refuses an unknown problem" 'sphere' "$poisson" -problem sphere
