#include "check.h"

PetscErrorCode CaptureView(PetscObject object, size_t size, char text[])
{
  PetscViewer viewer;
  FILE       *file = tmpfile();

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "There is no room for a temporary file");
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
  PetscCall(PetscObjectView(object, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCheck(!fseek(file, 0, SEEK_SET), PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "The view cannot be read back");
  text[fread(text, 1, size - 1, file)] = '\0';
  (void)fclose(file);
  PetscCallMPI(MPI_Bcast(text, (int)size, MPI_CHAR, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}
