# shellcheck shell=bash
# PETSc's own tutorials, compiled unchanged and without Sumfac. It follows script.sh.
version=$(pkg-config --modversion "$PETSC_PC" | cut -d. -f1,2)
for tutorials in "${PETSC_DIR:-}/src" "${PETSC_DIR:-}/share/petsc/examples/src" "/usr/share/petsc/$version/share/petsc/examples/src" ""; do
  [ ! -f "$tutorials/snes/tutorials/ex13.c" ] || break
done
# shellcheck disable=SC2034 # for those who source this
load=(-dll_append "$(realpath "$BUILD/lib/libsumfac.so")")
# shellcheck disable=SC2034
dropin=("${load[@]}" -options_file share/petsc-options/dropin.opts)

# Debian's PETSc leaves out the flags of its HDF5. With any other, they would bring in a second MPI.
hdf5=
if is_packaged; then hdf5=$(pkg-config --silence-errors --cflags hdf5-mpi); fi

# build_tutorial snes/ex13: makes $scratch/ex13. The tutorials take longer to optimize than to run.
build_tutorial() {
  # shellcheck disable=SC2086,SC2154 # flags are lists; scratch is from script.sh
  $CC $CFLAGS -O0 $LDFLAGS -w $PETSC_CFLAGS $hdf5 "$tutorials/${1%/*}/tutorials/${1#*/}.c" $PETSC_LIBS -lm -o "$scratch/${1#*/}"
}
