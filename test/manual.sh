#!/usr/bin/env bash
# The manual against the product: the reference, the tutorial's output, and each page's links, names and code.
# shellcheck source=test/support/script.sh
. test/support/script.sh
CC=$CC PETSC_CFLAGS=$PETSC_CFLAGS "$PYTHON" -B config/manual/main.py --check
