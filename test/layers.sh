#!/usr/bin/env bash
# The includes of the sources point one way, and the check of that notices when they do not.
# shellcheck source=test/support/script.sh
. test/support/script.sh

check "the includes between folders point down" config/layers

# refused FILE INCLUDE WORDS
refused() {
  rm -rf "$scratch/src" && mkdir -p "$scratch/src/$(dirname "$1")"
  echo "#include $2" >"$scratch/src/$1"
  check_refused "$1 may not include $2" "$3" config/layers "$scratch/src"
}

refused mesh/mesh.c '"space/space.h"' 'not in a lower layer'
refused dm/plex/mesh.c '"dm/hexforest/mesh.h"' 'not in a lower layer'
refused mat/sum.c '"mat/cg/cg.h"' 'not in a lower layer'
refused kernel/kernel.c '<petscsys.h>' 'must not know PETSc'
refused method/load.c '<p8est.h>' 'only src/dm'
refused new/file.c '<math.h>' 'in no layer'
