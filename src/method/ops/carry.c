/*
  Carries a solution to another forest on the same base mesh. A cell that lies within an old one fetches its values;
  old cells within a larger new one each send their share. A discontinuous field then gets a constant added wherever its integral
  has changed, as it does on distorted cells.
*/
#include "method/integral.h"
#include "space/transfer.h"

typedef struct {
  SumFacSpace from, to;
  double     *before, *after; /* [cell][node] */
  bool        conserves;
} Carry;

/* The cells of `inner` that lie within a cell of `outer`, and that cell as a leaf of the star forest. */
typedef struct {
  HexCell  *cell;
  HexFound *found;
  PetscInt  count, *which, *leaf, leaves;
  PetscSF   sf;
} Nesting;

static PetscErrorCode Nest(HexMesh inner, HexMesh outer, bool orEqual, Nesting *nesting)
{
  SumFacParent *parent;

  PetscFunctionBegin;
  *nesting = (Nesting){0};
  PetscCall(HexMeshLocateCells(outer, inner, &nesting->cell, &nesting->found));
  PetscCall(PetscMalloc1(inner->cells, &nesting->which));
  PetscCall(PetscCalloc1(inner->cells, &parent));
  for (PetscInt c = 0; c < inner->cells; c++) {
    if (nesting->found[c].refinement >= nesting->cell[c].refinement + orEqual) continue;
    parent[nesting->count].cell      = nesting->found[c].cell;
    nesting->which[nesting->count++] = c;
  }
  PetscCall(SumFacParentsCreateSF(inner->comm, outer->cells, nesting->count, parent, &nesting->sf, &nesting->leaf));
  PetscCall(PetscSFGetGraph(nesting->sf, NULL, &nesting->leaves, NULL, NULL));
  PetscCall(PetscFree(parent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unnest(Nesting *nesting)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(nesting->cell, nesting->found));
  PetscCall(PetscFree(nesting->which));
  PetscCall(PetscFree(nesting->leaf));
  PetscCall(PetscSFDestroy(&nesting->sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix [new node][old node] in direction d, between a cell and its ancestor on `level`. */
typedef void FactorFn(const Carry *carry, const HexCell *cell, int level, int d, SumFacTable *table);

static void Embed(const Carry *carry, const HexCell *cell, int level, int d, SumFacTable *table)
{
  const SumFacRule points = HexRuleInAncestor(&carry->to->nodes, cell, level, d);

  SumFacTabulate(&carry->from->nodes, &points, table);
}

/* Each new node takes its value from the one old cell that holds it. */
static void Interpolate(const Carry *carry, const HexCell *cell, int level, int d, SumFacTable *table)
{
  const int32_t parts = 1 << (cell->refinement - level), part = cell->at[d] & (parts - 1);
  SumFacRule    points = carry->to->nodes;

  for (int i = 0; i < points.n; i++) points.x[i] = points.x[i] * parts - part;
  SumFacTabulate(&carry->from->nodes, &points, table);
  for (int i = 0; i < points.n; i++)
    if (points.x[i] < 0 || (points.x[i] >= 1 && part < parts - 1))
      memset(table->value + (ptrdiff_t)i * table->nodes, 0, sizeof(double) * table->nodes);
}

/* The L2 projection on the reference cell, by way of the Lagrange polynomials of Gauss points, which are orthogonal. */
static void Project(const Carry *carry, const HexCell *cell, int level, int d, SumFacTable *table)
{
  const int        n = carry->to->nodes.n, m = carry->from->nodes.n;
  const SumFacRule gauss = SumFacGauss(n), rule = SumFacGauss(PetscMax(n, m)), inNew = HexRuleInAncestor(&rule, cell, level, d);
  SumFacTable      old, test, nodal;

  SumFacTabulate(&carry->from->nodes, &rule, &old);
  SumFacTabulate(&gauss, &inNew, &test);
  SumFacTabulate(&gauss, &carry->to->nodes, &nodal);
  memset(table->value, 0, sizeof(double) * n * m);
  for (int i = 0; i < n; i++)
    for (int q = 0; q < rule.n; q++) {
      double kernel = 0;

      for (int g = 0; g < n; g++) kernel += nodal.value[i * n + g] * test.value[q * n + g] / gauss.weight[g];
      for (int j = 0; j < m; j++) table->value[i * m + j] += ldexp(rule.weight[q], level - cell->refinement) * kernel * old.value[q * m + j];
    }
}

static void AddCell(const Carry *carry, FactorFn *make, const Nesting *nesting, PetscInt c, const double before[], double after[])
{
  SumFacTable  table[3];
  SumFacFactor factor[3];
  double       share[SUMFAC_MAX_CELL];

  for (int d = 0; d < carry->to->dim; d++) {
    make(carry, &nesting->cell[c], (int)nesting->found[c].refinement, d, &table[d]);
    factor[d] = (SumFacFactor){carry->to->nodes.n, carry->from->nodes.n, table[d].value};
  }
  SumFacTensorApply(carry->to->dim, factor, before, share);
  for (int i = 0; i < SumFacCellNodes(carry->to); i++) after[i] += share[i];
}

/* Sums the integrals over this rank's inner cells by the outer cell that holds them. */
static PetscErrorCode GatherIntegrals(const Nesting *nesting, SumFacSpace inner, const double values[], HexIntegral sums[])
{
  const size_t  count = SumFacCellNodes(inner);
  HexIntegrator integrator;

  PetscFunctionBegin;
  HexIntegratorSetUp(inner, &integrator);
  for (PetscInt i = 0; i < nesting->count; i++)
    PetscCall(HexIntegratorAddCell(&integrator, nesting->which[i], values + count * nesting->which[i], &sums[nesting->leaf[i]]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each outer cell, the constant that gives the new field in it the old one's integral; zero if it holds no inner cells. */
static PetscErrorCode FindShifts(const Carry *carry, bool refines, const HexIntegral ofInner[], double shift[])
{
  const SumFacSpace outer  = refines ? carry->from : carry->to;
  const double     *values = refines ? carry->before : carry->after;
  HexIntegrator     integrator;

  PetscFunctionBegin;
  HexIntegratorSetUp(outer, &integrator);
  for (PetscInt c = 0; c < outer->mesh->cells; c++) {
    HexIntegral ofOuter = {0};

    if (ofInner[c].volume == 0) continue;
    PetscCall(HexIntegratorAddCell(&integrator, c, values + (size_t)c * SumFacCellNodes(outer), &ofOuter));
    shift[c] = refines ? HexIntegralShift(&ofInner[c], &ofOuter) : HexIntegralShift(&ofOuter, &ofInner[c]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ShiftCell(const Carry *carry, PetscInt cell, double shift)
{
  const size_t count = SumFacCellNodes(carry->to);

  for (size_t i = 0; i < count; i++) carry->after[cell * count + i] += shift;
}

/* Restores the integral over each outer cell. A constant keeps the order of the transfer, and coarsening still undoes refinement. */
static PetscErrorCode RestoreIntegrals(const Carry *carry, const Nesting *nesting, bool refines)
{
  const MPI_Comm comm  = carry->to->dofs->comm;
  const PetscInt cells = refines ? carry->from->mesh->cells : carry->to->mesh->cells;
  HexIntegral   *ofLeaf, *ofInner;
  double        *shift, *leafShift;
  MPI_Datatype   unit;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(nesting->leaves, &ofLeaf, cells, &ofInner, cells, &shift, nesting->leaves, &leafShift));
  SumFacCallAgreed(comm, GatherIntegrals(nesting, refines ? carry->to : carry->from, refines ? carry->after : carry->before, ofLeaf));
  PetscCallMPI(MPI_Type_contiguous(sizeof(HexIntegral) / sizeof(double), MPI_DOUBLE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFReduceBegin(nesting->sf, unit, ofLeaf, ofInner, MPI_SUM));
  PetscCall(PetscSFReduceEnd(nesting->sf, unit, ofLeaf, ofInner, MPI_SUM));
  PetscCallMPI(MPI_Type_free(&unit));
  SumFacCallAgreed(comm, FindShifts(carry, refines, ofInner, shift));
  if (refines) {
    PetscCall(PetscSFBcastBegin(nesting->sf, MPI_DOUBLE, shift, leafShift, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(nesting->sf, MPI_DOUBLE, shift, leafShift, MPI_REPLACE));
    for (PetscInt i = 0; i < nesting->count; i++) ShiftCell(carry, nesting->which[i], leafShift[nesting->leaf[i]]);
  } else
    for (PetscInt c = 0; c < cells; c++) ShiftCell(carry, c, shift[c]);
  PetscCall(PetscFree4(ofLeaf, ofInner, shift, leafShift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(const Carry *carry, bool fetch)
{
  const HexMesh from = HexSpaceGetMesh(carry->from), to = HexSpaceGetMesh(carry->to);
  const size_t  m = SumFacCellNodes(carry->from), n = SumFacCellNodes(carry->to);
  Nesting       nesting;
  MPI_Datatype  unit;
  double       *moved;

  PetscFunctionBegin;
  PetscCall(Nest(fetch ? to : from, fetch ? from : to, fetch, &nesting));
  PetscCall(PetscCalloc1((fetch ? m : n) * nesting.leaves, &moved));
  PetscCallMPI(MPI_Type_contiguous((int)(fetch ? m : n), MPI_DOUBLE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  if (fetch) {
    PetscCall(PetscSFBcastBegin(nesting.sf, unit, carry->before, moved, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(nesting.sf, unit, carry->before, moved, MPI_REPLACE));
  }
  for (PetscInt i = 0; i < nesting.count; i++) {
    const PetscInt c = nesting.which[i];

    if (fetch) AddCell(carry, Embed, &nesting, c, moved + m * nesting.leaf[i], carry->after + n * c);
    else AddCell(carry, carry->to->continuous ? Interpolate : Project, &nesting, c, carry->before + m * c, moved + n * nesting.leaf[i]);
  }
  if (!fetch) {
    PetscCall(PetscSFReduceBegin(nesting.sf, unit, moved, carry->after, MPI_SUM));
    PetscCall(PetscSFReduceEnd(nesting.sf, unit, moved, carry->after, MPI_SUM));
  }
  if (carry->conserves) PetscCall(RestoreIntegrals(carry, &nesting, fetch));
  PetscCall(Unnest(&nesting));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree(moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldGetCells(const HexField *field, double *values[])
{
  const SumFacSpace space = field->space;
  const size_t      count = SumFacCellNodes(space);

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count * space->mesh->cells, values));
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++)
      SumFacSpaceGetCellValues(space, p, c, field->local, *values + count * (space->mesh->patch[p].firstCell + c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexVecSetCells(DM dm, const double values[], Vec x)
{
  int32_t      index[SUMFAC_MAX_CELL];
  PetscScalar *entries;
  HexState    *state;
  HexField     field;
  SumFacSpace  space;
  bool        *writes;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  space = state->layout.space;
  PetscCall(HexFieldCreate(space, &field));
  PetscCall(SumFacSpaceChooseWriters(space, &writes));
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      SumFacSpaceTakeWrittenNodes(space, p, c, writes, index);
      for (int i = 0; i < SumFacCellNodes(space); i++, values++)
        if (index[i] != SUMFAC_VOID) field.local[index[i]] = *values;
    }
  PetscCall(PetscFree(writes));
  PetscCall(SumFacDofsAddGhosts(space->dofs, field.local));
  PetscCall(SumFacDofsUpdateGhosts(space->dofs, MPI_DOUBLE, field.local));
  PetscCall(VecGetArrayWrite(x, &entries));
  PetscCall(state->layout.method->fromField(dm, &field, entries));
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscCall(HexFieldDestroy(&field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The conditions do not depend on time. */
PetscErrorCode HexTransferVec(DM from, Vec x, DM to, Vec y, PetscBool withBoundaryValues, PETSC_UNUSED PetscReal time)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)from);
  HexState      *source, *target;
  HexField       field;
  Carry          carry;
  SumFacDofs     dofs;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(to, y));
  PetscCall(HexGetLayout(from, &source));
  PetscCall(HexGetLayout(to, &target));
  carry = (Carry){.from = source->layout.space, .to = target->layout.space};
  dofs  = carry.from->dofs;
  /* A vector of traces holds no values in cells, so it has no integral to keep. */
  carry.conserves = !carry.to->continuous && target->layout.method != &HexHDG;
  PetscCall(HexMeshCheckRelated(HexSpaceGetMesh(carry.from), HexSpaceGetMesh(carry.to)));
  PetscCheck(withBoundaryValues || source->layout.dofs == dofs, comm, PETSC_ERR_SUP,
             "A vector of a %s matrix stands for a solution only with its source and boundary values: pass useBCs = PETSC_TRUE", from->mattype);
  PetscCall(HexFieldFromVec(from, x, &field));
  if (!withBoundaryValues) PetscCall(PetscArrayzero(field.local + dofs->owned + dofs->ghosts, dofs->fixed));
  PetscCall(HexFieldGetCells(&field, &carry.before));
  PetscCall(HexFieldDestroy(&field));
  PetscCall(PetscCalloc1((size_t)SumFacCellNodes(carry.to) * carry.to->mesh->cells, &carry.after));
  PetscCall(Move(&carry, true));
  PetscCall(Move(&carry, false));
  PetscCall(PetscFree(carry.before));
  PetscCall(HexVecSetCells(to, carry.after, y));
  PetscCall(PetscFree(carry.after));
  PetscFunctionReturn(PETSC_SUCCESS);
}
