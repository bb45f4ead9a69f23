/* What the sections of a Gmsh file hold, in Gmsh's own terms. */
#pragma once

#include "io/celllist.h"
#include "io/gmshscan.h"

typedef enum {
  GMSH_FORMAT_1,
  GMSH_FORMAT_2, /* 2.0 to 2.2 */
  GMSH_FORMAT_40,
  GMSH_FORMAT_41
} GmshFormat;

enum {
  GMSH_GHOSTS            = -1, /* in place of a group: the entity holds copies of the cells of another partition */
  GMSH_UNKNOWN_DIMENSION = -1  /* of a named group in format 2.0 */
};

typedef struct {
  int64_t tag; /* its number in the file */
  double  x[3];
} GmshNode;

/* Says that an entity of the geometry (a point, curve, surface or volume) is in a physical group. */
typedef struct {
  int64_t dim, tag; /* of the entity */
  int64_t group;
} GmshMembership;

/* An element that is in several groups is listed once for each, as format 2.2 does. */
typedef struct {
  int64_t  number;
  int      type;
  PetscInt group;     /* 0 for none */
  size_t   firstNode; /* in elementNode */
} GmshElement;

/* No array is larger than the file can fill, so a damaged count cannot ask for much memory. */
typedef struct {
  GmshFormat format;

  size_t    nodes, nodeCapacity;
  GmshNode *node; /* by ascending tag */

  /* The files of a mesh that is split by partitions follow each other. Each has nodes of its own, until all are merged at the end. */
  size_t firstNodeOfFile;

  size_t       elements, elementCapacity;
  GmshElement *element; /* without points */
  size_t       elementNodes, elementNodeCapacity;
  int32_t     *elementNode; /* the nodes of all elements, as indices into `node` */

  size_t pairs, pairCapacity;
  int64_t (*pair)[2]; /* the tags of a node and of its master in a period */

  size_t          memberships, membershipCapacity;
  GmshMembership *membership; /* sorted by entity */

  size_t    groups, groupCapacity;
  HexGroup *group; /* those that have names */

  /* Partitions that some entity lies in, by the dimension of the entity and with repeats */
  size_t    partitions[4], partitionCapacity[4];
  PetscInt *partition[4];
} GmshContents;

/* `contents` comes in zeroed; destroy it even on failure. */
PetscErrorCode GmshReadSections(GmshScanner *scanner, GmshContents *contents);
PetscErrorCode GmshContentsDestroy(GmshContents *contents);

/* The readers of single sections start behind the line $Name, and stop before $EndName. */
PetscErrorCode GmshReadEntities(GmshScanner *scanner, GmshContents *contents, bool partitioned);
PetscErrorCode GmshReadNodes(GmshScanner *scanner, GmshContents *contents, bool parametric);
PetscErrorCode GmshReadElements(GmshScanner *scanner, GmshContents *contents);

/* Reads the number of a physical group. */
PetscErrorCode GmshReadGroup(GmshScanner *scanner, int64_t *group);

/* Returns how many groups an entity is in. Its memberships follow each other from `first` on. */
size_t GmshFindMemberships(const GmshContents *contents, int64_t dim, int64_t tag, const GmshMembership *first[]);

/* The index of a node of the latest file, or -1. */
int32_t GmshFindNode(const GmshContents *contents, int64_t tag);

/* After the last of several files: nodes with the same tag become one, and all count as of one file. */
PetscErrorCode GmshMergeNodesOfFiles(GmshContents *contents);

/* How a binary file holds the tag of a node or an element. */
static inline GmshWidth GmshWidthOfTag(const GmshContents *contents)
{
  return contents->format == GMSH_FORMAT_41 ? GMSH_SIZE : GMSH_INT;
}

static inline int GmshCompareIntegers(int64_t a, int64_t b)
{
  if (a == b) return 0;
  return a < b ? -1 : 1;
}
