#include "dm/plex/mesh.h"
#include "sys/hash.h"
#include <petsc/private/petscimpl.h>

static const char meshName[] = "SumFacPlexMesh";

PetscErrorCode PlexRegionHasCell(const PlexRegion *region, PetscInt cell, bool *has)
{
  PetscBool inside = PETSC_TRUE;

  PetscFunctionBegin;
  if (region->key.label) PetscCall(DMLabelStratumHasPoint(region->key.label, region->key.value, cell, &inside));
  *has = inside;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PlexGetClosurePlaces(const PlexMesh *mesh, PetscInt cell, int place[])
{
  (void)cell;
  memcpy(place, mesh->element->place, sizeof(int) * mesh->element->size);
}

void PlexGetClosureNodes(const PlexMesh *mesh, PetscInt cell, int32_t index[])
{
  const SumFacMesh patched = mesh->space->mesh;
  const PetscInt   patch   = SumFacMeshFindPatch(patched, cell);
  int32_t          node[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  int              place[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  SumFacSpaceGetCellNodes(mesh->space, patch, (int)(cell - patched->patch[patch].firstCell), node);
  PlexGetClosurePlaces(mesh, cell, place);
  for (int b = 0; b < mesh->element->size; b++) index[b] = node[place[b]];
}

static PetscErrorCode FindRegions(DM dm, PlexMesh *mesh)
{
  PetscInt count, first, end;

  PetscFunctionBegin;
  PetscCall(DMGetNumDS(dm, &count));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  PetscCall(PetscCalloc1(count, &mesh->region));
  for (PetscInt r = 0; r < count; r++) {
    PlexRegion *region = &mesh->region[mesh->regions];
    PetscInt    fields, points = 1;

    PetscCall(SumFacGetRegion(dm, r, &region->key.label, &region->ds));
    PetscCall(PetscDSGetNumFields(region->ds, &fields));
    region->key.value = region->key.label != NULL;
    if (region->key.label) PetscCall(DMLabelGetStratumSize(region->key.label, 1, &points));
    region->here = points > 0 && first < end;
    mesh->regions += fields;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of all regions, and their nodes by their places in a local vector. */
static PetscErrorCode ListCells(DM dm, const PlexMesh *mesh, PetscInt *cells, PetscInt cell[], int32_t index[])
{
  const PlexElement *element = mesh->element;
  PetscSection       section;
  PetscInt           first, end, size;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &size));
  PetscCheck(size <= INT32_MAX / 2, PETSC_COMM_SELF, PETSC_ERR_SUP, "A rank has more unknowns than its 32-bit indices hold: use more ranks");
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  for (PetscInt c = first; c < end; c++) {
    PetscInt *closure;
    bool      used = false;

    for (PetscInt r = 0; r < mesh->regions && !used; r++) PetscCall(PlexRegionHasCell(&mesh->region[r], c, &used));
    if (!used) continue;
    PetscCall(DMPlexGetClosureIndices(dm, section, section, c, PETSC_FALSE, &size, &closure, NULL, NULL));
    for (int b = 0; size == element->size && b < size; b++)
      index[(size_t)*cells * size + element->place[b]] = (int32_t)(closure[b] < 0 ? -closure[b] - 1 : closure[b]);
    PetscCall(DMPlexRestoreClosureIndices(dm, section, section, c, PETSC_FALSE, NULL, &closure, NULL, NULL));
    PetscCheck(size == element->size, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "The section gives cell %" PetscInt_FMT " %" PetscInt_FMT " unknowns, but its PetscFE has %d" PLEX_REMEDY, c, size, element->size);
    cell[(*cells)++] = c;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes one cell into the lexicographic nodes of its patch; false if a neighbour has written other ones. */
static bool PlaceCell(const PlexElement *element, int side, const int corner[3], const int32_t index[], int32_t patch[])
{
  const int n = element->nodes.n, layers = element->dim == 3 ? n : 1;

  for (int c = 0; c < element->components; c++, patch += SumFacPower(side, element->dim))
    for (int z = corner[2]; z < corner[2] + layers; z++)
      for (int y = corner[1]; y < corner[1] + n; y++)
        for (int x = corner[0]; x < corner[0] + n; x++) {
          int32_t *node = &patch[x + side * (y + side * z)];

          if (*node != SUMFAC_VOID && *node != *index) return false;
          *node = *index++;
        }
  return true;
}

static PetscErrorCode CreateSpace(MPI_Comm comm, PlexMesh *mesh, int level, PetscInt cells, const PetscInt cell[], const int32_t index[],
                                  int position[][3], bool *torn)
{
  const PlexElement *element = mesh->element;
  const int          dim = element->dim, degree = element->nodes.n - 1, side = (degree << level) + 1, count = SumFacPower(side, dim);
  const PetscInt     patches = cells >> dim * level, perPatch = (PetscInt)1 << dim * level;
  SumFacPatch       *patch;
  SumFacMesh         patched;
  int32_t           *nodes;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(patches, &patch, (size_t)count * element->components, &nodes));
  for (PetscInt p = 0; p < patches; p++) patch[p].depth = level;
  PetscCall(SumFacSpaceDestroy(&mesh->space));
  PetscCall(SumFacMeshCreate(comm, dim, patches, patch, level, &patched));
  PetscCall(SumFacSpaceCreateContinuous(patched, element->components, &element->nodes, &mesh->space));
  PetscCall(SumFacMeshDestroy(&patched));
  *torn = false;
  for (PetscInt p = 0; p < patches; p++) {
    for (int i = 0; i < count * element->components; i++) nodes[i] = SUMFAC_VOID;
    for (PetscInt c = p * perPatch; c < (p + 1) * perPatch; c++) {
      int corner[3], place = 0;

      for (int d = 0; d < 3; d++) {
        const int digit = position[c][d] % (1 << level);

        corner[d] = degree * digit;
        place |= digit << d * level;
      }
      mesh->cell[p * perPatch + place] = cell[c];
      if (!PlaceCell(element, side, corner, index + (size_t)c * element->size, nodes)) *torn = true;
    }
    for (int c = 0; c < element->components; c++) SumFacSpaceSetPatchNodes(mesh->space, p, c, nodes + (ptrdiff_t)c * count);
  }
  PetscCall(PetscFree2(patch, nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GroupCells(MPI_Comm comm, PlexMesh *mesh, PetscInt cells, const PetscInt cell[], const int32_t index[])
{
  const PlexElement *element = mesh->element;
  int(*position)[3], level;
  bool torn;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(cells, &position));
  PetscCall(PetscMalloc1(cells, &mesh->cell));
  PetscCall(PlexFindPatches(element, cells, index, SumFacBestPatchDepth(element->dim, element->nodes.n - 1), &level, position));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &level, 1, MPI_INT, MPI_MIN, comm));
  PetscCall(CreateSpace(comm, mesh, level, cells, cell, index, position, &torn));
  PetscCall(SumFacOnAnyRank(comm, &torn));
  if (torn) PetscCall(CreateSpace(comm, mesh, 0, cells, cell, index, position, &torn));
  PetscCall(PetscFree(position));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The section's star forest leads from the global vector to the free places of the local ones. This one leads there from the owner's
  local place, which `home` holds for each entry of the global vector. All other places are marked in `state` as fixed.
*/
static PetscErrorCode CreateNodeSF(PetscSF scatter, int32_t count, PetscInt home[], int32_t state[], PetscSF *sf)
{
  const PetscInt    *leaf;
  const PetscSFNode *root;
  PetscSFNode       *remote;
  PetscInt           leaves, ghosts = 0, *homeOf, *ghost;
  PetscMPIInt        rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)scatter), &rank));
  PetscCall(PetscSFGetGraph(scatter, NULL, &leaves, &leaf, &root));
  for (int32_t i = 0; i < count; i++) state[i] = 1;
  for (PetscInt l = 0; l < leaves; l++) {
    state[leaf ? leaf[l] : l] = 0;
    if (root[l].rank == rank) home[root[l].index] = leaf ? leaf[l] : l;
  }
  PetscCall(PetscMalloc3(leaves, &remote, count, &homeOf, leaves, &ghost));
  PetscCall(PetscSFBcastBegin(scatter, MPIU_INT, home, homeOf, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(scatter, MPIU_INT, home, homeOf, MPI_REPLACE));
  for (PetscInt l = 0; l < leaves; l++) {
    const PetscInt i = leaf ? leaf[l] : l;

    if (root[l].rank == rank && homeOf[i] == i) continue;
    remote[ghosts]  = (PetscSFNode){root[l].rank, homeOf[i]};
    ghost[ghosts++] = i;
  }
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)scatter), sf));
  PetscCall(PetscSFSetGraph(*sf, count, ghosts, ghost, PETSC_COPY_VALUES, remote, PETSC_COPY_VALUES));
  PetscCall(PetscFree3(remote, homeOf, ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Number(DM dm, PlexMesh *mesh, bool *unused)
{
  PetscSection section;
  PetscSF      scatter, sf;
  PetscInt     count, owned, *home;
  SumFacDofs   dofs;
  int32_t     *state;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &count));
  PetscCall(DMGetSectionSF(dm, &scatter));
  PetscCall(PetscSFGetGraph(scatter, &owned, NULL, NULL, NULL));
  PetscCall(PetscMalloc2(owned, &home, count, &state));
  PetscCall(CreateNodeSF(scatter, (int32_t)count, home, state, &sf));
  PetscCall(SumFacSpaceNumber(mesh->space, sf, (int32_t)count, state));
  PetscCall(PetscSFDestroy(&sf));
  dofs    = mesh->space->dofs;
  *unused = dofs->owned != owned;
  PetscCall(PetscMalloc1(SumFacDofsLocalSize(dofs), &mesh->toLocal));
  PetscCall(PetscMalloc1(owned + 1, &dofs->order)); /* not NULL on an empty rank */
  for (PetscInt i = 0; i < count; i++)
    if (state[i] != SUMFAC_VOID) mesh->toLocal[state[i]] = i;
  for (int32_t i = 0; !*unused && i < owned; i++) dofs->order[state[home[i]]] = i;
  PetscCall(PetscFree2(home, state));
  PetscCall(SumFacOnAnyRank(dofs->comm, unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(DM dm, PlexMesh *mesh)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscInt       first, end, cells = 0, *cell;
  int32_t       *index;
  bool           unused;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Space, 0, 0, 0, 0));
  PetscCall(PlexGetFE(dm, &mesh->fe, &mesh->element, &mesh->rule));
  PetscCall(FindRegions(dm, mesh));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  PetscCall(PetscMalloc2(end - first, &cell, (size_t)(end - first) * mesh->element->size, &index));
  SumFacCallAgreed(comm, ListCells(dm, mesh, &cells, cell, index));
  PetscCall(GroupCells(comm, mesh, cells, cell, index));
  PetscCall(PetscFree2(cell, index));
  PetscCall(Number(dm, mesh, &unused));
  PetscCall(PetscLogEventEnd(SUMFAC_Space, 0, 0, 0, 0));
  PetscCheck(!unused, comm, PETSC_ERR_SUP,
             "MATSUMFAC needs each unknown to lie in a cell of some PetscDS, and these regions leave some out" PLEX_REMEDY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyMesh(void *ctx)
{
  PlexMesh *mesh = ctx;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceDestroy(&mesh->space));
  PetscCall(PetscFree(mesh->cell));
  PetscCall(PetscFree(mesh->toLocal));
  PetscCall(PetscFree(mesh->region));
  PetscCall(PetscFree(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Mix(const void *object, bool withState, uint64_t *hash)
{
  const struct _p_PetscObject *header = object;

  *hash = SumFacHash(*hash, (uint64_t)(header ? header->id : 0));
  if (header && withState) *hash = SumFacHash(*hash, (uint64_t)header->state);
}

/* Of all objects that the mesh points to or was made from. */
static PetscErrorCode Fingerprint(DM dm, uint64_t *hash)
{
  PetscQuadrature quadrature = NULL;
  PetscObject     field      = NULL;
  PetscSection    local, global;
  PetscInt        fields, regions;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &local));
  PetscCall(DMGetGlobalSection(dm, &global));
  PetscCall(DMGetNumFields(dm, &fields));
  if (fields) PetscCall(DMGetField(dm, 0, NULL, &field));
  if (field && field->classid == PETSCFE_CLASSID) PetscCall(PetscFEGetQuadrature((PetscFE)field, &quadrature));
  *hash = (uint64_t)fields;
  Mix(local, false, hash);
  Mix(global, false, hash);
  Mix(field, false, hash);
  Mix(quadrature, false, hash);
  PetscCall(DMGetNumDS(dm, &regions));
  for (PetscInt r = 0; r < regions; r++) {
    DMLabel  label;
    PetscDS  ds;
    PetscInt size;

    PetscCall(SumFacGetRegion(dm, r, &label, &ds));
    if (label) PetscCall(DMLabelGetStratumSize(label, 1, &size)); /* settles the label's state */
    Mix(label, true, hash);
    Mix(ds, false, hash);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexGetMesh(DM dm, PlexMesh **mesh)
{
  uint64_t fingerprint = 0;
  bool     stale;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)dm, meshName, mesh));
  if (*mesh) PetscCall(Fingerprint(dm, &fingerprint));
  stale = !*mesh || (*mesh)->fingerprint != fingerprint;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)dm), &stale));
  if (!stale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexCheck(dm));
  PetscCall(Fingerprint(dm, &fingerprint));
  PetscCall(PetscNew(mesh));
  PetscCall(SumFacAttach((PetscObject)dm, meshName, *mesh, DestroyMesh));
  PetscCall(Build(dm, *mesh));
  (*mesh)->fingerprint = fingerprint;
  PetscFunctionReturn(PETSC_SUCCESS);
}
