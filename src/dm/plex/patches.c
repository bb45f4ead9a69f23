/* Groups the cells of a DMPlex into patches, makes a space on them for each field, and relates the nodes of a cell to PETSc's basis functions. */
#include "dm/plex/closure.h"
#include "dm/plex/mesh.h"
#include "dm/plex/shared.h"
#include "space/blocked.h"

enum {
  NO_FIELD = -1
};

/* The cells of all regions, in the order of the DMPlex. */
typedef struct {
  int32_t   count;
  int32_t   places; /* of a local vector */
  PetscInt *point;
  bool     *isShared;  /* of each place: another rank has it too */
  int32_t **node;      /* for each field, places in a local vector as [cell][component][node or mode]; void where it is absent */
  bool     *isPresent; /* for each field, on the cell in hand */
  PetscInt *place;     /* in a local vector, of each basis function of one field on that cell */
} Cells;

PetscErrorCode PlexRegionHasCell(const PlexRegion *region, PetscInt cell, bool *has)
{
  PetscBool inside = PETSC_TRUE;

  PetscFunctionBeginHot;
  if (region->key.label) PetscCall(DMLabelStratumHasPoint(region->key.label, region->key.value, cell, &inside));
  *has = inside;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PlexGetCellNodes(const PlexField *field, PetscInt cell, int32_t index[])
{
  const SumFacMesh patched = field->space->mesh;
  const PetscInt   patch   = SumFacMeshFindPatch(patched, cell);

  SumFacSpaceGetCellNodes(field->space, patch, (int)(cell - patched->patch[patch].firstCell), index);
}

/* For each node or mode of a cell in the axes of its patch: its number in the cell's own axes. Only a constant mode is ever turned. */
static void TurnUnknowns(SumFacSpace space, SumFacTurn turn, int own[])
{
  if (!space->modes) SumFacTurnNodes(space->dim, space->nodes.n, turn, own);
  for (int m = 0; m < space->modes; m++) own[m] = m;
}

void PlexGetClosurePlaces(const PlexMesh *mesh, const PlexField *field, PetscInt cell, int place[])
{
  const int *unturned = PlexElementPlaces(field->element);
  const int  unknowns = SumFacCellUnknowns(field->space);
  int        own[SUMFAC_MAX_CELL], inPatch[SUMFAC_MAX_CELL];

  TurnUnknowns(field->space, mesh->turn[cell], own);
  for (int i = 0; i < unknowns; i++) inPatch[own[i]] = i;
  for (int b = 0; b < field->element->size; b++) {
    const int component = unturned[b] / unknowns;

    place[b] = component * unknowns + inPatch[unturned[b] % unknowns];
  }
}

/* Reading the closures */

/* Fills cells->isPresent. */
static PetscErrorCode FindFieldsOfCell(const PlexMesh *mesh, PetscInt point, Cells *cells, bool *any)
{
  PetscFunctionBeginHot;
  *any = false;
  for (int f = 0; f < mesh->fields; f++) cells->isPresent[f] = false;
  for (PetscInt r = 0; r < mesh->regions; r++) {
    bool inside;

    PetscCall(PlexRegionHasCell(&mesh->region[r], point, &inside));
    if (!inside) continue;
    *any = true;
    for (int f = 0; f < mesh->region[r].fields; f++) cells->isPresent[mesh->region[r].field[f]] = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the nodes of one field on the cell that comes next in the list. */
static PetscErrorCode ReadNodes(PetscSection section, const PlexElement *element, int field, const PlexClosure *closure, Cells *cells)
{
  const int *inCell = PlexElementPlaces(element);
  int32_t   *node   = cells->node[field] + (size_t)cells->count * element->size;
  PetscInt   count;

  PetscFunctionBeginHot;
  if (!cells->isPresent[field]) {
    for (int b = 0; b < element->size; b++) node[b] = SUMFAC_VOID;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PlexLocateCoefficients(section, field, element, closure, cells->place, &count));
  PetscCheck(count == element->size, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The section gives cell %" PetscInt_FMT " %" PetscInt_FMT " unknowns of field %d, but its PetscFE has %d" PLEX_REMEDY,
             closure->member[0].point, count, field, element->size);
  for (int b = 0; b < element->size; b++) node[inCell[b]] = (int32_t)cells->place[b];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendCell(DM dm, PetscSection section, const PlexMesh *mesh, PetscInt point, Cells *cells)
{
  PlexClosure closure;

  PetscFunctionBeginHot;
  PetscCall(PlexGetClosure(dm, mesh->dim, point, &closure));
  for (int f = 0; f < mesh->fields; f++) PetscCall(ReadNodes(section, mesh->field[f].element, f, &closure, cells));
  cells->point[cells->count++] = point;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListCells(DM dm, const PlexMesh *mesh, Cells *cells)
{
  PetscSection section;
  PetscInt     first, end, localSize, fieldsOfSection;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetNumFields(section, &fieldsOfSection));
  PetscCheck(fieldsOfSection == mesh->fields, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The section has %" PetscInt_FMT " fields, but its DM has %d" PLEX_REMEDY, fieldsOfSection, mesh->fields);
  PetscCall(PetscSectionGetStorageSize(section, &localSize));
  PetscCheck(localSize <= INT32_MAX / 2, PETSC_COMM_SELF, PETSC_ERR_SUP, "A rank has more unknowns than its 32-bit indices hold: use more ranks");
  cells->places = (int32_t)localSize;
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  PetscCall(PetscMalloc1(end - first, &cells->point));
  for (int f = 0; f < mesh->fields; f++) PetscCall(SumFacReserve(sizeof(int32_t) * (end - first) * mesh->field[f].element->size, &cells->node[f]));
  for (PetscInt point = first; point < end; point++) {
    bool inRegion;

    PetscCall(FindFieldsOfCell(mesh, point, cells, &inRegion));
    if (inRegion) PetscCall(AppendCell(dm, section, mesh, point, cells));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A space on given patches */

static PetscErrorCode CreateSpace(SumFacMesh patched, const PlexElement *element, SumFacSpace *space)
{
  PetscFunctionBegin;
  if (element->continuous) {
    PetscCall(SumFacSpaceCreateContinuous(patched, element->components, &element->nodes, space));
  } else if (element->nodes.n > 1) {
    PetscCall(SumFacSpaceCreateIndexed(patched, element->components, &element->nodes, element->modes, element->modesAtNodes, space));
  } else { /* the kernels need two nodes a side, so a constant is one mode of Q_1 */
    const SumFacRule ends = SumFacLobatto(2);
    double           constant[SUMFAC_MAX_CORNERS];

    for (int v = 0; v < SUMFAC_MAX_CORNERS; v++) constant[v] = element->modes ? element->modesAtNodes[0] : 1;
    PetscCall(SumFacSpaceCreateIndexed(patched, element->components, &ends, 1, constant, space));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slot in its patch of each node or mode of a cell. */
static void FindSlots(SumFacSpace space, PetscInt patch, int cell, int slot[])
{
  const SumFacLattice *lattice = SumFacPatchLattice(space, patch);
  const int            corner  = SumFacCellCorner(space, patch, cell);
  const int            n       = space->nodes.n;
  const int            layers  = space->dim == 3 ? n : 1;

  if (!space->continuous) {
    for (int i = 0; i < SumFacCellUnknowns(space); i++) slot[i] = corner + i;
    return;
  }
  for (int z = 0; z < layers; z++)
    for (int y = 0; y < n; y++)
      for (int x = 0; x < n; x++) *slot++ = lattice->slot[corner + x + lattice->side * (y + lattice->side * z)];
}

/* `node` is in the cell's own axes. Returns false if a neighbour in the patch has other nodes on their common face. */
static bool SetCellNodes(SumFacSpace space, PetscInt patch, int cell, SumFacTurn turn, const int32_t node[])
{
  const int unknowns = SumFacCellUnknowns(space);
  int       own[SUMFAC_MAX_CELL], slot[SUMFAC_MAX_CELL];

  if (node[0] == SUMFAC_VOID) return true;
  TurnUnknowns(space, turn, own);
  FindSlots(space, patch, cell, slot);
  for (int c = 0; c < space->components; c++)
    for (int i = 0; i < unknowns; i++) {
      const int32_t given = node[c * unknowns + own[i]];
      int32_t      *known = &space->index[SumFacSpacePlace(space, patch, c, slot[i])];

      if (*known != SUMFAC_VOID && *known != given) return false;
      *known = given;
    }
  return true;
}

/* Where the field is absent, its nodes get names beyond the local vector. */
static PetscErrorCode PlaceField(const Cells *cells, const SumFacTurnedCube given[], int f, PlexMesh *mesh, bool *torn)
{
  const SumFacMesh patched = mesh->patched;
  PlexField       *field   = &mesh->field[f];
  SumFacSpace      space;

  PetscFunctionBegin;
  PetscCall(CreateSpace(patched, field->element, &field->space));
  space = field->space;
  for (size_t place = 0; place < space->places; place++) space->index[place] = SUMFAC_VOID;
  for (PetscInt p = 0; p < patched->patches; p++)
    for (int c = 0; c < SumFacPatchCells(patched, p); c++) {
      const SumFacTurnedCube cell = given[patched->patch[p].firstCell + c];

      if (!SetCellNodes(space, p, c, cell.turn, cells->node[f] + (size_t)cell.cube * field->element->size)) *torn = true;
    }
  field->absent = 0;
  for (size_t place = 0; place < space->places; place++)
    if (space->index[place] == SUMFAC_VOID) space->index[place] = cells->places + field->absent++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finding the patches */

/* The field whose nodes tell which cells form blocks: of those that are continuous and in all regions, the one of the highest degree. */
static int ChooseLeadingField(const PlexMesh *mesh)
{
  int leader = NO_FIELD;

  for (int f = 0; f < mesh->fields; f++) {
    const PlexElement *element  = mesh->field[f].element;
    bool               eligible = element->continuous;

    for (PetscInt r = 0; r < mesh->regions; r++)
      if (PlexRegionFindField(&mesh->region[r], f) < 0) eligible = false;
    if (eligible && (leader == NO_FIELD || element->nodes.n > mesh->field[leader].element->nodes.n)) leader = f;
  }
  return leader;
}

/* A cell may be turned if its quadrature and its basis functions are symmetric. Those of P_k are not. */
static bool CellsMayTurn(const PlexMesh *mesh)
{
  for (int f = 0; f < mesh->fields; f++)
    if (mesh->field[f].element->modes > 1) return false;
  return mesh->rule->fillsGrid;
}

static PetscErrorCode FindBlocks(MPI_Comm comm, const Cells *cells, int leader, PlexMesh *mesh, SumFacBlocks *blocks)
{
  PlexField               *field = &mesh->field[leader];
  const SumFacCellNodeList list  = {.components = field->element->components,
                                    .nodes      = field->element->nodes,
                                    .cells      = cells->count,
                                    .node       = cells->node[leader],
                                    .isShared   = cells->isShared,
                                    .mayTurn    = CellsMayTurn(mesh)};

  PetscFunctionBegin;
  PetscCall(SumFacSpaceCreateOnBlocks(comm, mesh->dim, &list, blocks, &field->space));
  mesh->patched = SumFacMeshReference(field->space->mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepCellsAlone(MPI_Comm comm, const Cells *cells, PlexMesh *mesh, SumFacBlocks *blocks)
{
  PetscFunctionBegin;
  *blocks = (SumFacBlocks){.patches = cells->count};
  PetscCall(PetscCalloc2(cells->count, &blocks->patch, cells->count, &blocks->cell));
  for (int32_t c = 0; c < cells->count; c++) blocks->cell[c] = (SumFacTurnedCube){.cube = c, .turn = SUMFAC_NO_TURN};
  PetscCall(SumFacMeshCreate(comm, mesh->dim, blocks->patches, blocks->patch, 0, &mesh->patched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a leader, each cell is a patch. The spaces are torn, and of no use, if a crack inside a block separates the nodes of another field. */
static PetscErrorCode CreateSpaces(MPI_Comm comm, const Cells *cells, int leader, PlexMesh *mesh, bool *torn)
{
  SumFacBlocks blocks;

  PetscFunctionBegin;
  if (leader == NO_FIELD) PetscCall(KeepCellsAlone(comm, cells, mesh, &blocks));
  else PetscCall(FindBlocks(comm, cells, leader, mesh, &blocks));
  for (int32_t c = 0; c < cells->count; c++) {
    mesh->cell[c] = cells->point[blocks.cell[c].cube];
    mesh->turn[c] = blocks.cell[c].turn;
  }
  *torn = false;
  for (int f = 0; f < mesh->fields; f++)
    if (f != leader) PetscCall(PlaceField(cells, blocks.cell, f, mesh, torn));
  PetscCall(SumFacBlocksReset(&blocks));
  PetscCall(SumFacOnAnyRank(comm, torn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListAndGroupCells(DM dm, Cells *cells, PlexMesh *mesh)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  bool           torn;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, ListCells(dm, mesh, cells));
  PetscCall(PlexFindSharedPlaces(dm, &cells->isShared));
  PetscCall(PetscMalloc2(cells->count, &mesh->cell, cells->count, &mesh->turn));
  PetscCall(CreateSpaces(comm, cells, ChooseLeadingField(mesh), mesh, &torn));
  if (torn) {
    for (int f = 0; f < mesh->fields; f++) PetscCall(SumFacSpaceDestroy(&mesh->field[f].space));
    PetscCall(SumFacMeshDestroy(&mesh->patched));
    PetscCall(CreateSpaces(comm, cells, NO_FIELD, mesh, &torn));
  }
  PetscCall(PetscInfo(dm, "%" PetscInt_FMT " cells of this rank form %" PetscInt_FMT " patches, of depth %d at most\n", mesh->patched->cells,
                      mesh->patched->patches, mesh->patched->greatestDepth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCreatePatches(DM dm, PlexMesh *mesh)
{
  Cells          cells   = {0};
  int            largest = 0;
  PetscErrorCode code;

  PetscFunctionBegin;
  for (int f = 0; f < mesh->fields; f++) largest = PetscMax(largest, mesh->field[f].element->size);
  PetscCall(PetscCalloc3(mesh->fields, &cells.node, largest, &cells.place, mesh->fields, &cells.isPresent));
  code = ListAndGroupCells(dm, &cells, mesh);
  for (int f = 0; f < mesh->fields; f++) PetscCall(SumFacFree(&cells.node[f]));
  PetscCall(PetscFree3(cells.node, cells.place, cells.isPresent));
  PetscCall(PetscFree(cells.isShared));
  PetscCall(PetscFree(cells.point));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
