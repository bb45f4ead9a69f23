#!/usr/bin/env bash
# The Python package as pip installs it, its examples, and the way through ctypes that needs no package.
# shellcheck source=test/support/script.sh
. test/support/script.sh

ours=$(ldd "$BUILD/lib/libsumfac.so" | awk '/libpetsc/ { print $3 }' | xargs realpath)
if [ "$PETSC_PC" != petsc ] && ! "$PYTHON" -c 'from petsc4py import PETSc; print(open("/proc/self/maps").read())' 2>&1 | grep -qF "$ours"; then
  echo "SKIPPED $PYTHON has no petsc4py that is built on $ours: set PYTHON or PYTHONPATH"
  exit
fi

# With the settings of the build, so that the library is not compiled again.
check "pip installs the checkout" env MAKEFLAGS= CC="$CC" CFLAGS="$CFLAGS" LDFLAGS="$LDFLAGS" EMULATE_ISA="$EMULATE_ISA" PETSC_PC="$PETSC_PC" \
  FAST_GENERIC="$FAST_GENERIC" "$PYTHON" -m pip install --no-build-isolation --no-index --no-deps --no-cache-dir --target "$scratch/site" . || exit
export PYTHONPATH=$scratch/site${PYTHONPATH:+:$PYTHONPATH}
check_prints "the package has its own copy of the library" "$scratch/site/sumfac/libsumfac" \
  "$PYTHON" -c 'import sumfac; print(open("/proc/self/maps").read())'
check_prints "it brings sumfac-mesh" 'usage: sumfac-mesh' "$scratch/site/bin/sumfac-mesh" --help
check "it has the version, and is marked as typed" test -d "$scratch/site/sumfac-$(cat VERSION).dist-info" -a -f "$scratch/site/sumfac/py.typed"

exact=$(awk 'BEGIN { pi = atan2(0, -1); for (n = 1; n < 200; n += 2) sum += (1 - 2 / (exp(n * pi) + 1)) / n^5; printf "%.10f", 4 / 3 - 256 / pi^5 * sum }')

# check_torsion NAME ARGUMENT...: against the Fourier series of the solution.
check_torsion() {
  local ranks torsion=("$PYTHON" "${@:2}" -dm_hexforest_dim 2 -dm_refine 4 -dm_hexforest_degree 4)
  for ranks in 1 2; do
    check_prints "$1 solves on $ranks ranks, without a matrix" 'type: sumfac' launch $ranks "${torsion[@]}" -ksp_view
    check_holds "it finds the integral" "($(number_after integral) - $exact)^2 < 1e-12 && $(number_after ', iterations') < 12"
  done
  check_prints "options pick another matrix and solver" 'type: gamg' "${torsion[@]}" -mat_type aij -pc_type gamg -ksp_view
  check_holds "they find the same" "($(number_after integral) - $exact)^2 < 1e-12"
  check_refused "a failed solve exits non-zero" 'iterations 1,' "${torsion[@]}" -ksp_max_it 1
  check_refused "bad input raises an exception" 'petsc4py.PETSc.Error' "${torsion[@]}" -dm_hexforest_degree 9
}

check_torsion "the package" examples/torsion.py
# Newer petsc4py has dropped its second name of createMat(), which the example of 0.1.0 uses.
sed 's/createMatrix/createMat/' test/data/0.1.0/examples/torsion.py >"$scratch/through-ctypes.py"
check_torsion "ctypes" "$scratch/through-ctypes.py" "$BUILD/lib/libsumfac.so"

check "Gmsh meshes the fin" gmsh -3 -order 4 examples/fin.geo -o "$scratch/fin.msh"
fin=(-dm_hexforest_filename "$scratch/fin.msh" -dm_hexforest_degree 3 -fin_grade 1)
check "fin.c solves" "$BUILD/examples/fin" "${fin[@]}"
in_c=$(number_after efficiency)
check "fin.py solves on two ranks" launch 2 "$PYTHON" examples/fin.py "${fin[@]}"
check_holds "it has the efficiency of fin.c and of the textbook, and balances the heat" \
  "($(number_after efficiency) - $in_c)^2 < 4e-12 && ($in_c / $(number_after textbook) - 1)^2 < 1e-6 && $(number_after imbalance) < 1e-6"

# shellcheck disable=SC2016 # the fences of Markdown
sed -n '/^```python/,/^```/{/^```/!p}' docs/python.md >"$scratch/manual.py"
check_prints "the program of the manual runs" '^\[0\.11[0-9]*\]' "$PYTHON" "$scratch/manual.py" -dm_refine 2

check "Gmsh meshes the bend" gmsh -3 -order 3 examples/bend.geo -o "$scratch/bend.msh"
for ranks in 1 3; do
  launch $ranks "$PYTHON" test/support/package.py "$scratch" || echo "FAILED the checks of the package end on $ranks ranks"
done
