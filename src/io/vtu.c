/*
  Writes a .vtu file. Each cell has points of its own, so discontinuous fields and hanging nodes need no care, and no rank needs another's
  data. Rank 0 writes the XML. The binary data follows it, array by array: a 64-bit length, then the cells of rank 0, of rank 1, and so on.
*/
#include "io/vtu.h"
#include "io/celllist.h"
#include "io/xml.h"
#include "tuning.h"
#include <errno.h>

enum {
  VTK_LAGRANGE_QUADRILATERAL = 70,
  VTK_LAGRANGE_HEXAHEDRON    = 72
};

/* The arrays of the file. The fields come last, one array each. */
enum {
  POINTS,
  CONNECTIVITY,
  OFFSETS,
  TYPES,
  LABEL,
  REFINEMENT,
  RANK,
  FIRST_FIELD
};

typedef struct {
  const char *name;
  const char *type;  /* as VTK names it */
  int         bytes; /* of that type */
  int         components;
  bool        perPoint; /* else it has one entry for each cell */
  const char *xmlAfter; /* what follows its declaration, or NULL */
} ArrayFormat;

static const ArrayFormat formats[] = {
  [POINTS]       = {.name = "points", .type = "Float64", .bytes = 8, .components = 3, .perPoint = true, .xmlAfter = "</Points>\n<Cells>\n"},
  [CONNECTIVITY] = {.name = "connectivity", .type = "Int64", .bytes = 8, .components = 1, .perPoint = true},
  [OFFSETS]      = {.name = "offsets", .type = "Int64", .bytes = 8, .components = 1},
  [TYPES]        = {.name = "types", .type = "UInt8", .bytes = 1, .components = 1, .xmlAfter = "</Cells>\n<CellData>\n"},
  [LABEL]        = {.name = "label", .type = "Int64", .bytes = 8, .components = 1},
  [REFINEMENT]   = {.name = "level", .type = "Int64", .bytes = 8, .components = 1},
  [RANK]         = {.name = "rank", .type = "Int64", .bytes = 8, .components = 1, .xmlAfter = "</CellData>\n<PointData>\n"},
  [FIRST_FIELD]  = {.type = "Float64", .bytes = 8, .components = 1, .perPoint = true},
};

typedef struct {
  const char       *filename;
  HexMesh           mesh;
  const HexPlotted *field;
  size_t            arrays;
  int               points;                 /* of a cell; they are equally spaced */
  int               order[SUMFAC_MAX_CELL]; /* the lexicographic number of each point, in VTK's order */
  SumFacGeometry    geometry;               /* at those points */
  SumFacTable       table;                  /* from the nodes of the fields to those points */
  PetscMPIInt       rank;
  int64_t           firstCell;   /* the global number of this rank's first */
  int64_t           startOfData; /* in the file, behind the XML */
} Writer;

/* Whether point i of n a side is 'l' (low), 'h' (high) or 'a' (along, between them). */
static char ClassifyPosition(int i, int n)
{
  if (i == 0) return 'l';
  if (i == n - 1) return 'h';
  return 'a';
}

/* VTK lists the corners, the edges, the faces and the inside of a cell, and the points of each lexicographically. */
static void OrderPoints(int dim, int n, int order[])
{
  /* Each entity has a letter of ClassifyPosition() for each direction. */
  static const char *const ofQuadrilateral[] = {"ll", "hl", "hh", "lh", "al", "ha", "ah", "la", "aa"};
  static const char *const ofHexahedron[]    = {"lll", "hll", "hhl", "lhl", "llh", "hlh", "hhh", "lhh", "all", "hal", "ahl", "lal", "alh", "hah",
                                                "ahh", "lah", "lla", "hla", "lha", "hha", "laa", "haa", "ala", "aha", "aal", "aah", "aaa"};
  const char *const       *entity            = dim == 2 ? ofQuadrilateral : ofHexahedron;

  for (int e = 0; e < SumFacPower(3, dim); e++)
    for (int i = 0; i < SumFacPower(n, dim); i++) {
      bool inEntity = true;
      int  digit[3];

      SumFacDigits(dim, n, i, digit);
      for (int d = 0; d < dim; d++)
        if (ClassifyPosition(digit[d], n) != entity[e][d]) inEntity = false;
      if (inEntity) *order++ = i;
    }
}

static ArrayFormat GetFormat(const Writer *writer, size_t array)
{
  ArrayFormat format = formats[PetscMin(array, FIRST_FIELD)];

  if (array >= FIRST_FIELD) format.name = writer->field[array - FIRST_FIELD].name;
  return format;
}

static int64_t CountBytesPerCell(const Writer *writer, size_t array)
{
  const ArrayFormat format  = GetFormat(writer, array);
  const int64_t     entries = format.perPoint ? writer->points : 1;

  return entries * format.components * format.bytes;
}

/* Within the binary data. */
static int64_t GetArrayOffset(const Writer *writer, size_t array)
{
  int64_t offset = 0;

  for (size_t a = 0; a < array; a++) offset += (int64_t)sizeof(int64_t) + CountBytesPerCell(writer, a) * HexMeshTotalCells(writer->mesh);
  return offset;
}

static void DeclareArray(const Writer *writer, FILE *file, size_t array)
{
  const ArrayFormat format = GetFormat(writer, array);

  (void)fputs("<DataArray Name=\"", file);
  HexWriteXMLText(file, format.name);
  (void)fprintf(file, "\" type=\"%s\" NumberOfComponents=\"%d\" format=\"appended\" offset=\"%lld\"/>\n", format.type, format.components,
                (long long)GetArrayOffset(writer, array));
  if (format.xmlAfter) (void)fputs(format.xmlAfter, file);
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
  for (size_t array = 0; array < writer->arrays; array++) DeclareArray(writer, file, array);
  (void)fputs("</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_", file);
  writer->startOfData = ftell(file);
  failed              = ferror(file);
  if (fclose(file) != 0) failed = true;
  PetscCheck(!failed, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "The file %s cannot be written (%s): check the space on its disk", writer->filename,
             strerror(errno));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void InterpolateField(const Writer *writer, const HexPlotted *field, PetscInt cell, double atPoints[])
{
  const int    dim   = writer->mesh->base->dim;
  const size_t nodes = SumFacPower(writer->table.nodes, dim);
  SumFacFactor factor[3];

  SumFacJetFactors(&writer->table, 0, factor);
  SumFacTensorApply(dim, factor, field->values + nodes * cell, atPoints);
}

/* One cell's part of an array. */
static PetscErrorCode FillCell(const Writer *writer, size_t array, PetscInt cell, void *bytes)
{
  const HexMesh mesh       = writer->mesh;
  const int64_t firstPoint = (writer->firstCell + cell) * writer->points;
  int64_t      *integer    = bytes;
  double(*position)[3]     = bytes;
  const SumFacPoint *point;

  PetscFunctionBeginHot;
  switch (array) {
  case POINTS:
    PetscCall(SumFacGeometryGetCell(writer->geometry, cell, &point));
    for (int i = 0; i < writer->points; i++) memcpy(position[i], point[i].x, sizeof(point[i].x));
    break;
  case CONNECTIVITY:
    for (int i = 0; i < writer->points; i++) integer[i] = firstPoint + writer->order[i];
    break;
  case OFFSETS:
    *integer = firstPoint + writer->points;
    break;
  case TYPES:
    *(uint8_t *)bytes = mesh->base->dim == 2 ? VTK_LAGRANGE_QUADRILATERAL : VTK_LAGRANGE_HEXAHEDRON;
    break;
  case LABEL:
    *integer = mesh->base->label[HexMeshCell(mesh, cell).tree];
    break;
  case REFINEMENT:
    *integer = HexMeshCell(mesh, cell).refinement;
    break;
  case RANK:
    *integer = writer->rank;
    break;
  default:
    InterpolateField(writer, &writer->field[array - FIRST_FIELD], cell, bytes);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `offset` is within the binary data. */
static PetscErrorCode WriteBytes(const Writer *writer, MPI_File file, int64_t offset, const void *bytes, int64_t count)
{
  MPI_Status  status;
  PetscMPIInt written = 0;

  PetscFunctionBegin;
  if (MPI_File_write_at(file, writer->startOfData + offset, bytes, (int)count, MPI_BYTE, &status) == MPI_SUCCESS)
    PetscCallMPI(MPI_Get_count(&status, MPI_BYTE, &written));
  PetscCheck(written == count, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "The file %s cannot be written to its end: check the space on its disk",
             writer->filename);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteArray(const Writer *writer, MPI_File file, size_t array, char chunk[])
{
  const int64_t bytesPerCell  = CountBytesPerCell(writer, array);
  const int64_t cellsPerChunk = SUMFAC_VTU_CHUNK_BYTES / bytesPerCell;
  const int64_t length        = bytesPerCell * HexMeshTotalCells(writer->mesh);
  const int64_t offset        = GetArrayOffset(writer, array);
  const int64_t offsetOfRank  = offset + (int64_t)sizeof(length) + bytesPerCell * writer->firstCell;

  PetscFunctionBegin;
  if (writer->rank == 0) PetscCall(WriteBytes(writer, file, offset, &length, sizeof(length)));
  for (int64_t first = 0; first < writer->mesh->cells; first += cellsPerChunk) {
    const int64_t count = PetscMin(writer->mesh->cells - first, cellsPerChunk);

    for (int64_t c = 0; c < count; c++) PetscCall(FillCell(writer, array, (PetscInt)(first + c), chunk + bytesPerCell * c));
    PetscCall(WriteBytes(writer, file, offsetOfRank + bytesPerCell * first, chunk, bytesPerCell * count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteArraysAndFooter(const Writer *writer, MPI_File file, char chunk[])
{
  static const char footer[] = "\n</AppendedData>\n</VTKFile>\n";

  PetscFunctionBegin;
  for (size_t array = 0; array < writer->arrays; array++) PetscCall(WriteArray(writer, file, array, chunk));
  if (writer->rank == 0) PetscCall(WriteBytes(writer, file, GetArrayOffset(writer, writer->arrays), footer, sizeof(footer) - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank closes the file, even after a failure, as that is collective. */
static PetscErrorCode WriteDataAndClose(const Writer *writer, MPI_File *file, char chunk[])
{
  PetscErrorCode code;
  bool           closed;

  PetscFunctionBegin;
  code   = WriteArraysAndFooter(writer, *file, chunk);
  closed = MPI_File_close(file) == MPI_SUCCESS;
  PetscCall(code);
  PetscCheck(closed, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "The file %s cannot be closed: check the space on its disk", writer->filename);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWriteVTU(const char filename[], HexMesh mesh, int degree, size_t fields, const HexPlotted field[])
{
  const HexBase    base          = mesh->base;
  const int        pointsOfShape = base->mapping ? 3 : base->nodes.n; /* a mapped cell is drawn at least quadratic */
  const SumFacRule points        = HexEvenRule(PetscMax(degree + 1, pointsOfShape));
  const SumFacRule nodes         = SumFacLobatto(degree + 1);
  const int64_t    cells         = mesh->cells;
  Writer           writer        = {.filename = filename, .mesh = mesh, .field = field, .arrays = FIRST_FIELD + fields};
  MPI_File         file;
  PetscErrorCode   code;
  char            *chunk;
  bool             failed;

  PetscFunctionBegin;
  writer.points = SumFacPower(points.n, base->dim);
  SumFacTabulate(&nodes, &points, &writer.table);
  OrderPoints(base->dim, points.n, writer.order);
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &writer.rank));
  PetscCallMPI(MPI_Scan(&cells, &writer.firstCell, 1, MPI_INT64_T, MPI_SUM, mesh->comm));
  writer.firstCell -= cells;

  SumFacCallAgreed(mesh->comm, writer.rank == 0 ? WriteHeader(&writer) : PETSC_SUCCESS);
  PetscCallMPI(MPI_Bcast(&writer.startOfData, 1, MPI_INT64_T, 0, mesh->comm));
  failed = MPI_File_open(base->comm, filename, MPI_MODE_WRONLY, MPI_INFO_NULL, &file) != MPI_SUCCESS;
  PetscCall(SumFacOnAnyRank(mesh->comm, &failed));
  PetscCheck(!failed, mesh->comm, PETSC_ERR_FILE_OPEN, "The file %s cannot be written by all ranks: put it in a folder that they share", filename);

  PetscCall(PetscMalloc1(SUMFAC_VTU_CHUNK_BYTES, &chunk));
  PetscCall(SumFacGeometryCreate(mesh->patched, &points, SUMFAC_POSITIONS, &writer.geometry));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(mesh->comm, WriteDataAndClose(&writer, &file, chunk));
  PetscCall(SumFacGeometryDestroy(&writer.geometry));
  PetscCall(PetscFree(chunk));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
