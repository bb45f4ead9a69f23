/* Each cell has points of its own, so discontinuous fields and hanging nodes need no care, and no rank needs another's data. */
#include "io/vtu.h"
#include "io/import.h"
#include <errno.h>

enum {
  VTK_LAGRANGE_QUADRILATERAL = 70,
  VTK_LAGRANGE_HEXAHEDRON    = 72,
  CHUNK_BYTES                = 1 << 22
};

/* The fields follow, one array each. */
typedef enum {
  POINTS,
  CONNECTIVITY,
  OFFSETS,
  TYPES,
  LABEL,
  LEVEL,
  RANK,
  FIRST_FIELD
} Array;

typedef struct {
  const char       *filename;
  HexMesh           mesh;
  const HexPlotted *field;
  size_t            arrays;
  SumFacRule        rule;
  SumFacTable       table;
  int               points, order[SUMFAC_MAX_CELL]; /* of a cell; the lexicographic number of each of VTK's */
  PetscMPIInt       rank;
  int64_t           firstCell, start; /* of this rank; of the binary data */
} Writer;

/* VTK lists corners, edges, faces and the inside, each lexicographically. A part is where it lies in each direction: low, high or along. */
static void OrderPoints(int dim, int n, int order[])
{
  static const char *const parts[] = {"ll hl hh lh al ha ah la aa ",
                                      "lll hll hhl lhl llh hlh hhh lhh all hal ahl lal alh hah ahh lah lla hla lha hha laa haa ala aha aal aah aaa "};

  for (const char *part = parts[dim - 2]; *part; part += dim + 1)
    for (int i = 0, digit[3]; i < SumFacPower(n, dim); i++) {
      bool inside = true;

      SumFacDigits(dim, n, i, digit);
      for (int d = 0; d < dim; d++) inside = inside && part[d] == (digit[d] == 0 ? 'l' : digit[d] == n - 1 ? 'h' : 'a');
      if (inside) *order++ = i;
    }
}

static int64_t BytesPerCell(const Writer *writer, size_t array)
{
  return array == TYPES ? 1 : array == POINTS ? 24 * writer->points : array == CONNECTIVITY || array >= FIRST_FIELD ? 8 * writer->points : 8;
}

/* Each array starts with its length. */
static int64_t Offset(const Writer *writer, size_t array)
{
  int64_t offset = 0;

  for (size_t a = 0; a < array; a++) offset += 8 + BytesPerCell(writer, a) * HexMeshTotalCells(writer->mesh);
  return offset;
}

static void Declare(const Writer *writer, FILE *file, size_t array)
{
  static const char *const names[] = {"points", "connectivity", "offsets", "types", "label", "level", "rank"};

  (void)fputs("<DataArray Name=\"", file);
  for (const char *c = array < FIRST_FIELD ? names[array] : writer->field[array - FIRST_FIELD].name; *c; c++)
    (void)fprintf(file, strchr("<>&\"", *c) ? "&#%d;" : "%c", *c);
  (void)fprintf(file, "\" type=\"%s\" NumberOfComponents=\"%d\" format=\"appended\" offset=\"%lld\"/>\n",
                array == TYPES                            ? "UInt8"
                : array == POINTS || array >= FIRST_FIELD ? "Float64"
                                                          : "Int64",
                array == POINTS ? 3 : 1, (long long)Offset(writer, array));
}

/* Version 1.0 has the order of points that old and new releases of VTK both read. */
static PetscErrorCode WriteHeader(Writer *writer)
{
  const long long cells = HexMeshTotalCells(writer->mesh);
  FILE           *file  = fopen(writer->filename, "wb");
  bool            failed;

  PetscFunctionBegin;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The file %s cannot be written (%s): check its folder and permissions", writer->filename,
             strerror(errno));
  (void)fprintf(file,
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"%sEndian\" header_type=\"UInt64\">\n"
                "<UnstructuredGrid>\n<Piece NumberOfPoints=\"%lld\" NumberOfCells=\"%lld\">\n<Points>\n",
                PetscBinaryBigEndian() ? "Big" : "Little", cells * writer->points, cells);
  for (size_t array = 0; array < writer->arrays; array++) {
    Declare(writer, file, array);
    (void)fputs(array == POINTS  ? "</Points>\n<Cells>\n"
                : array == TYPES ? "</Cells>\n<CellData>\n"
                : array == RANK  ? "</CellData>\n<PointData>\n"
                                 : "",
                file);
  }
  (void)fputs("</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_", file);
  writer->start = ftell(file);
  failed        = ferror(file);
  PetscCheck(!fclose(file) && !failed, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "The file %s cannot be written (%s): check the space on its disk",
             writer->filename, strerror(errno));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillCell(const Writer *writer, size_t array, PetscInt c, void *bytes)
{
  const HexBase base   = writer->mesh->base;
  const HexCell cell   = HexMeshCell(writer->mesh, c);
  const int64_t first  = (writer->firstCell + c) * writer->points;
  int64_t      *number = bytes;
  SumFacPoint   point[SUMFAC_MAX_CELL];
  SumFacFactor  factor[3];

  PetscFunctionBeginHot;
  if (array == POINTS) {
    PetscCall(HexCellGeometry(base, &cell, (SumFacRule[]){writer->rule, writer->rule, writer->rule}, false, point));
    for (int i = 0; i < writer->points; i++) memcpy((double(*)[3])bytes + i, point[i].x, sizeof(point->x));
  } else if (array == CONNECTIVITY)
    for (int i = 0; i < writer->points; i++) number[i] = first + writer->order[i];
  else if (array == TYPES) *(uint8_t *)bytes = base->dim == 2 ? VTK_LAGRANGE_QUADRILATERAL : VTK_LAGRANGE_HEXAHEDRON;
  else if (array < FIRST_FIELD)
    *number = array == OFFSETS ? first + writer->points : array == LABEL ? base->label[cell.tree] : array == LEVEL ? cell.refinement : writer->rank;
  else {
    SumFacJetFactors(&writer->table, 0, factor);
    SumFacTensorApply(base->dim, factor, writer->field[array - FIRST_FIELD].values + (size_t)c * SumFacPower(writer->table.nodes, base->dim), bytes);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteAt(const Writer *writer, MPI_File file, int64_t offset, const void *bytes, int64_t count)
{
  MPI_Status  status;
  PetscMPIInt written = 0;

  PetscFunctionBegin;
  if (!MPI_File_write_at(file, writer->start + offset, bytes, (int)count, MPI_BYTE, &status))
    PetscCallMPI(MPI_Get_count(&status, MPI_BYTE, &written));
  PetscCheck(written == count, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "The file %s cannot be written to its end: check the space on its disk",
             writer->filename);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteArrays(const Writer *writer, MPI_File file, char chunk[])
{
  static const char footer[] = "\n</AppendedData>\n</VTKFile>\n";

  PetscFunctionBegin;
  for (size_t array = 0; array < writer->arrays; array++) {
    const int64_t bytes = BytesPerCell(writer, array), length = bytes * HexMeshTotalCells(writer->mesh), offset = Offset(writer, array);

    if (!writer->rank) PetscCall(WriteAt(writer, file, offset, &length, 8));
    for (PetscInt first = 0, count; first < writer->mesh->cells; first += count) {
      count = (PetscInt)PetscMin(writer->mesh->cells - first, CHUNK_BYTES / bytes);
      for (PetscInt c = 0; c < count; c++) PetscCall(FillCell(writer, array, first + c, chunk + bytes * c));
      PetscCall(WriteAt(writer, file, offset + 8 + bytes * (writer->firstCell + first), chunk, bytes * count));
    }
  }
  if (!writer->rank) PetscCall(WriteAt(writer, file, Offset(writer, writer->arrays), footer, sizeof(footer) - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWriteVTU(const char filename[], HexMesh mesh, int degree, size_t fields, const HexPlotted field[])
{
  const int        n      = PetscMax(degree + 1, mesh->base->mapping ? 3 : mesh->base->nodes.n);
  const SumFacRule nodes  = SumFacLobatto(degree + 1);
  const int64_t    cells  = mesh->cells;
  Writer           writer = {.filename = filename, .mesh = mesh, .field = field, .arrays = FIRST_FIELD + fields, .rule = HexEvenRule(n)};
  MPI_File         file;
  PetscErrorCode   code;
  char            *chunk;
  bool             failed;

  PetscFunctionBegin;
  writer.points = SumFacPower(n, mesh->base->dim);
  SumFacTabulate(&nodes, &writer.rule, &writer.table);
  OrderPoints(mesh->base->dim, n, writer.order);
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &writer.rank));
  PetscCallMPI(MPI_Scan(&cells, &writer.firstCell, 1, MPI_INT64_T, MPI_SUM, mesh->comm));
  writer.firstCell -= cells;
  SumFacCallAgreed(mesh->comm, writer.rank ? PETSC_SUCCESS : WriteHeader(&writer));
  PetscCallMPI(MPI_Bcast(&writer.start, 1, MPI_INT64_T, 0, mesh->comm));
  failed = MPI_File_open(mesh->base->comm, filename, MPI_MODE_WRONLY, MPI_INFO_NULL, &file);
  PetscCall(SumFacOnAnyRank(mesh->comm, &failed));
  PetscCheck(!failed, mesh->comm, PETSC_ERR_FILE_OPEN, "The file %s cannot be written by all ranks: put it in a folder that they share", filename);
  PetscCall(PetscMalloc1(CHUNK_BYTES, &chunk));
  PetscCall(SumFacCatchErrors());
  code = WriteArrays(&writer, file, chunk);
  if (MPI_File_close(&file) && !code)
    code = PetscError(PETSC_COMM_SELF, __LINE__, PETSC_FUNCTION_NAME, __FILE__, PETSC_ERR_FILE_WRITE, PETSC_ERROR_INITIAL,
                      "The file %s cannot be closed: check the space on its disk", filename);
  PetscCall(PetscFree(chunk));
  PetscCall(SumFacAgreeOnError(mesh->comm, code));
  PetscFunctionReturn(PETSC_SUCCESS);
}
