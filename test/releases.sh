#!/usr/bin/env bash
# The promises of CONTRIBUTING.md: the programs of each release run on today's library, and the vectors that it stored load unchanged.
# shellcheck source=test/support/script.sh
. test/support/script.sh
library=$(realpath "$BUILD/lib")
export LD_LIBRARY_PATH=$library${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} LD_BIND_NOW=1

# An empty library with the name and the symbols of the release. What is linked against it is what a user linked against the real one.
# shellcheck disable=SC2086 # lists of flags
build_programs() {
  local source
  mkdir "$work/lib"
  sed 's/.*/void &(void) {}/' "$release/symbols" >"$work/empty.c"
  $CC -shared -fPIC "$work/empty.c" -Wl,-soname,"$(cat "$release/soname")" -o "$work/lib/libsumfac.so" || return
  for source in "$release"/examples/*.c "$release/vectors.c"; do
    $CC $CFLAGS -O0 -I"$release/include" $PETSC_CFLAGS "$source" $LDFLAGS -L"$work/lib" -lsumfac $PETSC_LIBS -lm -o "$work/$(basename "$source" .c)" ||
      return
  done
}

has_all_symbols() {
  ! nm -D --defined-only "$library/$(cat "$release/soname")" | awk '{ print $3 }' | grep -vxFf - "$release/symbols"
}

# Today's header must serve the old sources too.
# shellcheck disable=SC2086 # lists of flags
compile_with_new_header() {
  $CC -fsyntax-only -Werror=implicit-function-declaration -Werror=incompatible-pointer-types -Iinclude $PETSC_CFLAGS "$release"/examples/*.c
}

# A PETSc with 64-bit indices reads only files whose two leading integers are as wide, so widen those. The entries keep their bytes.
unpack_vectors() {
  "$PYTHON" -m tarfile -e "$release/vectors.tar.xz" "$work" || return
  # shellcheck disable=SC2086 # a list of flags
  $CC $PETSC_CFLAGS -include petscconf.h -dM -E -x c /dev/null | grep -q 'define PETSC_USE_64BIT_INDICES' || return 0
  "$PYTHON" -c 'import pathlib, sys
for file in pathlib.Path(sys.argv[1]).glob("*.dat"):
    old = file.read_bytes()
    file.write_bytes(bytes(4) + old[:4] + bytes(4) + old[4:])' "$work"
}

load_vectors() {
  (cd "$work" && launch "$1" ./vectors -info :dm >loaded) && ! grep FAILED "$work/loaded" &&
    [ "$(grep -c '^ok' "$work/loaded")" = "$(find "$work" -name "*-$1.dat" | wc -l)" ]
}

check_examples() {
  local published type
  check "first solves" "$work/first" -dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_refine 3 -ksp_rtol 1e-10
  check_holds "it finds the sines" "$(number_after 'L2 error') < 1e-5"
  published=$(awk -F, '$1 == 2 && $2 == 512 { print $3 }' test/data/cube-errors.csv)
  check "poisson solves on two ranks" launch 2 "$work/poisson" -problem cube -dm_refine 3 -dm_hexforest_degree 2
  check_holds "it has the published error" "($(number_after 'L2 error') / $published - 1)^2 < 1e-4"
  for type in sumfacsip sumfachdg sumfachdgmixed sumfaccondensedaij; do
    check "poisson adapts with $type" "$work/poisson" -problem linear -dm_hexforest_dim 2 -dm_refine 2 -adapt_steps 1 -mat_type $type
    check_holds "it holds a linear solution" "$(number_after 'L2 error') < 1e-7"
  done
  check "adaptive solves" "$work/adaptive" -dm_hexforest_dim 2 -dm_hexforest_degree 3 -steps 8
  check_holds "it finds the peak" "$(number_after 'L2 error') < 1e-5"
  check "heat steps" "$work/heat" -dm_hexforest_dim 2 -dm_refine 2 -dm_hexforest_degree 5
  check_holds "it follows the slowest mode" "$(number_after 'L2 error') < 1e-4"
  # The temperature is linear in the angle: from 100 to 90 in the copper and on to 10 in the steel, each of volume 3 pi / 8.
  check "materials solves" "$work/materials" -dm_hexforest_filename "$work/bend.msh" -dm_hexforest_degree 3
  check_holds "it has the exact norm" "($(number_after temperature) / sqrt(atan2(0, -1) / 8 * (27100 + 9100)) - 1)^2 < 1e-8"
  # Debian's petsc4py is built on its default PETSc alone.
  [ "$PETSC_PC" = petsc ] || return 0
  check "torsion.py solves" "$PYTHON" "$release/examples/torsion.py" "$library/libsumfac.so" -dm_hexforest_dim 2 -dm_refine 3 -dm_hexforest_degree 4
  check_holds "it finds the stiffness of a square bar" "($(number_after integral) - 0.562308)^2 < 1e-10"
}

for release in test/data/[0-9]*.[0-9]*.[0-9]*; do
  version=$(basename "$release")
  work=$scratch/$version
  mkdir "$work"
  check "the library has every symbol of $version, under the same name" has_all_symbols
  check "the examples of $version compile against today's header" compile_with_new_header
  check "they build against their own" build_programs || continue
  check "its vectors unpack" unpack_vectors || continue
  for ranks in 1 2 3; do
    check "all that it stored on $ranks ranks load unchanged" load_vectors $ranks
    [ $ranks = 1 ] || check "some of them load into forests whose base cells are reordered" grep -q 'base cells are reordered' "$work/loaded"
  done
  check_examples
done
