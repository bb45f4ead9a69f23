/*
  Finds the stored order of a reordered forest, at the first vector that is stored or loaded.

  It builds the forest again with its trees as given, and takes a vector whose entry i is i + 1 over to that one, cell by cell as a
  checkpoint would. Each entry of the result then names its source. It is negative for a mode of a face that the two forests see mirrored.
*/
#include "method/ops/storedorder.h"
#include "dm/hexforest/reorder.h"
#include "io/import.h"
#include "method/ops/layout.h"
#include "method/ops/portable.h"
#include <petsc/private/petscimpl.h>

PetscErrorCode HexHasStoredOrder(DM dm, bool *differs)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  *differs = forest->mesh && HexBaseIsReordered(forest->mesh->base);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It lacks the user's mapping, which has no part in the numbering. */
static PetscErrorCode CreateMeshAsGiven(HexMesh mesh, int degree, HexMesh *asGiven)
{
  const int         dim = mesh->base->dim;
  SumFacSpareMemory spare;
  HexCellList       list;
  HexBase           base;
  Octree           *octree;

  PetscFunctionBegin;
  PetscCall(SumFacGetSpareMemory(mesh->comm, &spare));
  SumFacCallAgreed(mesh->comm, HexCheckBaseFits(&spare, "its copy for plain files (a checkpoint and -dm_hexforest_reorder 0 take none)", dim,
                                                mesh->base->trees, SumFacPower(mesh->base->nodes.n, dim)));
  PetscCall(HexBaseGetList(mesh->base, &list));
  PetscCall(HexBaseCreateFromList(mesh->comm, &list, &base));
  if (HexMeshIsUniform(mesh)) PetscCall(HexMeshCreateUniform(mesh->comm, base, HexMeshGreatestRefinement(mesh), degree, HEX_ALL_RANKS, asGiven));
  else {
    PetscCall(HexCopyOctreeToBase(mesh->octree, mesh->base->givenOfTree, base, &octree));
    PetscCall(HexMeshCreateFromOctree(mesh->comm, base, octree, degree, HEX_ALL_RANKS, asGiven));
  }
  PetscCall(HexBaseDestroy(&base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateForestAsGiven(DM dm, DM *asGiven)
{
  HexForest *from, *to;
  HexMesh    mesh;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &from));
  PetscCall(CreateMeshAsGiven(from->mesh, (int)from->degree, &mesh));
  PetscCall(DMCreate(PetscObjectComm((PetscObject)dm), asGiven));
  PetscCall(DMSetType(*asGiven, DMHEXFOREST));
  PetscCall(DMSetDimension(*asGiven, mesh->base->dim));
  PetscCall(HexGetForest(*asGiven, &to));
  to->degree = from->degree;
  to->mesh   = mesh;
  PetscCall(HexStateCopyProblem(dm, *asGiven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The roots are the cells of a reordered mesh, and the leaves the same cells as given. */
static PetscErrorCode CreateCellSF(HexMesh mesh, HexMesh asGiven, PetscSF *sf)
{
  HexCell     *cell;
  HexFound    *found;
  PetscSFNode *root;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(asGiven->cells, &cell, asGiven->cells, &found));
  for (PetscInt c = 0; c < asGiven->cells; c++) {
    cell[c]      = HexMeshCell(asGiven, c);
    cell[c].tree = HexTreeOfGiven(mesh->base, cell[c].tree);
  }
  PetscCall(HexMeshLocate(mesh, asGiven->cells, cell, found));
  PetscCall(PetscMalloc1(asGiven->cells, &root));
  for (PetscInt c = 0; c < asGiven->cells; c++) root[c] = found[c].cell;
  PetscCall(PetscFree2(cell, found));
  PetscCall(PetscSFCreate(mesh->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, mesh->cells, asGiven->cells, NULL, PETSC_OWN_POINTER, root, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both arrays hold owned entries. */
static PetscErrorCode TransferByCells(const HexLayout *layout, const double x[], const HexLayout *asGiven, double y[])
{
  const HexMesh from    = HexSpaceGetMesh(layout->space);
  const HexMesh to      = HexSpaceGetMesh(asGiven->space);
  const size_t  perCell = HexPortableValuesPerCell(layout);
  double       *sent, *received;
  MPI_Datatype  unit;
  PetscSF       sf;

  PetscFunctionBegin;
  PetscCall(CreateCellSF(from, to, &sf));
  PetscCall(PetscMalloc2(perCell * from->cells, &sent, perCell * to->cells, &received));
  PetscCall(HexGetPortableValues(layout, x, sent));
  PetscCallMPI(MPI_Type_contiguous((int)perCell, MPI_DOUBLE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(sf, unit, sent, received, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, unit, sent, received, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(HexSetPortableValues(asGiven, received, y));
  PetscCall(PetscFree2(sent, received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Modes go through their values at points, so their names come with roundoff. */
static PetscErrorCode ReadNames(SumFacDofs dofs, int32_t count, const double name[], HexStoredOrder *order)
{
  PetscScalar *sign;
  PetscInt    *source;
  bool         isGarbled = false;

  PetscFunctionBegin;
  for (int32_t i = 0; i < count; i++) {
    const double whole = round(fabs(name[i]));

    if (whole < 1 || whole > (double)dofs->total || fabs(whole - fabs(name[i])) > 0.25) isGarbled = true;
  }
  PetscCall(SumFacOnAnyRank(dofs->comm, &isGarbled));
  PetscCheck(!isGarbled, dofs->comm, PETSC_ERR_PLIB, "The unknowns have no stored order: keep the given one with -dm_hexforest_reorder 0");
  PetscCall(PetscMalloc1(count, &source));
  PetscCall(SumFacVecCreate(dofs->comm, count, dofs->total, dofs->blockSize, &order->sign));
  PetscCall(VecGetArrayWrite(order->sign, &sign));
  for (int32_t i = 0; i < count; i++) {
    source[i] = (PetscInt)round(fabs(name[i])) - 1;
    sign[i]   = copysign(1, name[i]);
  }
  PetscCall(VecRestoreArrayWrite(order->sign, &sign));
  PetscCall(ISCreateGeneral(dofs->comm, count, source, PETSC_OWN_POINTER, &order->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindStoredOrder(DM dm, HexLayout *layout)
{
  const SumFacDofs dofs    = layout->dofs;
  HexLayout        asGiven = {.method = layout->method};
  double          *name, *nameAsGiven;
  DM               forestAsGiven;

  PetscFunctionBegin;
  PetscCall(PetscInfo(dm, "Numbering the unknowns once more with the base cells in their given order, as files have them\n"));
  PetscCall(CreateForestAsGiven(dm, &forestAsGiven));
  asGiven.dirichlet = layout->dirichlet; /* borrowed */
  PetscCall(layout->method->createLayout(forestAsGiven, &asGiven));
  PetscCall(PetscMalloc2(dofs->owned, &name, asGiven.dofs->owned, &nameAsGiven));
  for (int32_t i = 0; i < dofs->owned; i++) name[i] = (double)(dofs->first + i) + 1;
  PetscCall(TransferByCells(layout, name, &asGiven, nameAsGiven));
  PetscCall(ReadNames(dofs, asGiven.dofs->owned, nameAsGiven, &layout->stored));
  PetscCall(PetscFree2(name, nameAsGiven));
  asGiven.dirichlet = NULL;
  PetscCall(HexLayoutDestroy(&asGiven));
  PetscCall(DMDestroy(&forestAsGiven));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexGetStoredOrder(DM dm, HexStoredOrder **order)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  if (!state->layout.stored.source) PetscCall(FindStoredOrder(dm, &state->layout));
  *order = &state->layout.stored;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCreateStoredVector(DM dm, Vec x, Vec *stored)
{
  HexStoredOrder *order;
  PetscInt        size, total, blockSize;

  PetscFunctionBegin;
  PetscCall(HexGetStoredOrder(dm, &order));
  PetscCall(VecGetLocalSize(order->sign, &size));
  PetscCall(VecGetSize(order->sign, &total));
  PetscCall(VecGetBlockSize(order->sign, &blockSize));
  PetscCall(SumFacVecCreate(PetscObjectComm((PetscObject)x), size, total, blockSize, stored));
  if (((PetscObject)x)->name) PetscCall(PetscObjectSetName((PetscObject)*stored, ((PetscObject)x)->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetScatter(HexStoredOrder *order, Vec x, VecScatter *scatter)
{
  PetscFunctionBegin;
  if (!order->scatter) PetscCall(VecScatterCreate(x, order->source, order->sign, NULL, &order->scatter));
  *scatter = order->scatter;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexVecToStoredOrder(DM dm, Vec x, Vec stored)
{
  HexStoredOrder *order;
  VecScatter      scatter;

  PetscFunctionBegin;
  PetscCall(HexGetStoredOrder(dm, &order));
  PetscCall(GetScatter(order, x, &scatter));
  PetscCall(VecScatterBegin(scatter, x, stored, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, x, stored, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecPointwiseMult(stored, stored, order->sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexVecFromStoredOrder(DM dm, Vec stored, Vec x)
{
  HexStoredOrder *order;
  VecScatter      scatter;

  PetscFunctionBegin;
  PetscCall(HexGetStoredOrder(dm, &order));
  PetscCall(GetScatter(order, x, &scatter));
  PetscCall(VecPointwiseMult(stored, stored, order->sign));
  PetscCall(VecScatterBegin(scatter, stored, x, INSERT_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(scatter, stored, x, INSERT_VALUES, SCATTER_REVERSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
