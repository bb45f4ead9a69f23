/* Orders the nodes of a patch entity by entity, as kernel/batch.h draws it. */
#include "space/space.h"

/* Notes the entity on which each position lies. */
static void FindEntities(int dim, int side, uint8_t entityAt[])
{
  const int layers = dim > 2 ? side : 1;
  const int rows   = dim > 1 ? side : 1;

  for (int z = 0; z < layers; z++)
    for (int y = 0; y < rows; y++) {
      const int entityOfRow = 3 * SumFacEntityDigit(y, side) + 9 * SumFacEntityDigit(z, side);

      for (int x = 0; x < side; x++) *entityAt++ = (uint8_t)(entityOfRow + SumFacEntityDigit(x, side));
    }
}

/* Gives each entity its range of slots. The interior, which has the middle number, comes last. */
static void LayOutEntities(SumFacLattice *lattice, const uint8_t entityAt[])
{
  const int interior = lattice->entities / 2;

  for (int position = 0; position < lattice->count; position++) lattice->length[entityAt[position]]++;
  for (int entity = 0; entity < lattice->entities; entity++) {
    if (entity == interior) continue;
    lattice->first[entity] = lattice->surface;
    lattice->surface += lattice->length[entity];
  }
  lattice->first[interior] = lattice->surface;
}

PetscErrorCode SumFacLatticeCreate(int dim, int side, bool byEntity, SumFacLattice **result)
{
  const int      count = SumFacPower(side, dim);
  int            nextSlot[SUMFAC_MAX_ENTITIES];
  uint8_t       *entityAt; /* of each position */
  SumFacLattice *lattice;

  PetscFunctionBegin;
  PetscCall(PetscNew(&lattice));
  *lattice = (SumFacLattice){.dim = dim, .side = side, .count = count, .entities = byEntity ? SumFacPower(3, dim) : 1};
  PetscCall(PetscMalloc1(count, &lattice->position));
  PetscCall(PetscMalloc1(count, &lattice->slot));
  PetscCall(PetscMalloc1(count, &lattice->entity));

  PetscCall(PetscCalloc1(count, &entityAt));
  if (byEntity) FindEntities(dim, side, entityAt);
  LayOutEntities(lattice, entityAt);
  PetscCall(PetscArraycpy(nextSlot, lattice->first, lattice->entities));
  for (int position = 0; position < count; position++) {
    const uint8_t entity = entityAt[position];
    const int     slot   = nextSlot[entity]++;

    lattice->slot[position] = slot;
    lattice->position[slot] = position;
    lattice->entity[slot]   = entity;
  }
  PetscCall(PetscFree(entityAt));
  *result = lattice;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacLatticeDestroy(SumFacLattice **lattice)
{
  PetscFunctionBegin;
  if (!*lattice) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree((*lattice)->position));
  PetscCall(PetscFree((*lattice)->slot));
  PetscCall(PetscFree((*lattice)->entity));
  PetscCall(PetscFree(*lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}
