/* Moves data between the cells of a mesh and their places in a checkpoint. */
#include "io/celldata.h"
#include "io/chunks.h"

typedef struct {
  HexCell  cell;
  PetscInt index; /* in the mesh */
} NumberedCell;

/* By their trees, and then along the Morton curve: the direction with the highest bit that differs decides, and z before y before x. */
static int CompareCells(const void *left, const void *right)
{
  const HexCell *a = left, *b = right;
  const int      refinement = PetscMax(a->refinement, b->refinement);
  uint32_t       highest    = 0; /* the bits that differ in the direction that decides */
  int            order      = 0;

  if (a->tree != b->tree) return a->tree < b->tree ? -1 : 1;
  for (int d = 0; d < 3; d++) {
    const uint32_t atA     = (uint32_t)a->at[d] << (refinement - a->refinement);
    const uint32_t atB     = (uint32_t)b->at[d] << (refinement - b->refinement);
    const uint32_t differs = atA ^ atB;
    const bool     isLower = differs < highest && differs < (differs ^ highest);

    if (isLower || !differs) continue;
    highest = differs;
    order   = atA < atB ? -1 : 1;
  }
  return order;
}

static void PlaceUniformCells(HexMesh mesh, int64_t place[])
{
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const HexCell cell = HexMeshCell(mesh, c);

    place[c] = cell.tree;
    for (int bit = cell.refinement - 1; bit >= 0; bit--)
      for (int d = mesh->base->dim - 1; d >= 0; d--) place[c] = 2 * place[c] + ((cell.at[d] >> bit) & 1);
  }
}

/* Of the cells of one tree, those of a lower rank come first. */
static PetscErrorCode PlaceAdaptedCells(HexMesh mesh, int64_t place[])
{
  const int32_t trees  = mesh->base->trees;
  int64_t       before = 0; /* the cells of the trees so far */
  int64_t      *own, *next, *total;
  NumberedCell *sorted;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(trees, &own, trees, &next, trees, &total, mesh->cells, &sorted));
  for (PetscInt c = 0; c < mesh->cells; c++) {
    sorted[c] = (NumberedCell){.cell = HexMeshCell(mesh, c), .index = c};
    own[sorted[c].cell.tree]++;
  }
  if (mesh->cells > 0) qsort(sorted, mesh->cells, sizeof(*sorted), CompareCells);
  PetscCallMPI(MPI_Scan(own, next, trees, MPI_INT64_T, MPI_SUM, mesh->comm));
  PetscCallMPI(MPI_Allreduce(own, total, trees, MPI_INT64_T, MPI_SUM, mesh->comm));
  for (int32_t t = 0; t < trees; t++) {
    next[t] += before - own[t];
    before += total[t];
  }
  for (PetscInt c = 0; c < mesh->cells; c++) place[sorted[c].index] = next[sorted[c].cell.tree]++;
  PetscCall(PetscFree4(own, next, total, sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its roots are the slices of the file, and its leaves the cells of the mesh. */
static PetscErrorCode CreateSliceSF(HexMesh mesh, PetscInt *slice, PetscSF *sf)
{
  const int64_t cells = HexMeshTotalCells(mesh);
  int64_t      *place, width;
  PetscSFNode  *root;
  PetscMPIInt   rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCallMPI(MPI_Comm_size(mesh->comm, &ranks));
  width  = HexSliceStart(cells, ranks, 1);
  *slice = (PetscInt)(HexSliceStart(cells, ranks, rank + 1) - HexSliceStart(cells, ranks, rank));
  PetscCall(PetscMalloc1(mesh->cells, &place));
  if (HexMeshIsUniform(mesh)) PlaceUniformCells(mesh, place);
  else PetscCall(PlaceAdaptedCells(mesh, place));
  PetscCall(PetscMalloc1(mesh->cells, &root));
  for (PetscInt c = 0; c < mesh->cells; c++) root[c] = (PetscSFNode){.rank = (PetscMPIInt)(place[c] / width), .index = (PetscInt)(place[c] % width)};
  PetscCall(PetscFree(place));
  PetscCall(PetscSFCreate(mesh->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, *slice, mesh->cells, NULL, PETSC_OWN_POINTER, root, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveCellData(PetscViewer viewer, HexMesh mesh, bool writes, size_t bytesPerCell, void *data)
{
  MPI_Datatype   unit;
  PetscInt       cells = 0;
  PetscSF        sf;
  char          *slice;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(CreateSliceSF(mesh, &cells, &sf));
  PetscCall(SumFacReserve(bytesPerCell * cells, &slice));
  PetscCallMPI(MPI_Type_contiguous((int)bytesPerCell, MPI_UNSIGNED_CHAR, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  if (writes) {
    PetscCall(PetscSFReduceBegin(sf, unit, data, slice, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(sf, unit, data, slice, MPI_REPLACE));
    code = HexWriteChunk(viewer, bytesPerCell * cells, slice);
  } else code = HexReadChunk(viewer, bytesPerCell * cells, slice);
  if (!writes && !code) {
    PetscCall(PetscSFBcastBegin(sf, unit, slice, data, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(sf, unit, slice, data, MPI_REPLACE));
  }
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(SumFacFree(&slice));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWriteCellData(PetscViewer viewer, HexMesh mesh, size_t bytesPerCell, const void *data)
{
  PetscFunctionBegin;
  PetscCall(MoveCellData(viewer, mesh, true, bytesPerCell, (void *)data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexReadCellData(PetscViewer viewer, HexMesh mesh, size_t bytesPerCell, void *data)
{
  PetscFunctionBegin;
  PetscCall(MoveCellData(viewer, mesh, false, bytesPerCell, data));
  PetscFunctionReturn(PETSC_SUCCESS);
}
