/* The tabulation of an element with several components, against that of its scalar element, which PETSc computes. ranks: 1 */
#include "support/plex.h"

enum {
  POINTS = 9
};

/* Basis function `components` i + c is scalar function i in component c, and zero in the others. */
static PetscErrorCode CheckElement(PetscInt dim, PetscInt components, PetscInt degree)
{
  PetscReal       position[3 * POINTS], distance = 0, size = 0;
  PetscFE         scalar, vector;
  PetscTabulation ofScalar, ofVector;
  PetscInt        entries = 1; /* of one derivative */

  PetscFunctionBeginUser;
  for (int i = 0; i < 3 * POINTS; i++) position[i] = sin(i);
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, dim, 1, PETSC_FALSE, degree, PETSC_DETERMINE, &scalar));
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, dim, components, PETSC_FALSE, degree, PETSC_DETERMINE, &vector));
  PetscCall(PetscFECreateTabulation(scalar, 1, POINTS, position, 2, &ofScalar));
  PetscCall(PetscFECreateTabulation(vector, 1, POINTS, position, 2, &ofVector));
  for (int k = 0; k <= 2; k++) {
    const PetscReal *got = ofVector->T[k];

    for (PetscInt function = 0; function < POINTS * ofVector->Nb; function++)
      for (PetscInt c = 0; c < components; c++)
        for (PetscInt i = 0; i < entries; i++) {
          const PetscReal wanted = c == function % components ? ofScalar->T[k][function / components * entries + i] : 0;

          distance += fabs(*got++ - wanted);
          size += fabs(wanted);
        }
    entries *= dim;
  }
  PetscCall(
    Check(distance < 1e-13 * size, "%d components of degree %d in %dD: off by %.1e", (int)components, (int)degree, (int)dim, distance / size));
  PetscCall(PetscTabulationDestroy(&ofScalar));
  PetscCall(PetscTabulationDestroy(&ofVector));
  PetscCall(PetscFEDestroy(&scalar));
  PetscCall(PetscFEDestroy(&vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckElement(2, 2, 4));
  PetscCall(CheckElement(2, 5, 1));
  PetscCall(CheckElement(3, 3, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}
