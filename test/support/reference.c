#include "reference.h"
#include "method/ops/layout.h"
#include <petscdt.h>

void ReferenceLagrange(int n, const PetscReal node[], PetscReal t, PetscReal value[], PetscReal slope[])
{
  for (int i = 0; i < n; i++) {
    PetscReal product = 1, derivative = 0, atNode = 1;

    for (int j = 0; j < n; j++) {
      if (j == i) continue;
      derivative = derivative * (t - node[j]) + product;
      product *= t - node[j];
      atNode *= node[i] - node[j];
    }
    value[i] = product / atNode;
    slope[i] = derivative / atNode;
  }
}

static void TensorLagrange(int dim, int n, const PetscReal node[], const PetscReal xi[3], PetscReal field[][4])
{
  PetscReal value[3][9] = {{1}, {1}, {1}}, slope[3][9] = {{0}};

  for (int d = 0; d < dim; d++) ReferenceLagrange(n, node, xi[d], value[d], slope[d]);
  for (int k = 0; k < (dim == 3 ? n : 1); k++)
    for (int j = 0; j < n; j++)
      for (int i = 0; i < n; i++, field++) {
        (*field)[0] = value[0][i] * value[1][j] * value[2][k];
        (*field)[1] = slope[0][i] * value[1][j] * value[2][k];
        (*field)[2] = value[0][i] * slope[1][j] * value[2][k];
        (*field)[3] = value[0][i] * value[1][j] * slope[2][k];
      }
}

void ReferenceSample(const Reference *reference, int cell, const PetscReal xi[3], Sample *sample)
{
  PetscReal J[3][3] = {{0}}, (*shape)[3] = reference->shape[cell];

  TensorLagrange(reference->dim, 6, reference->shapeNode, xi, sample->field);
  for (int c = 0; c < 3; c++) {
    const int shapeNodes = reference->dim == 3 ? 216 : 36;
    PetscReal sum[4]     = {shape[0][c]}; /* the coordinate, and its derivatives */

    for (int i = 0; i < shapeNodes; i++) {
      const PetscReal offset = shape[i][c] - shape[0][c];

      for (int f = 0; f < 4; f++) sum[f] += sample->field[i][f] * offset;
    }
    sample->x[c] = sum[0];
    for (int d = 0; d < 3; d++) J[c][d] = sum[1 + d];
  }
  if (reference->dim == 2) J[2][2] = 1;
  sample->det = J[0][0] * (J[1][1] * J[2][2] - J[1][2] * J[2][1]) - J[0][1] * (J[1][0] * J[2][2] - J[1][2] * J[2][0]) +
                J[0][2] * (J[1][0] * J[2][1] - J[1][1] * J[2][0]);
  for (int r = 0; r < 3; r++)
    for (int c = 0; c < 3; c++)
      sample->inverse[r][c] =
        (J[(c + 1) % 3][(r + 1) % 3] * J[(c + 2) % 3][(r + 2) % 3] - J[(c + 1) % 3][(r + 2) % 3] * J[(c + 2) % 3][(r + 1) % 3]) / sample->det;
  TensorLagrange(reference->dim, reference->n, reference->node, xi, sample->field);
  for (int i = 0; i < reference->nodes; i++) {
    const PetscReal slope[3] = {sample->field[i][1], sample->field[i][2], sample->field[i][3]};

    for (int c = 0; c < 3; c++)
      sample->field[i][1 + c] = slope[0] * sample->inverse[0][c] + slope[1] * sample->inverse[1][c] + slope[2] * sample->inverse[2][c];
  }
}

static PetscErrorCode Evaluate(const Reference *reference, const HexDatum *datum, int cell, const PetscReal x[], PetscScalar value[9])
{
  PetscFunctionBeginUser;
  PetscCall(PetscArraycpy(value, datum->value, 9));
  if (datum->function) PetscCall(datum->function(reference->dim, x, reference->base->label[reference->cell[cell].tree], value, datum->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReferenceKappa(const Reference *reference, int cell, const PetscReal x[], PetscReal kappa[3][3])
{
  const int   dim = reference->dim;
  PetscScalar value[9];

  PetscFunctionBeginUser;
  PetscCall(Evaluate(reference, &reference->problem->diffusion, cell, x, value));
  for (int i = 0; i < 9; i++)
    kappa[i / 3][i % 3] = i / 3 >= dim || i % 3 >= dim ? 0 : reference->problem->tensor ? value[i / 3 * dim + i % 3] : value[0] * (i / 3 == i % 3);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The value at each node of the cell of the global basis function in each slot; a slot that repeats an index has none. */
static bool Constrain(const Reference *reference, int cell, PetscReal weight[])
{
  const int       nodes = reference->nodes, n = reference->n;
  const PetscInt *global = reference->global + (size_t)cell * (nodes + 1);
  PetscReal       parent[729][4];
  bool            needed = global[nodes];

  for (int i = 0; i < nodes * nodes; i++) weight[i] = i / nodes == i % nodes;
  for (int i = 0; i < nodes; i++) {
    const int at[3] = {i % n, i / n % n, i / n / n};
    PetscReal xi[3];

    if (!SumFacNodeHangs(reference->dim, n, (uint32_t)global[nodes], i)) continue;
    for (int d = 0; d < 3; d++) xi[d] = (reference->node[at[d]] + reference->cell[cell].at[d] % 2) / 2;
    TensorLagrange(reference->dim, n, reference->node, xi, parent);
    for (int slot = 0; slot < nodes; slot++) weight[slot * nodes + i] = parent[slot][0];
  }
  for (int slot = 0; slot < nodes; slot++)
    for (int earlier = 0; earlier < slot && global[slot] >= 0; earlier++)
      for (int i = 0; global[earlier] == global[slot] && i < nodes; i++) {
        weight[earlier * nodes + i] += weight[slot * nodes + i];
        weight[slot * nodes + i] = 0;
        needed                   = true;
      }
  return needed;
}

static void AddPoint(const Reference *reference, const PetscInt global[], PetscReal field[][4], PetscReal kappa[3][3], PetscReal reaction,
                     PetscReal volume)
{
  PetscReal u[4] = {0};

  for (int j = 0; j < reference->nodes; j++)
    for (int f = 0; f < 4 && global[j] >= 0; f++) u[f] += field[j][f] * reference->x[global[j]];
  for (int i = 0; i < reference->nodes; i++) {
    if (global[i] < 0) continue;
    reference->product[global[i]] += volume * reaction * field[i][0] * u[0];
    reference->diagonal[global[i]] += volume * reaction * field[i][0] * field[i][0];
    for (int a = 0; a < 3; a++)
      for (int b = 0; b < 3; b++) {
        reference->product[global[i]] += volume * field[i][1 + a] * kappa[a][b] * u[1 + b];
        reference->diagonal[global[i]] += volume * field[i][1 + a] * kappa[a][b] * field[i][1 + b];
      }
  }
}

static PetscErrorCode AddCell(const Reference *reference, int cell, PetscReal weight[])
{
  const int  nodes = reference->nodes, n = reference->n;
  const bool constrained = Constrain(reference, cell, weight);
  Sample     sample;
  int        firstWeight[729] = {0}, endOfWeights[729] = {0}; /* the range of those that are not zero; most slots have one */

  PetscFunctionBeginUser;
  for (int slot = 0; slot < nodes; slot++)
    for (int i = 0; i < nodes; i++) {
      if (weight[slot * nodes + i] == 0) continue;
      if (endOfWeights[slot] == 0) firstWeight[slot] = i;
      endOfWeights[slot] = i + 1;
    }
  for (int q = 0; q < nodes; q++) {
    const PetscReal xi[3] = {reference->gauss[q % n], reference->gauss[q / n % n], reference->gauss[q / n / n]};
    PetscReal       kappa[3][3], field[729][4];
    PetscScalar     reaction[9];

    ReferenceSample(reference, cell, xi, &sample);
    PetscCall(ReferenceKappa(reference, cell, sample.x, kappa));
    PetscCall(Evaluate(reference, &reference->problem->reaction, cell, sample.x, reaction));
    if (constrained) PetscCall(PetscMemzero(field, sizeof(field[0]) * nodes));
    for (int slot = 0; constrained && slot < nodes; slot++)
      for (int i = firstWeight[slot]; i < endOfWeights[slot]; i++) {
        const PetscReal factor = weight[slot * nodes + i];

        if (factor == 0) continue;
        for (int f = 0; f < 4; f++) field[slot][f] += factor * sample.field[i][f];
      }
    AddPoint(reference, reference->global + (size_t)cell * (nodes + 1), constrained ? field : sample.field, kappa, reaction[0],
             sample.det * reference->weight[q % n] * reference->weight[q / n % n] * (reference->dim == 3 ? reference->weight[q / n / n] : 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherAll(MPI_Comm comm, PetscInt mine, size_t itemSize, const void *items, PetscMPIInt *total, void *all)
{
  PetscMPIInt ranks, bytes = (PetscMPIInt)(mine * itemSize), *count, *offset;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscCalloc2(ranks, &count, ranks + 1, &offset));
  PetscCallMPI(MPI_Allgather(&bytes, 1, MPI_INT, count, 1, MPI_INT, comm));
  for (int r = 0; r < ranks; r++) offset[r + 1] = offset[r] + count[r];
  *total = offset[ranks] / (PetscMPIInt)itemSize;
  PetscCall(PetscMalloc(offset[ranks], (void **)all));
  PetscCallMPI(MPI_Allgatherv(items, bytes, MPI_BYTE, *(void **)all, count, offset, MPI_BYTE, comm));
  PetscCall(PetscFree2(count, offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherCells(SumFacSpace space, Reference *reference)
{
  const size_t row  = reference->nodes + 1;
  SumFacRule   rule = {.n = 6};
  PetscInt    *toGlobal, *global;
  HexCell     *cell;
  SumFacPoint  point[216] = {0};
  int32_t      index[729];

  PetscFunctionBeginUser;
  PetscCall(SumFacDofsGlobalIndices(space->dofs, true, &toGlobal));
  PetscCall(PetscMalloc2(space->mesh->cells, &cell, space->mesh->cells * row, &global));
  for (PetscInt p = 0, c = 0; p < space->mesh->patches; p++)
    for (int inPatch = 0; inPatch < SumFacPatchCells(space->mesh, p); inPatch++, c++) {
      cell[c] = HexMeshCell(HexSpaceGetMesh(space), c);
      SumFacSpaceGetCellNodes(space, p, inPatch, index);
      for (int i = 0; i < reference->nodes; i++) global[c * row + i] = toGlobal[index[i]];
      global[c * row + reference->nodes] = (PetscInt)SumFacPatchHanging(space, p);
    }
  PetscCall(GatherAll(space->dofs->comm, space->mesh->cells, sizeof(*cell), cell, &reference->cells, &reference->cell));
  PetscCall(GatherAll(space->dofs->comm, space->mesh->cells, sizeof(*global) * row, global, &reference->cells, &reference->global));
  PetscCall(PetscFree2(cell, global));
  PetscCall(PetscFree(toGlobal));
  PetscCall(PetscMalloc1(reference->cells, &reference->shape));
  PetscCall(PetscArraycpy(rule.x, reference->shapeNode, 6));
  for (int c = 0; c < reference->cells; c++) {
    PetscCall(HexCellGeometry(reference->base, &reference->cell[c], (SumFacRule[]){rule, rule, rule}, false, point));
    for (int i = 0; i < 216; i++) PetscCall(PetscArraycpy(reference->shape[c][i], point[i].x, 3));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepOwn(PetscInt total, PetscScalar all[], Vec v)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, all, (PetscMPIInt)total, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)v)));
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayWrite(v, &entries));
  PetscCall(PetscArraycpy(entries, all + first, end - first));
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReferenceApply(DM dm, Vec x, Vec product, Vec diagonal)
{
  const MPI_Comm     comm = PetscObjectComm((PetscObject)dm);
  const PetscScalar *entries;
  PetscReal          unused[9], *weight;
  PetscMPIInt        total, rank, ranks;
  HexState          *state;
  SumFacSpace        space;
  Reference          reference;

  PetscFunctionBeginUser;
  PetscCall(HexGetLayout(dm, &state));
  space     = state->layout.space;
  reference = (Reference){
    .dim = space->dim, .n = space->nodes.n, .nodes = SumFacCellNodes(space), .base = HexSpaceGetMesh(space)->base, .problem = &state->problem};
  PetscCall(PetscDTGaussQuadrature(reference.n, 0, 1, reference.gauss, reference.weight));
  PetscCall(PetscDTGaussLobattoJacobiQuadrature(reference.n, 0, 1, 0, 0, reference.node, unused));
  PetscCall(PetscDTGaussLobattoJacobiQuadrature(6, 0, 1, 0, 0, reference.shapeNode, unused));
  PetscCall(GatherCells(space, &reference));
  PetscCall(VecGetArrayRead(x, &entries));
  PetscCall(GatherAll(comm, space->dofs->owned, sizeof(*entries), entries, &total, &reference.x));
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCall(PetscCalloc3(total, &reference.product, total, &reference.diagonal, (size_t)reference.nodes * reference.nodes, &weight));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  for (int c = rank; c < reference.cells; c += ranks) PetscCall(AddCell(&reference, c, weight));
  if (!space->continuous) PetscCall(ReferenceAddFaces(&reference, dm, rank, ranks));
  PetscCall(KeepOwn(total, reference.product, product));
  PetscCall(KeepOwn(total, reference.diagonal, diagonal));
  PetscCall(PetscFree3(reference.product, reference.diagonal, weight));
  PetscCall(PetscFree(reference.x));
  PetscCall(PetscFree(reference.cell));
  PetscCall(PetscFree(reference.global));
  PetscCall(PetscFree(reference.shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}
