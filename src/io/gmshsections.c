/* Goes through the sections of a Gmsh file, and reads the small ones. The comment above each reader gives the layout of its section. */
#include "io/gmshsections.h"

enum {
  ENTRIES_OF_AFFINE_MAP = 16,
  ONE_IN_OTHER_ORDER    = 1 << 24 /* the integer 1, with its bytes reversed */
};

/*
  The version, whether the file is binary, and the bytes of a size. A binary file goes on with the integer 1, which shows its byte order.
  This section starts each of the files of a split mesh.
*/
static PetscErrorCode ReadFormat(GmshScanner *scanner, GmshContents *contents)
{
  int64_t binary, bytesOfSize;
  int64_t one = 1;
  double  version;

  PetscFunctionBegin;
  scanner->binary           = false;
  scanner->swapsBytes       = false;
  contents->firstNodeOfFile = contents->nodes;
  PetscCall(GmshReadReals(scanner, 1, &version));
  PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &binary));
  PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &bytesOfSize));
  GmshSkipLine(scanner);
  if (version >= 2 && version < 3) contents->format = GMSH_FORMAT_2;
  else if (version == 4) contents->format = GMSH_FORMAT_40;
  else if (version == 4.1) contents->format = GMSH_FORMAT_41;
  else SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "The file %s has Gmsh's format %.1f: save it with -format msh41 or msh22", scanner->filename, version);
  scanner->binary = binary != 0;
  if (!scanner->binary) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GmshReadInteger(scanner, GMSH_INT, &one));
  PetscCheck((one == 1 || one == ONE_IN_OTHER_ORDER) && (bytesOfSize == 8 || (bytesOfSize == 4 && contents->format == GMSH_FORMAT_41)),
             PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "The binary file %s is damaged, or was copied as text: save it again", scanner->filename);
  scanner->swapsBytes  = one == ONE_IN_OTHER_ORDER;
  scanner->bytesOfSize = (int)bytesOfSize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each file of a split mesh repeats the names. */
static bool IsNamedAlready(const GmshContents *contents, const HexGroup *group)
{
  if (contents->firstNodeOfFile == 0) return false;
  for (size_t g = 0; g < contents->groups; g++)
    if (contents->group[g].dim == group->dim && contents->group[g].id == group->id) return true;
  return false;
}

/* A count, then for each group: its dimension, which format 2.0 leaves out, its number, and its name in quotes. */
static PetscErrorCode ReadPhysicalNames(GmshScanner *scanner, GmshContents *contents)
{
  int64_t count;

  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &count));
  for (int64_t i = 0; i < count; i++) {
    HexGroup group;
    int64_t  dim = GMSH_UNKNOWN_DIMENSION, id;
    size_t   length;

    PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &id));
    GmshSkipBlanks(scanner);
    if (*scanner->at != '"') {
      dim = id;
      PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &id));
      GmshSkipBlanks(scanner);
    }
    if (!GmshSkipText(scanner, "\"")) PetscCall(GmshRefuse(scanner, "a name in quotes"));
    length = strcspn(scanner->at, "\"\r\n");
    group  = (HexGroup){.dim = (int)dim, .id = (PetscInt)id};
    memcpy(group.name, scanner->at, PetscMin(length, sizeof(group.name) - 1));
    GmshSkipLine(scanner);
    if (IsNamedAlready(contents, &group)) continue;
    PetscCall(SumFacGrow(sizeof(group), contents->groups + 1, &contents->groupCapacity, &contents->group));
    contents->group[contents->groups++] = group;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Of a periodic link: a dimension and two entities, an affine map, and the count of its pairs. Format 4.1 gives the size of the map.
  The others may leave it out, and announce it by the word "Affine", or in binary by -1.
*/
static PetscErrorCode ReadHeadOfLink(GmshScanner *scanner, const GmshContents *contents, int64_t *pairs)
{
  int64_t entriesOfMap = 0;

  PetscFunctionBegin;
  PetscCall(GmshSkipIntegers(scanner, GMSH_INT, 3));
  if (contents->format == GMSH_FORMAT_41) PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &entriesOfMap));
  else if (scanner->binary) {
    PetscCall(GmshReadInteger(scanner, GMSH_SIZE, pairs));
    if (*pairs != -1) PetscFunctionReturn(PETSC_SUCCESS);
    entriesOfMap = ENTRIES_OF_AFFINE_MAP;
  } else {
    GmshSkipBlanks(scanner);
    if (*scanner->at == 'A') GmshSkipLine(scanner);
  }
  PetscCall(GmshReadReals(scanner, entriesOfMap, NULL));
  PetscCall(GmshReadInteger(scanner, GMSH_SIZE, pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A count of links, then for each: its head, and pairs of a node and its master. Before format 4.0 this section is always text. */
static PetscErrorCode ReadPeriodicLinks(GmshScanner *scanner, GmshContents *contents)
{
  const bool binary = scanner->binary;
  int64_t    links, pairs;

  PetscFunctionBegin;
  if (contents->format < GMSH_FORMAT_40) scanner->binary = false;
  PetscCall(GmshReadInteger(scanner, GmshWidthOfTag(contents), &links));
  for (int64_t link = 0; link < links; link++) {
    PetscCall(ReadHeadOfLink(scanner, contents, &pairs));
    for (int64_t pair = 0; pair < pairs; pair++) {
      PetscCall(SumFacGrow(sizeof(*contents->pair), contents->pairs + 1, &contents->pairCapacity, &contents->pair));
      PetscCall(GmshReadIntegers(scanner, GmshWidthOfTag(contents), 2, contents->pair[contents->pairs++]));
    }
  }
  scanner->binary = binary;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsInSection(const GmshScanner *scanner, const char name[])
{
  return strcmp(scanner->section, name) == 0;
}

/* Skips the line that ends the section if it comes next, and says whether it did. Format 1 writes it in capitals. */
static bool SkipEndOfSection(GmshScanner *scanner)
{
  GmshScanner ahead = *scanner;

  if (!GmshSkipText(&ahead, "$End") && !GmshSkipText(&ahead, "$END")) return false;
  if (!GmshSkipText(&ahead, scanner->section)) return false;
  scanner->at = ahead.at;
  return true;
}

static PetscErrorCode SkipSection(GmshScanner *scanner)
{
  PetscFunctionBegin;
  while (!SkipEndOfSection(scanner)) {
    const char *next = scanner->at < scanner->end ? memchr(scanner->at + 1, '$', scanner->end - scanner->at - 1) : NULL;

    scanner->at = next ? next : scanner->end;
    if (!next) PetscCall(GmshRefuse(scanner, "the end of the section"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads from behind the line $Name to behind $EndName. */
static PetscErrorCode ReadSection(GmshScanner *scanner, GmshContents *contents)
{
  PetscFunctionBegin;
  if (IsInSection(scanner, "MeshFormat")) PetscCall(ReadFormat(scanner, contents));
  else if (IsInSection(scanner, "PhysicalNames")) PetscCall(ReadPhysicalNames(scanner, contents));
  else if (IsInSection(scanner, "Entities")) PetscCall(GmshReadEntities(scanner, contents, false));
  else if (IsInSection(scanner, "PartitionedEntities")) PetscCall(GmshReadEntities(scanner, contents, true));
  else if (IsInSection(scanner, "Nodes") || IsInSection(scanner, "NOD")) PetscCall(GmshReadNodes(scanner, contents, false));
  else if (IsInSection(scanner, "ParametricNodes")) PetscCall(GmshReadNodes(scanner, contents, true));
  else if (IsInSection(scanner, "Elements") || IsInSection(scanner, "ELM")) PetscCall(GmshReadElements(scanner, contents));
  else if (IsInSection(scanner, "Periodic")) PetscCall(ReadPeriodicLinks(scanner, contents));
  else {
    PetscCall(SkipSection(scanner));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  GmshSkipBlanks(scanner);
  if (!SkipEndOfSection(scanner)) PetscCall(GmshRefuse(scanner, "the end of the section"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadSections(GmshScanner *scanner, GmshContents *contents)
{
  PetscFunctionBegin;
  GmshSkipBlanks(scanner);
  while (scanner->at < scanner->end) {
    /* As Gmsh does, ignore the lines between sections. */
    const bool startsSection = GmshSkipText(scanner, "$");
    const int  length        = (int)strcspn(scanner->at, " \t\r\n");

    (void)snprintf(scanner->section, sizeof(scanner->section), "%.*s", length, scanner->at);
    GmshSkipLine(scanner);
    if (startsSection) PetscCall(ReadSection(scanner, contents));
    GmshSkipBlanks(scanner);
  }
  if (contents->firstNodeOfFile > 0) PetscCall(GmshMergeNodesOfFiles(contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshContentsDestroy(GmshContents *contents)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(contents->node));
  PetscCall(PetscFree(contents->element));
  PetscCall(PetscFree(contents->elementNode));
  PetscCall(PetscFree(contents->pair));
  PetscCall(PetscFree(contents->membership));
  PetscCall(PetscFree(contents->group));
  for (int dim = 0; dim <= 3; dim++) PetscCall(PetscFree(contents->partition[dim]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
