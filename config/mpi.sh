# shellcheck shell=sh
# Lets mpiexec start on one machine as it is: as root, with more ranks than cores, and without probing for a network.
settings=${BUILD:-build}/settings.sh
if [ -z "${MPIEXEC:-}" ] && [ -f "$settings" ]; then
  # shellcheck source=/dev/null
  MPIEXEC=$(. "$settings" && pkg-config --variable=mpiexec "$PETSC_PC")
fi
export MPIEXEC="${MPIEXEC:-mpiexec}"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
export OMPI_MCA_pml="${OMPI_MCA_pml:-ob1}" OMPI_MCA_btl_vader_single_copy_mechanism="${OMPI_MCA_btl_vader_single_copy_mechanism:-none}"
export OMPI_MCA_btl="${OMPI_MCA_btl:-^openib,ofi,uct}" OMPI_MCA_ess_singleton_isolated=1

# Debian's modules belong to the system's interpreter, whatever comes first on the path.
if [ -x /usr/bin/python3 ]; then PYTHON=${PYTHON:-/usr/bin/python3}; fi
export PYTHON="${PYTHON:-python3}"

# Whether PETSc is Debian's.
is_packaged() {
  pkg-config --variable=prefix "$PETSC_PC" 2>/dev/null | grep -q '^/usr/lib/petsc'
}

# launch RANKS PROGRAM ARGUMENT...
launch() {
  $MPIEXEC -n "$@"
}

default_ranks() {
  if [ "$(getconf _NPROCESSORS_ONLN)" -ge 2 ]; then echo 2; else echo 1; fi
}
