/* The lumped mass matrix of a forest: the integral of each basis function, by the quadrature of the mass matrix. */
#include "method/ops/lumped.h"
#include "method/ops/layout.h"
#include "mesh/geometry.h"
#include <petsc/private/dmimpl.h>

/* Adds the integrals over this rank's cells to the local nodes. It does not communicate. */
static PetscErrorCode IntegrateBasis(SumFacSpace space, double local[])
{
  const SumFacMesh mesh   = space->mesh;
  const SumFacRule rule   = SumFacGauss(space->nodes.n);
  const int        points = SumFacPower(rule.n, space->dim);
  double           weight[SUMFAC_MAX_CELL], volume[SUMFAC_MAX_CELL], ofCell[SUMFAC_MAX_CELL];
  double          *ofPatch;
  SumFacGeometry   geometry;
  SumFacFactor     toPoints[3];
  SumFacTable      table;

  PetscFunctionBegin;
  SumFacTabulate(&space->nodes, &rule, &table);
  SumFacJetFactors(&table, 0, toPoints);
  SumFacTensorWeights(space->dim, &rule, weight);
  PetscCall(SumFacGeometryCreate(mesh, &rule, SUMFAC_POSITIONS_AND_METRIC, &geometry));
  PetscCall(SumFacPatchSumAllocate(space, &ofPatch));
  for (PetscInt p = 0; p < mesh->patches; p++) {
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) {
      const SumFacPoint *point;

      PetscCall(SumFacGeometryGetCell(geometry, mesh->patch[p].firstCell + c, &point));
      for (int q = 0; q < points; q++) volume[q] = weight[q] * point[q].det;
      PetscCall(PetscArrayzero(ofCell, SumFacCellNodes(space)));
      SumFacTensorAddTranspose(space->dim, toPoints, volume, ofCell);
      SumFacPatchSumCell(space, p, c, ofCell, ofPatch);
    }
    SumFacPatchSumAdd(space, p, ofPatch, local);
  }
  PetscCall(PetscFree(ofPatch));
  PetscCall(SumFacGeometryDestroy(&geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in DMPlex, the local vector has the shares of this rank's cells. Either output may be NULL. */
static PetscErrorCode DMCreateMassMatrixLumped_HexForest(DM dm, Vec *local, Vec *global)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscScalar   *entries;
  HexState      *state;
  Vec            shares;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCheck(HexLayoutIsNodal(&state->layout), comm, PETSC_ERR_SUP,
             "The matrix type %s has no mass matrix to lump: use -mat_type sumfac, aij, sumfacsip or sumfacsipaij", dm->mattype);
  PetscCall(DMCreateLocalVector(dm, &shares));
  PetscCall(VecGetArray(shares, &entries));
  SumFacCallAgreed(comm, IntegrateBasis(state->layout.space, entries));
  PetscCall(VecRestoreArray(shares, &entries));
  if (global) {
    PetscCall(DMCreateGlobalVector(dm, global));
    PetscCall(DMLocalToGlobal(dm, shares, ADD_VALUES, *global));
  }
  if (local) *local = shares;
  else PetscCall(VecDestroy(&shares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if !SUMFAC_DM_HAS_LOCAL_LUMPED_MASS
static PetscErrorCode DMCreateGlobalMassMatrixLumped_HexForest(DM dm, Vec *global)
{
  PetscFunctionBegin;
  PetscCall(DMCreateMassMatrixLumped_HexForest(dm, NULL, global));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

void HexSetLumpedMassOps(DM dm)
{
#if SUMFAC_DM_HAS_LOCAL_LUMPED_MASS
  dm->ops->createmassmatrixlumped = DMCreateMassMatrixLumped_HexForest;
#else
  dm->ops->createmassmatrixlumped = DMCreateGlobalMassMatrixLumped_HexForest;
#endif
}
