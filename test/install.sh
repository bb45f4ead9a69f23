#!/usr/bin/env bash
# What `make install` puts in place, and that C, C++ and CMake users can build on it.
# shellcheck source=test/support/script.sh
. test/support/script.sh
export PREFIX=$scratch/prefix DESTDIR=
library=$PREFIX/lib/libsumfac.so

check "installs into a staging folder" env DESTDIR="$scratch/stage" config/install install
check "that leaves the prefix alone" test ! -e "$PREFIX"
mv "$scratch/stage$PREFIX" "$PREFIX"
check "no installed file names the staging folder" test -z "$(grep -rl "$scratch/stage" "$PREFIX")"
export PKG_CONFIG_PATH=$PREFIX/lib/pkgconfig:${PKG_CONFIG_PATH:-}
check_prints "pkg-config knows the version" "^$(cat VERSION)$" pkg-config --modversion sumfac
check_prints "the library is versioned" "SONAME.*$(cat config/soname)]" readelf -d "$library"
check "the option files are there" diff -r share/petsc-options "$(pkg-config --variable=optionsdir sumfac)"

check_prints "sumfac-mesh runs from there" 'usage: sumfac-mesh' "$PREFIX/bin/sumfac-mesh" --help
check_prints "the citation has the version" "^version: $(cat VERSION)$" cat "$PREFIX/share/doc/sumfac/CITATION.cff"

exported=$(nm -D --defined-only "$library" | awk '{ print $3 }' | sort)
declared=$(grep -rh '^PETSC_EXTERN' "$PREFIX/include" | grep -oE '^[^(]*\(' | grep -oE '\w+\($' | tr -d '(')
check "the library exports just what the header declares" diff <(echo "$exported") <(printf '%s\n' "$declared" PetscDLLibraryRegister_sumfac | sort)

# shellcheck disable=SC2046,SC2086 # lists of flags
check "a C program builds with pkg-config" $CC $CFLAGS examples/first.c $(pkg-config --cflags --libs sumfac) -o "$scratch/first"
check_prints "it solves" 'L2 error .*e-0[4-9]' "$scratch/first" -dm_refine 3 -dm_hexforest_degree 4

# The address of every public function, so that each must have C linkage.
{
  echo '#include <petscsumfac.h>'
  echo 'using Function = void (*)();'
  # shellcheck disable=SC2086 # a list of names
  echo "Function all[] = {$(printf 'reinterpret_cast<Function>(%s), ' $declared)};"
  echo 'int main(int argc, char **argv) { return PetscInitialize(&argc, &argv, NULL, NULL) || SumFacInitializePackage() || PetscFinalize(); }'
} >"$scratch/user.cc"
cat >"$scratch/CMakeLists.txt" <<'END'
cmake_minimum_required(VERSION 3.13)
project(user CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SUMFAC REQUIRED IMPORTED_TARGET sumfac)
add_executable(user user.cc)
target_link_libraries(user PkgConfig::SUMFAC)
END
check "CMake finds it" env CXXFLAGS="$CFLAGS -Wall -Wextra -Werror -DOMPI_SKIP_MPICXX" cmake -S "$scratch" -B "$scratch/cmake"
# shellcheck disable=SC2046 # a list of flags
if c++ $(pkg-config --cflags sumfac) -DOMPI_SKIP_MPICXX -fsyntax-only -xc++ - <<<'#include <petscsys.h>' 2>/dev/null; then
  check "a C++ program builds" env MAKEFLAGS= cmake --build "$scratch/cmake"
  check "it runs" "$scratch/cmake/user"
else
  echo "SKIPPED this PETSc was configured without C++"
fi

touch "$PREFIX/include/other.h"
check "uninstalls" config/install uninstall
check "that removes our files and no others" diff <(find "$PREFIX" ! -type d) <(echo "$PREFIX/include/other.h")
