#!/usr/bin/env bash
# HDG and static condensation in the example poisson: default solvers, the report, the view, and the file for ParaView.
# shellcheck source=test/support/script.sh
. test/support/script.sh
poisson=$BUILD/examples/poisson report=$scratch/report.json

published=$(awk -F, '$1 == 1 && $2 == 512 { print $6 }' test/data/cube-errors.csv)
for type in sumfachdg sumfachdgaij sumfachdgmixed; do
  check "poisson solves $type" "$poisson" -mat_type $type -dm_refine 3 -dm_hexforest_degree 1 -report "$report"
  check_prints "with hdgpamg" '"pc_type": "hdgpamg"' cat "$report"
  check_holds "and reports the published post-processed error" "($(number_after '"l2_error_post":') / $published - 1) ^ 2 < 1e-4"
done
check_prints "the view names the coarse space" 'level 1: continuous Q1, 16 unknowns' \
  "$poisson" -mat_type sumfaccondensedaij -dm_hexforest_dim 2 -dm_refine 2 -ksp_view
check_prints "the trace matrix has a block for each face" 'bs=9' "$poisson" -mat_type sumfachdgaij -dm_refine 1 -dm_hexforest_degree 2 -ksp_view
check "HDG adapts" "$poisson" -problem slit -mat_type sumfachdg -dm_hexforest_dim 2 -dm_refine 2 -adapt_steps 4
check_holds "and its error falls" "$(number_after 'L2 error') < $(sed -n 's/.*L2 error //p' "$scratch/output" | head -n 1) / 4"

check "poisson writes the fields of HDG" launch 2 "$poisson" -problem linear -mat_type sumfachdg -dm_refine 1 -hdg_output "$scratch/hdg.vtu"
for field in 'u=1 + x + 2 * y + 3 * z' 'u_post=1 + x + 2 * y + 3 * z' flux_x=-1 flux_z=-3; do
  check "VTK reads ${field%=*}" "$PYTHON" test/support/readvtu.py "$scratch/hdg.vtu" "${field%=*}" "${field#*=}"
  check_holds "it is ${field#*=}" "$(number_after 'off by') < 1e-5"
done
check_refused "an unwritable file is refused" 'missing/hdg.vtu' "$poisson" -mat_type sumfachdg -hdg_output "$scratch/missing/hdg.vtu"
