/* VecView() and VecLoad() in a checkpoint. The order of the calls in DescribeVector() is the format, which docs/output.md describes. */
#include "method/ops/checkpoint.h"
#include "io/celldata.h"
#include "io/entries.h"
#include "method/ops/layout.h"
#include "method/ops/portable.h"

/* All that the values depend on. */
typedef struct {
  int64_t meshId, cells;
  int     degree;
  char    method[64]; /* by one of its matrix types */
  bool    complete;
  int64_t fixedFaces; /* see SumFixedFaces() */
  int64_t valuesPerCell;
} StoredVector;

/* A HexDescribeFn. */
static PetscErrorCode DescribeVector(HexPacket *packet, void *ctx)
{
  StoredVector *stored = ctx;

  stored->meshId = HexPacketInteger(packet, "id of the mesh", stored->meshId, 1, INT64_MAX);
  stored->cells  = HexPacketInteger(packet, "number of cells", stored->cells, 1, INT64_MAX);
  stored->degree = (int)HexPacketInteger(packet, "degree", stored->degree, 1, SUMFAC_MAX_DEGREE);
  HexPacketName(packet, "method", stored->method, sizeof(stored->method));
  stored->complete      = HexPacketInteger(packet, "space of HDG", stored->complete, 0, 1);
  stored->fixedFaces    = HexPacketInteger(packet, "sum of the Dirichlet faces", stored->fixedFaces, INT64_MIN, INT64_MAX);
  stored->valuesPerCell = HexPacketInteger(packet, "number of values", stored->valuesPerCell, 1, INT64_MAX);
  return PETSC_SUCCESS;
}

/* Tells sets of Dirichlet boundaries apart: the sum of 3^(2 dim given + face) over the faces of trees that lie on them, modulo 2^64. */
static int64_t SumFixedFaces(HexBase base, const bool dirichlet[])
{
  uint64_t sum = 0, power = 1;

  for (int32_t given = 0; given < base->trees; given++)
    for (int face = 0; face < 2 * base->dim; face++) {
      const int32_t boundary = HexCellBoundary(base, &(HexCell){.tree = HexTreeOfGiven(base, given)}, face);

      if (boundary != HEX_INNER_FACE && dirichlet[boundary]) sum += power;
      power *= 3;
    }
  return (int64_t)sum;
}

/* The description that fits a vector of the forest. */
static PetscErrorCode GetOwnDescription(DM dm, Vec x, PetscViewer viewer, const HexLayout **result, StoredVector *own)
{
  const HexLayout *layout;
  HexState        *state;
  HexMesh          mesh;

  PetscFunctionBegin;
  PetscCheck(dm, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_WRONGSTATE, "This vector has lost its mesh: give it back with VecSetDM()");
  PetscCall(HexCheckViewerRanks(dm, viewer));
  PetscCall(HexCheckVector(dm, x));
  PetscCall(HexGetLayout(dm, &state));
  layout = &state->layout;
  mesh   = HexSpaceGetMesh(layout->space);
  *own   = (StoredVector){.cells         = HexMeshTotalCells(mesh),
                          .degree        = layout->space->nodes.n - 1,
                          .complete      = layout->method->hybrid && state->problem.complete,
                          .fixedFaces    = HexPortableOmitsDirichlet(layout) ? SumFixedFaces(mesh->base, layout->dirichlet) : 0,
                          .valuesPerCell = (int64_t)HexPortableValuesPerCell(layout)};
  PetscCall(HexGetMeshId(dm, &own->meshId));
  PetscCall(PetscStrncpy(own->method, layout->method->matrixFree ? layout->method->matrixFree : layout->method->assembled, sizeof(own->method)));
  *result = layout;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWriteVectorEntry(DM dm, Vec x, PetscViewer viewer)
{
  const HexLayout   *layout;
  const PetscScalar *entries;
  StoredVector       own;
  double            *values;
  size_t             count;
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCall(GetOwnDescription(dm, x, viewer, &layout, &own));
  PetscCall(HexWriteDescription(viewer, HEX_VECTOR_ENTRY, DescribeVector, &own));
  count = own.valuesPerCell * layout->space->mesh->cells;
  PetscCall(SumFacReserve(sizeof(*values) * count, &values));
  PetscCall(VecGetArrayRead(x, &entries));
  PetscCall(HexGetPortableValues(layout, entries, values));
  PetscCall(VecRestoreArrayRead(x, &entries));
  HexConvertReals(count, values);
  code = HexWriteCellData(viewer, HexSpaceGetMesh(layout->space), sizeof(*values) * own.valuesPerCell, values);
  PetscCall(SumFacFree(&values));
  PetscCall(code);
  PetscCall(HexSyncFile(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSameLayout(PetscViewer viewer, const StoredVector *stored, const StoredVector *own)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)viewer);

  PetscFunctionBegin;
  PetscCheck(stored->meshId == own->meshId && stored->cells == own->cells, comm, PETSC_ERR_FILE_UNEXPECTED,
             "The vector in the checkpoint belongs to another mesh: load it into a vector of the forest that DMLoad() read before it");
  PetscCheck(strcmp(stored->method, own->method) == 0 && stored->degree == own->degree && stored->complete == own->complete, comm,
             PETSC_ERR_FILE_UNEXPECTED,
             "The vector in the checkpoint has another discretization (%s, %c_%d) than this forest (%s, %c_%d): keep the matrix type, degree and "
             "space that DMLoad() sets, and move the vector afterwards with DMForestTransferVec()",
             stored->method, stored->complete ? 'P' : 'Q', stored->degree, own->method, own->complete ? 'P' : 'Q', own->degree);
  PetscCheck(stored->fixedFaces == own->fixedFaces, comm, PETSC_ERR_FILE_UNEXPECTED,
             "The vector in the checkpoint has other Dirichlet boundaries than this forest: keep those that DMLoad() sets");
  if (stored->valuesPerCell != own->valuesPerCell) PetscCall(HexRefuseItem(viewer, "number of values"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexReadVectorEntry(DM dm, Vec x, PetscViewer viewer)
{
  const HexLayout *layout;
  PetscScalar     *entries;
  StoredVector     own, stored = {0};
  double          *values;
  size_t           count;
  PetscErrorCode   code;

  PetscFunctionBegin;
  PetscCall(GetOwnDescription(dm, x, viewer, &layout, &own));
  PetscCall(HexReadDescription(viewer, HEX_VECTOR_ENTRY, DescribeVector, &stored));
  PetscCall(CheckSameLayout(viewer, &stored, &own));
  count = own.valuesPerCell * layout->space->mesh->cells;
  PetscCall(SumFacReserve(sizeof(*values) * count, &values));
  code = HexReadCellData(viewer, HexSpaceGetMesh(layout->space), sizeof(*values) * own.valuesPerCell, values);
  if (!code) {
    HexConvertReals(count, values);
    PetscCall(VecGetArrayWrite(x, &entries));
    PetscCall(HexSetPortableValues(layout, values, entries));
    PetscCall(VecRestoreArrayWrite(x, &entries));
  }
  PetscCall(SumFacFree(&values));
  PetscCall(code);
  PetscCall(HexSkipForeignHeader(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
