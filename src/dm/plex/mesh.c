/* Keeps a PlexMesh attached to its DM, and builds it anew when what it was made from has changed. */
#include "dm/plex/mesh.h"
#include "space/blocked.h"
#include "sys/hash.h"
#include <petsc/private/petscimpl.h>

static const char meshName[] = "SumFacPlexMesh";

static PetscErrorCode FindRegions(DM dm, PlexMesh *mesh)
{
  PetscInt count, firstCell, endCell;

  PetscFunctionBegin;
  PetscCall(DMGetNumDS(dm, &count));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &firstCell, &endCell));
  PetscCall(PetscCalloc1(count, &mesh->region));
  for (PetscInt r = 0; r < count; r++) {
    PlexRegion region = {.here = firstCell < endCell};
    PetscInt   fields, points;

    PetscCall(SumFacGetRegion(dm, r, &region.key.label, &region.ds));
    PetscCall(PetscDSGetNumFields(region.ds, &fields));
    if (fields == 0) continue;
    if (region.key.label) {
      region.key.value = 1; /* as in PETSc */
      PetscCall(DMLabelGetStratumSize(region.key.label, region.key.value, &points));
      if (points == 0) region.here = false;
    }
    region.fields = (int)fields;
    PetscCall(PetscMalloc1(fields, &region.field));
    for (PetscInt f = 0; f < fields; f++) {
      PetscInt field;

      PetscCall(PlexGetFieldOfRegion(dm, r, f, &field));
      region.field[f] = (int)field;
    }
    mesh->region[mesh->regions++] = region;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFields(DM dm, PlexMesh *mesh)
{
  PetscInt dim, fields;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMGetNumFields(dm, &fields));
  PetscCall(PetscCalloc1(fields, &mesh->field));
  mesh->dim    = (int)dim;
  mesh->fields = (int)fields;
  for (int f = 0; f < fields; f++) PetscCall(PlexGetFE(dm, f, &mesh->field[f].fe, &mesh->field[f].element, &mesh->rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildMesh(DM dm, PlexMesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Space, 0, 0, 0, 0));
  PetscCall(FindFields(dm, mesh));
  PetscCall(FindRegions(dm, mesh));
  PetscCall(PlexCreatePatches(dm, mesh));
  PetscCall(PlexNumberNodes(dm, mesh));
  for (int f = 0; f < mesh->fields; f++)
    if (mesh->field[f].space->continuous) PetscCall(SumFacSpaceLimitHalvings(mesh->field[f].space));
  PetscCall(PetscLogEventEnd(SUMFAC_Space, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyMesh(void *ctx)
{
  PlexMesh *mesh = ctx;

  PetscFunctionBegin;
  PetscCall(SumFacFieldsDestroy(&mesh->together));
  for (int f = 0; f < mesh->fields; f++) {
    PetscCall(SumFacSpaceDestroy(&mesh->field[f].space));
    PetscCall(PetscFree(mesh->field[f].toLocal));
  }
  PetscCall(PetscFree(mesh->field));
  PetscCall(SumFacMeshDestroy(&mesh->patched));
  PetscCall(PetscFree2(mesh->cell, mesh->turn));
  for (PetscInt r = 0; r < mesh->regions; r++) PetscCall(PetscFree(mesh->region[r].field));
  PetscCall(PetscFree(mesh->region));
  PetscCall(PetscFree(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The object may be NULL. */
static PetscErrorCode HashIdentity(void *object, uint64_t *hash)
{
  PetscObjectId id = 0;

  PetscFunctionBegin;
  if (object) PetscCall(PetscObjectGetId(object, &id));
  *hash = SumFacHash(*hash, (uint64_t)id);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashRegion(DM dm, PetscInt region, uint64_t *hash)
{
  PetscObjectState state;
  DMLabel          label;
  PetscDS          ds;
  PetscInt         size;

  PetscFunctionBegin;
  PetscCall(SumFacGetRegion(dm, region, &label, &ds));
  PetscCall(HashIdentity(ds, hash));
  PetscCall(HashIdentity(label, hash));
  if (!label) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMLabelGetStratumSize(label, 1, &size)); /* the first query after a change raises the label's state once more */
  PetscCall(PetscObjectStateGet((PetscObject)label, &state));
  *hash = SumFacHash(*hash, (uint64_t)state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashField(DM dm, PetscInt field, uint64_t *hash)
{
  PetscQuadrature quadrature = NULL;
  PetscClassId    classId    = 0;
  PetscObject     discretization;

  PetscFunctionBegin;
  PetscCall(DMGetField(dm, field, NULL, &discretization));
  if (discretization) PetscCall(PetscObjectGetClassId(discretization, &classId));
  if (discretization && classId == PETSCFE_CLASSID) PetscCall(PetscFEGetQuadrature((PetscFE)discretization, &quadrature));
  PetscCall(HashIdentity(discretization, hash));
  PetscCall(HashIdentity(quadrature, hash));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hashes all objects that the mesh points to or was made from. */
static PetscErrorCode ComputeFingerprint(DM dm, uint64_t *hash)
{
  PetscSection local, global;
  PetscInt     fields, regions;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &local));
  PetscCall(DMGetGlobalSection(dm, &global));
  PetscCall(DMGetNumFields(dm, &fields));
  *hash = (uint64_t)fields;
  PetscCall(HashIdentity(local, hash));
  PetscCall(HashIdentity(global, hash));
  for (PetscInt f = 0; f < fields; f++) PetscCall(HashField(dm, f, hash));
  PetscCall(DMGetNumDS(dm, &regions));
  for (PetscInt r = 0; r < regions; r++) PetscCall(HashRegion(dm, r, hash));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexFindMesh(DM dm, PlexMesh **mesh)
{
  uint64_t fingerprint;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)dm, meshName, mesh));
  if (!*mesh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ComputeFingerprint(dm, &fingerprint));
  if ((*mesh)->fingerprint != fingerprint) *mesh = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexGetMesh(DM dm, PlexMesh **mesh)
{
  uint64_t fingerprint;
  bool     stale;

  PetscFunctionBegin;
  PetscCall(PlexFindMesh(dm, mesh));
  stale = !*mesh;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)dm), &stale));
  if (!stale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexCheck(dm));
  PetscCall(ComputeFingerprint(dm, &fingerprint));
  PetscCall(PetscNew(mesh));
  PetscCall(SumFacAttach((PetscObject)dm, meshName, *mesh, DestroyMesh));
  PetscCall(BuildMesh(dm, *mesh));
  (*mesh)->fingerprint = fingerprint; /* only now, so that a mesh whose building failed stays stale */
  PetscFunctionReturn(PETSC_SUCCESS);
}
