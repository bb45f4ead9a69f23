#!/usr/bin/env bash
# How the build finds PETSc and p4est, and what it says when it cannot. The packages and their manager are mocks.
# shellcheck source=test/support/script.sh
. test/support/script.sh
unset MAKEFLAGS PETSC_DIR PETSC_ARCH PETSC_PC P4EST_DIR NO_INSTALL
mkdir -p "$scratch"/{bin,petsc/arch/lib/pkgconfig}

mock() {
  printf '#!/bin/sh\n%s\n' "$2" >"$scratch/bin/$1" && chmod +x "$scratch/bin/$1"
}

# mock_petsc VERSION LIBRARIES
mock_petsc() {
  printf 'Name: PETSc\nDescription: mock\nVersion: %s\nLibs: -lpetsc\nLibs.private: %s\n' "$1" "$2" >"$scratch/petsc/arch/lib/pkgconfig/PETSc.pc"
}

require() {
  env PATH="$scratch/bin:$PATH" "$@" config/require build
}

# Emptying the search path would not do: conda's pkg-config always adds its own.
require_absent_petsc() {
  require PETSC_PC=petsc-that-is-absent "$@"
}

mock apt-get "echo \"\$*\" >>$scratch/apt.log"
mock sudo "echo sudo >>$scratch/sudo.log; exec \"\$@\""
mock id 'echo 0'
check_refused "without PETSc, NO_INSTALL=1 says what is missing" 'PETSc 3.18 or newer' require_absent_petsc NO_INSTALL=1
check "it installs nothing" test ! -e "$scratch/apt.log"
check_refused "root is told what is installed" 'Installing with apt-get: petsc-dev' require_absent_petsc
check "apt-get is asked for it" grep -q 'install.* petsc-dev' "$scratch/apt.log"
check "root needs no sudo" test ! -e "$scratch/sudo.log"
mock id 'echo 1000'
check_refused "an installation that did not help is reported" 'Still missing' require_absent_petsc
check "a user goes through sudo" test -e "$scratch/sudo.log"

check_refused "a wrong PETSC_DIR is named" "There is no $scratch/petsc/other" require PETSC_DIR="$scratch/petsc" PETSC_ARCH=other
mock_petsc 3.15.5 ''
check_refused "an old PETSc is refused" 'needs PETSc 3.18 or newer, and this is 3.15.5' require PETSC_DIR="$scratch/petsc" PETSC_ARCH=arch
mock_petsc 3.22.0 '-L/own/lib -lp4est -lsc'
check_prints "PETSc's own p4est goes before another" '^P4EST_LIBS=.-L/own/lib .*-lp4est' \
  make -s -f config/petsc.mk PETSC_DIR="$scratch/petsc" PETSC_ARCH=arch P4EST_DIR=/other

# shellcheck disable=SC2086 # lists of flags
check_refused "a complex PETSc is refused in one sentence" 'real scalars in double precision' \
  $CC $PETSC_CFLAGS -DPETSC_USE_COMPLEX -E src/sys/compat.h -o /dev/null
