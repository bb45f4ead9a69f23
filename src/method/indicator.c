/* The jumps of the flux between cells. Each face is integrated from its finer side, which shares the result with a coarser one. */
#include "method/indicator.h"
#include "space/transfer.h"

typedef struct {
  HexMesh         mesh;
  SumFacRule      rule;
  int             faces, points;
  SumFacNeighbor *neighbor;      /* all three by [cell][face] */
  double         *flux, *across; /* [point]: our outward flux, and the neighbour's at its own points */
} Jumps;

static PetscErrorCode FaceFlux(const Jumps *jumps, const HexProblem *problem, const SumFacRule *nodes, const HexCell *cell, int face,
                               const double nodal[], double flux[])
{
  const int   dim = jumps->mesh->base->dim;
  SumFacPoint point[SUMFAC_MAX_FACE];
  double      kappa[SUMFAC_MAX_FACE][3][3], slope[3][SUMFAC_MAX_FACE], normal[3];
  SumFacTable along, end;

  PetscFunctionBegin;
  PetscCall(HexProblemFaceDiffusion(problem, jumps->mesh->base, cell, face, &jumps->rule, point, kappa));
  SumFacTabulate(nodes, &jumps->rule, &along);
  SumFacTabulate(nodes, &(SumFacRule){1, {face % 2}, {1}}, &end);
  for (int d = 0; d < dim; d++) {
    SumFacFactor factor[3];

    SumFacJetFactors(&along, d + 1, factor);
    factor[face / 2] = (SumFacFactor){1, nodes->n, d == face / 2 ? end.slope : end.value};
    SumFacTensorApply(dim, factor, nodal, slope[d]);
  }
  for (int q = 0; q < jumps->points; q++) {
    SumFacFaceNormal(&point[q], face, normal);
    flux[q] = 0;
    for (int a = 0; a < dim; a++) {
      double gradient = 0;

      for (int d = 0; d < dim; d++) gradient += point[q].cofactor[d][a] / point[q].det * slope[d][q];
      for (int b = 0; b < dim; b++) flux[q] += normal[b] * kappa[q][b][a] * gradient;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeFluxes(Jumps *jumps, const HexProblem *problem, const HexField *field)
{
  const SumFacSpace space = field->space;
  double            nodal[SUMFAC_MAX_CELL], *flux = jumps->flux;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      const HexCell cell = HexMeshCell(jumps->mesh, space->mesh->patch[p].firstCell + c);

      SumFacSpaceGetCellValues(space, p, c, field->local, nodal);
      for (int face = 0; face < jumps->faces; face++, flux += jumps->points)
        PetscCall(FaceFlux(jumps, problem, &space->nodes, &cell, face, nodal, flux));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From each face to that of its equal or coarser neighbour. */
static PetscErrorCode CreateFaceSF(const Jumps *jumps, PetscSF *sf)
{
  const PetscInt all    = jumps->faces * jumps->mesh->cells;
  PetscInt       leaves = 0, *leaf;
  PetscSFNode   *remote;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(all, &leaf));
  PetscCall(PetscMalloc1(all, &remote));
  for (PetscInt f = 0; f < all; f++) {
    const SumFacNeighbor *neighbor = &jumps->neighbor[f];

    if (neighbor->kind != SUMFAC_NEIGHBOR_EQUAL && neighbor->kind != SUMFAC_NEIGHBOR_COARSER) continue;
    leaf[leaves]     = f;
    remote[leaves++] = (PetscSFNode){neighbor->cell.rank, neighbor->cell.index * jumps->faces + neighbor->face};
  }
  PetscCall(PetscSFCreate(jumps->mesh->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, all, leaves, leaf, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IntegrateJump(const Jumps *jumps, PetscInt f, double *square)
{
  const SumFacNeighbor *neighbor = &jumps->neighbor[f];
  const HexCell         cell     = HexMeshCell(jumps->mesh, f / jumps->faces);
  const int             dim = jumps->mesh->base->dim, face = (int)(f % jumps->faces), n = jumps->rule.n;
  SumFacPoint           point[SUMFAC_MAX_FACE];
  double                turned[SUMFAC_MAX_FACE], other[SUMFAC_MAX_FACE], weight[SUMFAC_MAX_FACE], normal[3];
  SumFacTable           table[2];
  SumFacFactor          factor[2];

  PetscFunctionBegin;
  for (int q = 0; q < jumps->points; q++) turned[q] = jumps->across[(size_t)f * jumps->points + SumFacOrientPoint(dim, n, neighbor->orientation, q)];
  for (int axis = 0; axis < dim - 1; axis++) {
    const SumFacRule points = SumFacRuleInParent(&jumps->rule, neighbor->kind == SUMFAC_NEIGHBOR_COARSER ? neighbor->child : SUMFAC_SAME_CELL, axis);

    SumFacTabulate(&jumps->rule, &points, &table[axis]);
    factor[axis] = (SumFacFactor){n, n, table[axis].value};
  }
  SumFacTensorApply(dim - 1, factor, turned, other);
  SumFacTensorWeights(dim - 1, &jumps->rule, weight);
  PetscCall(HexFaceGeometry(jumps->mesh->base, &cell, face, &jumps->rule, 0, point));
  for (int q = 0; q < jumps->points; q++)
    *square += weight[q] * SumFacFaceNormal(&point[q], face, normal) * PetscSqr(jumps->flux[(size_t)f * jumps->points + q] + other[q]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IntegrateJumps(const Jumps *jumps, double square[], double forCoarser[])
{
  PetscFunctionBegin;
  for (PetscInt f = 0; f < jumps->faces * jumps->mesh->cells; f++) {
    const int kind = jumps->neighbor[f].kind;

    if (kind == SUMFAC_NEIGHBOR_EQUAL || kind == SUMFAC_NEIGHBOR_COARSER) PetscCall(IntegrateJump(jumps, f, &square[f]));
    if (kind == SUMFAC_NEIGHBOR_COARSER) forCoarser[f] = square[f];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFaces(const Jumps *jumps, const double square[], double indicator[])
{
  const SumFacRule middle = {1, {0.5}, {1}};
  const HexBase    base   = jumps->mesh->base;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < jumps->mesh->cells; c++) {
    const HexCell cell = HexMeshCell(jumps->mesh, c);
    SumFacPoint   centre;
    double        sum = 0;

    PetscCall(HexCellGeometry(base, &cell, (SumFacRule[]){middle, middle, middle}, true, &centre));
    for (int face = 0; face < jumps->faces; face++) sum += *square++;
    indicator[c] = pow(centre.det, 1.5 / base->dim) * sqrt(sum);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexComputeIndicator(const HexProblem *problem, const HexField *solution, Vec *indicator)
{
  const HexField field = *solution;
  Jumps          jumps;
  PetscSF        sf;
  MPI_Datatype   unit;
  size_t         all;
  double        *square, *forCoarser, *entries;

  PetscFunctionBegin;
  jumps = (Jumps){.mesh   = HexSpaceGetMesh(field.space),
                  .rule   = SumFacGauss(field.space->nodes.n),
                  .faces  = 2 * field.space->dim,
                  .points = SumFacPower(field.space->nodes.n, field.space->dim - 1)};
  all   = (size_t)jumps.faces * jumps.mesh->cells;
  PetscCall(PetscCalloc4(all * jumps.points, &jumps.flux, all * jumps.points, &jumps.across, all, &square, all, &forCoarser));
  SumFacCallAgreed(jumps.mesh->comm, ComputeFluxes(&jumps, problem, &field));
  PetscCall(HexMeshGetNeighbors(jumps.mesh, &jumps.neighbor));
  PetscCall(CreateFaceSF(&jumps, &sf));
  PetscCallMPI(MPI_Type_contiguous(jumps.points, MPI_DOUBLE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(sf, unit, jumps.flux, jumps.across, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, unit, jumps.flux, jumps.across, MPI_REPLACE));
  SumFacCallAgreed(jumps.mesh->comm, IntegrateJumps(&jumps, square, forCoarser));
  PetscCall(PetscSFReduceBegin(sf, MPI_DOUBLE, forCoarser, square, MPI_SUM));
  PetscCall(PetscSFReduceEnd(sf, MPI_DOUBLE, forCoarser, square, MPI_SUM));
  PetscCall(VecCreateMPI(jumps.mesh->comm, jumps.mesh->cells, PETSC_DETERMINE, indicator));
  PetscCall(VecGetArrayWrite(*indicator, &entries));
  SumFacCallAgreed(jumps.mesh->comm, SumFaces(&jumps, square, entries));
  PetscCall(VecRestoreArrayWrite(*indicator, &entries));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree(jumps.neighbor));
  PetscCall(PetscFree4(jumps.flux, jumps.across, square, forCoarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}
