"""binding.py FILE.c: writes the C source of the module sumfac._binding, with cffi. Run it from the top folder."""
import re
import sys
from pathlib import Path

import cffi

# The C compiler fills in each "...".
FROM_PETSC = """
typedef int... PetscErrorCode;
typedef int... PetscInt;
typedef int... PetscBool;
typedef double PetscReal, PetscScalar;
typedef ... *DM; typedef ... *DMLabel; typedef ... *IS; typedef ... *Mat; typedef ... *Vec;
static const int PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_DEFAULT, PETSC_ERR_USER, DM_HEXFOREST_ALL_BOUNDARIES;
PetscErrorCode PetscInitialized(PetscBool *);
PetscErrorCode DMAdaptLabel(DM, DMLabel, DM *);
PetscErrorCode DMForestSetInitialRefinement(DM, PetscInt);
PetscErrorCode DMForestTransferVec(DM, Vec, DM, Vec, PetscBool, PetscReal);
"""


def from_library() -> str:
    """The forest's types, and those of its functions that the package calls."""
    header = Path("include/petscsumfac.h").read_text()
    package = "".join(path.read_text() for path in Path("python/sumfac").glob("*.py"))
    enums = re.findall(r"^typedef enum \{[^}]*\} DMHexForest\w+;", header, re.M)
    callbacks = re.findall(r"^typedef PetscErrorCode DMHexForest\w+\([^;]*;", header, re.M)
    functions = re.findall(r"^PETSC_EXTERN (PetscErrorCode\s+(\w+)\([^;]*;)", header, re.M)
    return "\n".join([*enums, *callbacks, *(declaration for declaration, name in functions if re.search(rf"\blib\.{name}\b", package))])


def from_glue() -> str:
    """What glue.h only declares is written in Python."""
    glue = Path("python/glue.h").read_text()
    heads = re.findall(r"^static (PetscErrorCode \w+\([^)]*\))(;?)", glue, re.M)
    return "\n".join(f'extern "Python" {head};' if semicolon else f"{head};" for head, semicolon in heads)


if __name__ == "__main__":
    builder = cffi.FFI()
    builder.cdef("\n".join([FROM_PETSC, from_library(), from_glue()]))
    builder.set_source("sumfac._binding", '#include "glue.h"', compiler_verbose=False)
    builder.emit_c_code(sys.argv[1])
