/* The constants that no boundary and no reaction holds, on each piece of the mesh. */
#include "dm/hexforest/hexforest.h"

/* By the points at which the operator takes its reaction. */
static PetscErrorCode FindReaction(const HexForm *form, int held[])
{
  const HexBase    base = form->mesh->base;
  const SumFacRule rule = form->quadrature;
  HexPoint         point[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < form->mesh->cells; c++) {
    const HexCell cell  = HexMeshCell(form->mesh, c);
    int          *piece = &held[base->piece[cell.tree]];

    if (!*piece) PetscCall(HexCellGeometry(base, &cell, (SumFacRule[]){rule, rule, rule}, false, point));
    for (int q = 0; !*piece && q < SumFacPower(rule.n, base->dim); q++) {
      double reaction;

      PetscCall(HexProblemReaction(form->problem, base, &cell, point[q].x, &reaction));
      *piece = reaction + form->massShift != 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindHeldPieces(const HexForm *form, const bool dirichlet[], bool mass, int held[])
{
  const HexBase base    = form->mesh->base;
  const bool    byPiece = mass && base->pieces > 1 && form->stiffness != 0 && form->problem->reaction.function;

  PetscFunctionBegin;
  for (int32_t p = 0; p < base->pieces; p++) held[p] = mass && !byPiece;
  for (size_t faces = (size_t)2 * base->dim, f = 0; f < faces * base->trees; f++)
    if (base->boundary[f] != HEX_INNER_FACE && dirichlet[base->boundary[f]]) held[base->piece[f / faces]] = true;
  if (!byPiece) PetscFunctionReturn(PETSC_SUCCESS);
  SumFacCallAgreed(form->mesh->comm, FindReaction(form, held));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, held, base->pieces, MPI_INT, MPI_MAX, form->mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateConstant(DM dm, SumFacSpace space, int32_t piece, Mat A, Vec *constant)
{
  const HexMesh mesh  = HexSpaceGetMesh(space);
  const size_t  count = SumFacCellNodes(space);
  double       *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count * mesh->cells, &values));
  for (PetscInt c = 0; c < mesh->cells; c++)
    for (size_t i = 0, inside = mesh->base->piece[HexMeshCell(mesh, c).tree] == piece; i < count; i++) values[count * c + i] = (double)inside;
  PetscCall(MatCreateVecs(A, constant, NULL));
  PetscCall(HexVecSetCells(dm, values, *constant));
  PetscCall(VecNormalize(*constant, NULL));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetNullSpace(DM dm, const HexForm *form, SumFacOperator op, Mat A)
{
  const int32_t pieces    = form->mesh->base->pieces;
  MatNullSpace  nullSpace = NULL;
  PetscInt      count     = 0;
  HexState     *state;
  Vec          *basis;
  int          *held;
  bool          ones;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(PetscMalloc2(pieces, &held, pieces, &basis));
  PetscCall(FindHeldPieces(form, state->layout.dirichlet, op->mass, held));
  ones = pieces == 1 && !held[0] && state->layout.dofs == state->layout.space->dofs;
  for (int32_t p = 0; p < pieces && !ones; p++)
    if (!held[p]) PetscCall(CreateConstant(dm, state->layout.space, p, A, &basis[count++]));
  if (ones || count) PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)dm), ones ? PETSC_TRUE : PETSC_FALSE, count, basis, &nullSpace));
  PetscCall(MatSetNullSpace(A, nullSpace));
  PetscCall(MatSetTransposeNullSpace(A, nullSpace));
  PetscCall(MatNullSpaceDestroy(&nullSpace));
  while (count > 0) PetscCall(VecDestroy(&basis[--count]));
  PetscCall(PetscFree2(held, basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
