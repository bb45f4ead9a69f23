#include "space/space.h"

static int PieceAt(int dim, int side, int position)
{
  int digit[3], piece = 0;

  SumFacDigits(dim, side, position, digit);
  for (int d = dim - 1; d >= 0; d--) piece = 3 * piece + SumFacEntityDigit(digit[d], side);
  return piece;
}

/* Without pieces, the slots are the positions, and all of them count as the interior. */
PetscErrorCode SumFacLatticeCreate(int dim, int side, bool inPieces, SumFacLattice **result)
{
  const int      count = SumFacPower(side, dim), pieces = inPieces ? SumFacPower(3, dim) : 1, interior = pieces / 2;
  int            next[SUMFAC_MAX_ENTITIES];
  SumFacLattice *shape;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shape));
  *shape = (SumFacLattice){.dim = dim, .side = side, .count = count, .entities = pieces};
  PetscCall(PetscMalloc1(count, &shape->position));
  PetscCall(PetscMalloc1(count, &shape->slot));
  PetscCall(PetscMalloc1(count, &shape->entity));
  for (int i = 0; i < count; i++) shape->length[inPieces ? PieceAt(dim, side, i) : 0]++;
  for (int p = 0; p < pieces; p++) {
    if (p == interior) continue;
    shape->first[p] = shape->surface;
    shape->surface += shape->length[p];
  }
  shape->first[interior] = shape->surface;
  PetscCall(PetscArraycpy(next, shape->first, pieces));
  for (int i = 0; i < count; i++) {
    const int piece = inPieces ? PieceAt(dim, side, i) : 0, slot = next[piece]++;

    shape->slot[i]        = slot;
    shape->position[slot] = i;
    shape->entity[slot]   = (uint8_t)piece;
  }
  *result = shape;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLatticeDestroy(SumFacLattice **shape)
{
  PetscFunctionBegin;
  if (!*shape) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree((*shape)->position));
  PetscCall(PetscFree((*shape)->slot));
  PetscCall(PetscFree((*shape)->entity));
  PetscCall(PetscFree(*shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}
