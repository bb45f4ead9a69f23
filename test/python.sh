#!/usr/bin/env bash
# The petsc4py example, against the Fourier series of its solution.
# shellcheck source=test/support/script.sh
. test/support/script.sh
torsion=("$PYTHON" examples/torsion.py "$BUILD/lib/libsumfac.so" -dm_hexforest_dim 2 -dm_refine 4 -dm_hexforest_degree 4)

ours=$(ldd "$BUILD/lib/libsumfac.so" | awk '/libpetsc/ { print $3 }' | xargs realpath)
if [ "$PETSC_PC" != petsc ] && ! "$PYTHON" -c 'from petsc4py import PETSc; print(open("/proc/self/maps").read())' 2>&1 | grep -qF "$ours"; then
  echo "SKIPPED $PYTHON has no petsc4py that is built on $ours: set PYTHON or PYTHONPATH"
  exit
fi

exact=$(awk 'BEGIN { pi = atan2(0, -1); for (n = 1; n < 200; n += 2) sum += (1 - 2 / (exp(n * pi) + 1)) / n^5; printf "%.10f", 4 / 3 - 256 / pi^5 * sum }')
for ranks in 1 2; do
  check_prints "petsc4py solves on $ranks ranks, without a matrix" 'type: sumfac' launch $ranks "${torsion[@]}" -ksp_view
  check_holds "it finds the integral" "($(number_after integral) - $exact)^2 < 1e-12 && $(number_after ', iterations') < 12"
done
check_prints "options pick another matrix and solver" 'type: gamg' "${torsion[@]}" -mat_type aij -pc_type gamg -ksp_view
check_holds "they find the same" "($(number_after integral) - $exact)^2 < 1e-12"
check_refused "a failed solve exits non-zero" 'iterations 1,' "${torsion[@]}" -ksp_max_it 1
check_refused "bad input raises an exception" 'petsc4py.PETSc.Error' "${torsion[@]}" -dm_hexforest_degree 9
