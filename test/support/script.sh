# shellcheck shell=bash
# What the test scripts share: the build's settings (CC, CFLAGS, PETSC_PC, PETSC_CFLAGS, PETSC_LIBS), launch(), a scratch folder, and checks.
set -u
export BUILD=${BUILD:-build}
# shellcheck source=config/mpi.sh
. config/mpi.sh
# shellcheck source=/dev/null
. "$BUILD/settings.sh"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Reading all the libraries behind PETSc takes the linker longer than most programs here run.
PETSC_LIBS="-Wl,--allow-shlib-undefined $PETSC_LIBS"

# One rank needs no launcher, which is slow to start. The benchmarks keep it, as it binds them to a core.
if [[ $0 == test/* ]]; then
  launch() {
    if [ "$1" = 1 ]; then "${@:2}"; else $MPIEXEC -n "$@"; fi
  }
fi

# Prints the verdict on a status, and the last command's output if that was a failure or a leak.
verdict() {
  if [ "$1" = 0 ] && ! grep -aq 'Total space allocated' "$scratch/output"; then
    echo "ok $2"
  else
    echo "FAILED $2"
    head -n 20 "$scratch/output" | sed 's/^/  /'
    return 1
  fi
}

# check TEXT COMMAND...: the command succeeds. Its output stays in $scratch/output.
check() {
  "${@:2}" >"$scratch/output" 2>&1 </dev/null
  verdict $? "$1"
}

# check_prints TEXT PATTERN COMMAND...: it succeeds, and a line of its output matches.
check_prints() {
  "${@:3}" >"$scratch/output" 2>&1 </dev/null && grep -aqE -- "$2" "$scratch/output"
  verdict $? "$1"
}

# check_refused TEXT PATTERN COMMAND...: it fails, and a line of its output matches.
check_refused() {
  ! "${@:3}" >"$scratch/output" 2>&1 </dev/null && grep -aqE -- "$2" "$scratch/output"
  verdict $? "$1"
}

# check_holds TEXT CONDITION: an arithmetic condition of awk.
check_holds() {
  check "$1: $2" awk "BEGIN { exit !($2) }"
}

# The number after these words in the last output; where there is none, something that no condition accepts.
number_after() {
  sed -n "s/.*$1 *\([0-9][-+0-9.e]*\).*/\1/p" "$scratch/output" | tail -n 1 | grep . || echo '(none:)'
}
