#!/usr/bin/env bash
# The example heat against its exact solution: each stepper converges at its order.
# shellcheck source=test/support/script.sh
. test/support/script.sh
heat=("$BUILD/examples/heat" -dm_refine 2 -dm_hexforest_degree 5)
step=-ts_dt
if pkg-config --atleast-version=3.25 "$PETSC_PC"; then step=-ts_time_step; fi

# check_order ORDER RANKS OPTION...
check_order() {
  local coarse
  check "heat ${*:3}" launch "$2" "${heat[@]}" "${@:3}" "$step" 0.02
  coarse=$(number_after 'L2 error')
  check "with half the step" launch "$2" "${heat[@]}" "${@:3}" "$step" 0.01
  check_holds "order $1, in few iterations" \
    "(log($coarse / $(number_after 'L2 error')) / log(2) - $1)^2 < 0.01 && $(number_after iterations) <= 10 * $(number_after steps)"
}

check_order 1 1 -dm_hexforest_dim 2 -ts_type beuler
check_order 2 3 -dm_hexforest_dim 2 -ts_type cn
check_order 2 1 -dm_hexforest_dim 2 -mat_type aij -pc_type lu
check_order 2 1 -dm_hexforest_dim 2 -mat_type sumfacsip
check_order 2 1 -dm_hexforest_dim 3

check "adaptive steps change the shift" "${heat[@]}" -dm_hexforest_dim 2 -ts_type bdf -ts_bdf_order 3 -ts_rtol 1e-7 -ts_atol 1e-7
check_holds "they keep their tolerance" "$(number_after 'L2 error') < 1e-5"
check "heat logs its events" "${heat[@]}" -dm_hexforest_dim 2 -log_view
check_holds "equal steps reuse the multigrid" "$(number_after SumFacPCSetUp) <= 3 && $(number_after ', steps') == 20"

# A debugging build of PETSc 3.18 refuses a mass matrix for this scheme.
# shellcheck disable=SC2086 # a list of flags
if $CC $PETSC_CFLAGS -E -dM - <<<'#include <petscconf.h>' | grep 'PETSC_USE_DEBUG ' >"$scratch/debug"; then
  echo "SKIPPED ARKIMEX with a debugging PETSc"
  exit
fi
check "ARKIMEX knows of the mass matrix" "${heat[@]}" -dm_hexforest_dim 2 -ts_type arkimex -ts_arkimex_fully_implicit
check_holds "it is as accurate as the others" "$(number_after 'L2 error') < 1e-3"
