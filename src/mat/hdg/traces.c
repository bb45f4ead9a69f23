#include "mat/hdg/traces.h"

static PetscErrorCode CreateModes(int dim, const SumFacRule *gauss, bool complete, SumFacModes *basis)
{
  const int n = gauss->n, points = SumFacPower(n, dim);
  double    weight[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  *basis = (SumFacModes){.points = points, .modes = points};
  if (!complete) PetscFunctionReturn(PETSC_SUCCESS);
  basis->modes = SumFacCountModes(dim, n - 1);
  PetscCall(PetscMalloc2(points * basis->modes, &basis->value, points * basis->modes, &basis->weighted));
  SumFacTensorWeights(dim, gauss, weight);
  SumFacTabulateModes(dim, n - 1, gauss, basis->value);
  for (int entry = 0; entry < points * basis->modes; entry++) basis->weighted[entry] = weight[entry / basis->modes] * basis->value[entry];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Transform(const SumFacModes *basis, const double matrix[], bool toValues, size_t count, const double in[], double out[])
{
  const ptrdiff_t ins = toValues ? basis->modes : basis->points, outs = toValues ? basis->points : basis->modes;

  if (!matrix && count) memcpy(out, in, sizeof(double) * count * ins);
  for (size_t c = 0; matrix && c < count; c++, in += ins)
    for (ptrdiff_t i = 0; i < outs; i++) {
      double sum = 0;

      for (ptrdiff_t j = 0; j < ins; j++) sum += matrix[toValues ? i * ins + j : j * outs + i] * in[j];
      *out++ = sum;
    }
}

void SumFacModesExpand(const SumFacModes *basis, size_t count, const double modes[], double values[])
{
  Transform(basis, basis->value, true, count, modes, values);
}

void SumFacModesTest(const SumFacModes *basis, size_t count, const double tested[], double modes[])
{
  Transform(basis, basis->value, false, count, tested, modes);
}

void SumFacModesProject(const SumFacModes *basis, size_t count, const double values[], double modes[])
{
  Transform(basis, basis->weighted, false, count, values, modes);
}

void SumFacTracesTest(SumFacTraces traces, const SumFacTraceSide *side, ptrdiff_t stride, const double tested[], double modes[])
{
  const int n = traces->gauss.n, points = traces->face.points;
  double    own[SUMFAC_MAX_FACE], turned[SUMFAC_MAX_FACE], half[2][SUMFAC_MAX_FACE];

  for (int i = 0; i < points; i++) own[i] = tested[i * stride];
  if (side->child != SUMFAC_WHOLE_FACE) {
    for (int axis = 0; axis < 2; axis++)
      for (int i = 0; i < n * n; i++) half[axis][i % n * n + i / n] = traces->half[side->child >> axis & 1 ? n * n - 1 - i : i];
    SumFacTensorApply(traces->dim - 1, (SumFacFactor[]){{n, n, half[0]}, {n, n, half[1]}}, own, turned);
    memcpy(own, turned, sizeof(double) * points);
  }
  for (int i = 0; side->orientation && i < points; i++) turned[SumFacOrientPoint(traces->dim, n, side->orientation, i)] = own[i];
  SumFacModesTest(&traces->face, 1, side->orientation ? turned : own, modes);
}

/* Between equals, the side that comes first on all ranks owns the face. */
static bool Owns(const SumFacNeighbor *neighbor, PetscMPIInt rank, PetscInt side, int faces)
{
  if (neighbor->kind != SUMFAC_NEIGHBOR_EQUAL) return neighbor->kind != SUMFAC_NEIGHBOR_COARSER;
  return rank != neighbor->cell.rank ? rank < neighbor->cell.rank : side < neighbor->cell.index * faces + neighbor->face;
}

/* Each side has a provisional index, and names that of the owner. The children of a remote face each get a ghost of their own. */
static PetscErrorCode NumberFaces(SumFacTraces traces, MPI_Comm comm, const SumFacNeighbor neighbor[], const bool dirichlet[])
{
  const int     faces  = 2 * traces->dim;
  const int32_t sides  = (int32_t)(faces * traces->cells);
  PetscInt      leaves = 0, *leaf;
  PetscSFNode  *root;
  int32_t      *state, *rows;
  PetscMPIInt   rank;
  PetscSF       sf;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscMalloc4(sides, &leaf, sides, &root, sides, &state, sides, &rows));
  for (int32_t s = 0; s < sides; s++) {
    const SumFacNeighbor *next  = &neighbor[s];
    const bool            owns  = Owns(next, rank, s, faces);
    const PetscInt        other = next->cell.index * faces + next->face;

    traces->side[s] =
      (SumFacTraceSide){0, owns ? 0 : next->orientation, (int8_t)(next->kind == SUMFAC_NEIGHBOR_COARSER ? next->child : SUMFAC_WHOLE_FACE), owns};
    state[s] = next->kind == SUMFAC_NEIGHBOR_NONE && dirichlet[next->boundary] ? 1 + next->boundary : 0;
    rows[s]  = owns || next->cell.rank != rank ? s : (int32_t)other;
    if (owns || next->cell.rank == rank) continue;
    leaf[leaves]   = s;
    root[leaves++] = (PetscSFNode){next->cell.rank, other};
  }
  PetscCall(PetscSFCreate(comm, &sf));
  PetscCall(PetscSFSetGraph(sf, sides, leaves, leaf, PETSC_COPY_VALUES, root, PETSC_COPY_VALUES));
  PetscCall(SumFacDofsNumber(sf, sides, state, sides, rows, 0, NULL, &traces->faces));
  for (int32_t s = 0; s < sides; s++) traces->side[s].face = rows[s];
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree4(leaf, root, state, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `size` consecutive unknowns for each face. */
static PetscErrorCode Multiply(SumFacDofs faces, int size, SumFacDofs *dofs)
{
  PetscSFNode *home, *remote;
  PetscMPIInt  rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(faces->comm, &rank));
  PetscCall(PetscMalloc2(faces->owned + faces->ghosts, &home, (size_t)size * faces->ghosts, &remote));
  for (int32_t f = 0; f < faces->owned; f++) home[f] = (PetscSFNode){rank, (PetscInt)f * size};
  PetscCall(SumFacDofsUpdateGhosts(faces, MPIU_2INT, home));
  for (int32_t i = 0; i < size * faces->ghosts; i++) {
    remote[i] = home[faces->owned + i / size];
    remote[i].index += i % size;
  }
  PetscCall(SumFacDofsCreate(faces->comm, (PetscInt)size * faces->owned, (PetscInt)size * faces->ghosts, remote, dofs));
  PetscCall(PetscFree2(home, remote));
  (*dofs)->blockSize = size;
  (*dofs)->fixed     = size * faces->fixed;
  PetscCall(PetscMalloc1((*dofs)->fixed, &(*dofs)->tag));
  for (int32_t i = 0; i < (*dofs)->fixed; i++) (*dofs)->tag[i] = faces->tag[i / size];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTracesCreate(SumFacSpace vertices, int degree, bool complete, const SumFacNeighbor neighbor[], const bool dirichlet[],
                                  SumFacTraces *result)
{
  const SumFacRule gauss = SumFacGauss(degree + 1), lower = SumFacRuleWithin(&gauss, 0, 0.5);
  SumFacTable      table;
  SumFacTraces     traces;

  PetscFunctionBegin;
  PetscCall(PetscNew(&traces));
  *traces = (struct _n_SumFacTraces){.refs     = 1,
                                     .dim      = vertices->dim,
                                     .gauss    = gauss,
                                     .complete = complete,
                                     .cells    = vertices->mesh->cells,
                                     .vertices = SumFacSpaceReference(vertices)};
  SumFacTabulate(&gauss, &lower, &table);
  PetscCall(PetscArraycpy(traces->half, table.value, gauss.n * gauss.n));
  PetscCall(SumFacLatticeCreate(traces->dim - 1, gauss.n, false, &traces->shape));
  PetscCall(CreateModes(traces->dim - 1, &gauss, complete, &traces->face));
  PetscCall(CreateModes(traces->dim, &gauss, complete, &traces->cell));
  PetscCall(PetscMalloc1((size_t)2 * traces->dim * traces->cells, &traces->side));
  PetscCall(NumberFaces(traces, vertices->dofs->comm, neighbor, dirichlet));
  PetscCall(Multiply(traces->faces, traces->face.points, &traces->values));
  if (complete) PetscCall(Multiply(traces->faces, traces->face.modes, &traces->modes));
  else traces->modes = SumFacDofsReference(traces->values);
  *result = traces;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTracesDestroy(SumFacTraces *handle)
{
  SumFacTraces traces = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!traces || --traces->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree2(traces->face.value, traces->face.weighted));
  PetscCall(PetscFree2(traces->cell.value, traces->cell.weighted));
  PetscCall(PetscFree(traces->side));
  PetscCall(SumFacDofsDestroy(&traces->faces));
  PetscCall(SumFacDofsDestroy(&traces->values));
  PetscCall(SumFacDofsDestroy(&traces->modes));
  PetscCall(SumFacSpaceDestroy(&traces->vertices));
  PetscCall(SumFacLatticeDestroy(&traces->shape));
  PetscCall(PetscFree(traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}
