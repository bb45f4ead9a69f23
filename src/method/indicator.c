/*
  The error indicator: the jumps of the flux between cells, and at Robin walls. Each cell computes its own flux on its faces, and fetches
  that of its equal and coarser neighbours. A hanging face is thus integrated from its finer side, which adds the result to the coarser one too.
*/
#include "method/indicator.h"
#include "method/facediffusion.h"
#include "method/flux.h"
#include "method/walls.h"
#include "space/transfer.h"

/* A side is one face of one cell, and has the number cell * faces + face. */
typedef struct {
  HexQuadrature   quadrature;
  int             faces; /* of a cell */
  PetscInt        sides;
  SumFacNeighbor *neighbor;   /* by side */
  double         *flux;       /* [side][point]: n . kappa grad u, with the outward normal */
  double         *fluxAcross; /* [side][point]: the neighbour's, at its own points */
  double         *square;     /* by side: the integral of the squared jump */
  double         *forCoarser; /* by side: the same if the neighbour is coarser, or else 0 */
} Jumps;

static bool HasSingleNeighbor(const SumFacNeighbor *neighbor)
{
  return neighbor->kind == SUMFAC_NEIGHBOR_EQUAL || neighbor->kind == SUMFAC_NEIGHBOR_COARSER;
}

/*
  On a Robin wall, the jump is what the flux lacks of g - alpha u. For a large alpha that is mostly alpha times an error in u, which
  weighs like a flux of kappa / h times it. Dividing by 1 + alpha h / kappa covers both ends.
*/
static PetscErrorCode IntegrateRobinResidual(Jumps *jumps, const HexProblem *problem, const HexFaceTables *tables, PetscInt side,
                                             const double nodal[])
{
  const HexQuadrature quadrature = jumps->quadrature;
  const PetscInt      index      = side / jumps->faces;
  const int           face       = (int)(side % jumps->faces);
  const HexCell       cell       = HexQuadratureCell(quadrature, index);
  const HexCondition *condition  = HexProblemFaceCondition(problem, quadrature->mesh->base, &cell, face);
  const double       *flux       = jumps->flux + (size_t)side * quadrature->facePoints;
  const SumFacPoint  *point;
  double              inflow[SUMFAC_MAX_FACE], alpha[SUMFAC_MAX_FACE], u[SUMFAC_MAX_FACE];
  double              kappa[SUMFAC_MAX_FACE][3][3], normalKappa[SUMFAC_MAX_FACE];
  SumFacFactor        factor[3];

  PetscFunctionBegin;
  if (!condition || !condition->robin) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexWeighInflow(quadrature, condition, index, face, inflow));
  PetscCall(HexWeighAlpha(quadrature, condition, index, face, alpha));
  PetscCall(HexQuadratureGetFacePoints(quadrature, index, face, &point));
  PetscCall(HexProblemFaceDiffusion(problem, quadrature->mesh->base, &cell, face, quadrature->facePoints, point, kappa));
  PetscCall(HexProblemNormalDiffusion(problem, quadrature->mesh->base, &cell, face, &quadrature->rule, point, kappa, normalKappa));
  HexGetFaceFactors(tables, face, 0, factor);
  SumFacTensorApply(quadrature->dim, factor, nodal, u);
  for (int q = 0; q < quadrature->facePoints; q++) {
    double       normal[3];
    const double area      = SumFacFaceNormal(&point[q], face, normal);
    const double behind    = quadrature->faceWeight[q] * area;
    const double thickness = point[q].det / area;
    const double residual  = (inflow[q] - alpha[q] * u[q]) / behind - flux[q];

    jumps->square[side] += behind * PetscSqr(residual / (1 + fabs(alpha[q]) / behind * thickness / normalKappa[q]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeFluxes(Jumps *jumps, const HexProblem *problem, const HexField *solution)
{
  const HexQuadrature quadrature = jumps->quadrature;
  const SumFacSpace   space      = solution->space;
  HexFaceTables       tables;
  double              nodal[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  HexTabulateOnFaces(&space->nodes, &quadrature->rule, &tables);
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      const PetscInt index = space->mesh->patch[p].firstCell + c;

      SumFacSpaceGetCellValues(space, p, c, solution->local, nodal);
      for (int face = 0; face < jumps->faces; face++) {
        const size_t side = (size_t)index * jumps->faces + face;

        PetscCall(HexComputeFluxOnFace(quadrature, problem, &tables, index, face, nodal, jumps->flux + side * quadrature->facePoints));
        if (jumps->neighbor[side].kind == SUMFAC_NEIGHBOR_NONE) PetscCall(IntegrateRobinResidual(jumps, problem, &tables, (PetscInt)side, nodal));
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each side that has a single neighbour is a leaf, and the neighbour's side is its root. */
static PetscErrorCode CreateSideSF(const Jumps *jumps, PetscSF *sf)
{
  PetscInt     leaves = 0;
  PetscInt    *leaf;
  PetscSFNode *root;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(jumps->sides, &leaf));
  PetscCall(PetscMalloc1(jumps->sides, &root));
  for (PetscInt side = 0; side < jumps->sides; side++) {
    const SumFacNeighbor *neighbor = &jumps->neighbor[side];

    if (!HasSingleNeighbor(neighbor)) continue;
    leaf[leaves] = side;
    root[leaves] = (PetscSFNode){.rank = neighbor->cell.rank, .index = neighbor->cell.index * jumps->faces + neighbor->face};
    leaves++;
  }
  PetscCall(PetscSFCreate(jumps->quadrature->mesh->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, jumps->sides, leaves, leaf, PETSC_OWN_POINTER, root, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FetchFluxesAcross(Jumps *jumps, PetscSF sf)
{
  MPI_Datatype ofSide;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous(jumps->quadrature->facePoints, MPI_DOUBLE, &ofSide));
  PetscCallMPI(MPI_Type_commit(&ofSide));
  PetscCall(PetscSFBcastBegin(sf, ofSide, jumps->flux, jumps->fluxAcross, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, ofSide, jumps->flux, jumps->fluxAcross, MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&ofSide));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The neighbour's flux at our points: turned to our orientation and, if its face is coarser, interpolated to our part of it. */
static void GetFluxAcrossAtOurPoints(const Jumps *jumps, PetscInt side, double across[])
{
  const HexQuadrature   quadrature = jumps->quadrature;
  const SumFacNeighbor *neighbor   = &jumps->neighbor[side];
  const double         *theirs     = jumps->fluxAcross + (size_t)side * quadrature->facePoints;
  const int             n          = quadrature->rule.n;
  double                turned[SUMFAC_MAX_FACE];
  SumFacTable           table[2];
  SumFacFactor          factor[2];

  for (int q = 0; q < quadrature->facePoints; q++) across[q] = theirs[SumFacOrientPoint(quadrature->dim, n, neighbor->orientation, q)];
  if (neighbor->kind != SUMFAC_NEIGHBOR_COARSER) return;
  for (int axis = 0; axis < quadrature->dim - 1; axis++) {
    const SumFacRule ours = SumFacRuleInParent(&quadrature->rule, neighbor->child, axis);

    SumFacTabulate(&quadrature->rule, &ours, &table[axis]);
    factor[axis] = (SumFacFactor){.rows = n, .columns = n, .entry = table[axis].value};
  }
  memcpy(turned, across, sizeof(double) * quadrature->facePoints);
  SumFacTensorApply(quadrature->dim - 1, factor, turned, across);
}

static PetscErrorCode IntegrateJumps(Jumps *jumps)
{
  const HexQuadrature quadrature = jumps->quadrature;

  PetscFunctionBegin;
  for (PetscInt side = 0; side < jumps->sides; side++) {
    const int          face = (int)(side % jumps->faces);
    const double      *flux = jumps->flux + (size_t)side * quadrature->facePoints;
    const SumFacPoint *point;
    double             across[SUMFAC_MAX_FACE], normal[3];

    if (!HasSingleNeighbor(&jumps->neighbor[side])) continue;
    GetFluxAcrossAtOurPoints(jumps, side, across);
    PetscCall(HexQuadratureGetFacePoints(quadrature, side / jumps->faces, face, &point));
    for (int q = 0; q < quadrature->facePoints; q++) {
      const double area = SumFacFaceNormal(&point[q], face, normal);
      const double jump = flux[q] + across[q]; /* the two normals are opposite */

      jumps->square[side] += quadrature->faceWeight[q] * area * PetscSqr(jump);
    }
    if (jumps->neighbor[side].kind == SUMFAC_NEIGHBOR_COARSER) jumps->forCoarser[side] = jumps->square[side];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The root of h^3 times the sum over a cell's sides, where h^dim is det J at its centre. */
static PetscErrorCode SumSidesOfCells(const Jumps *jumps, HexQuadrature centres, double indicator[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < centres->patched->cells; c++) {
    const SumFacPoint *centre;
    double             sum = 0;

    PetscCall(HexQuadratureGetPoints(centres, c, &centre));
    for (int face = 0; face < jumps->faces; face++) sum += jumps->square[(size_t)c * jumps->faces + face];
    indicator[c] = pow(centre->det, 1.5 / centres->dim) * sqrt(sum);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that can fail on bad input, so that the caller can clean up after it. */
static PetscErrorCode ComputeEntries(Jumps *jumps, const HexProblem *problem, const HexField *solution, HexQuadrature centres, PetscSF sf,
                                     double indicator[])
{
  const MPI_Comm comm = jumps->quadrature->mesh->comm;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, ComputeFluxes(jumps, problem, solution));
  PetscCall(FetchFluxesAcross(jumps, sf));
  SumFacCallAgreed(comm, IntegrateJumps(jumps));
  PetscCall(PetscSFReduceBegin(sf, MPI_DOUBLE, jumps->forCoarser, jumps->square, MPI_SUM));
  PetscCall(PetscSFReduceEnd(sf, MPI_DOUBLE, jumps->forCoarser, jumps->square, MPI_SUM));
  SumFacCallAgreed(comm, SumSidesOfCells(jumps, centres, indicator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexComputeIndicator(const HexProblem *problem, const HexField *solution, Vec *indicator)
{
  const SumFacSpace space = solution->space;
  const HexMesh     mesh  = HexSpaceGetMesh(space);
  Jumps             jumps = {.faces = 2 * space->dim, .sides = 2 * space->dim * mesh->cells};
  HexQuadrature     centres;
  PetscSF           sf;
  PetscScalar      *entries;
  size_t            points;
  PetscErrorCode    code;

  PetscFunctionBegin;
  PetscCall(HexQuadratureCreate(space, SumFacGauss(space->nodes.n), &jumps.quadrature));
  PetscCall(HexQuadratureCreate(space, SumFacGauss(1), &centres));
  points = (size_t)jumps.sides * jumps.quadrature->facePoints;
  PetscCall(PetscCalloc4(points, &jumps.flux, points, &jumps.fluxAcross, jumps.sides, &jumps.square, jumps.sides, &jumps.forCoarser));
  PetscCall(HexMeshGetNeighbors(mesh, &jumps.neighbor));
  PetscCall(CreateSideSF(&jumps, &sf));

  PetscCall(VecCreateMPI(mesh->comm, mesh->cells, PETSC_DETERMINE, indicator));
  PetscCall(VecGetArrayWrite(*indicator, &entries));
  code = ComputeEntries(&jumps, problem, solution, centres, sf, entries);
  PetscCall(VecRestoreArrayWrite(*indicator, &entries));
  if (code != PETSC_SUCCESS) PetscCall(VecDestroy(indicator));

  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree(jumps.neighbor));
  PetscCall(PetscFree4(jumps.flux, jumps.fluxAcross, jumps.square, jumps.forCoarser));
  PetscCall(HexQuadratureDestroy(&centres));
  PetscCall(HexQuadratureDestroy(&jumps.quadrature));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
