/* What the sections of a Gmsh file hold, in Gmsh's own terms. */
#pragma once

#include "io/celllist.h"
#include "io/gmshscan.h"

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

/* Each array grows as it is read, so a damaged count cannot ask for much memory. */
typedef struct {
  bool isFormat2; /* else it is 4.1 */

  size_t    nodes, nodeCapacity;
  GmshNode *node; /* by ascending tag */

  size_t         pairs, pairCapacity;
  HexVertexPair *pair; /* of nodes, by their indices */

  size_t       elements, elementCapacity;
  GmshElement *element;
  size_t       elementNodes, elementNodeCapacity;
  int32_t     *elementNode; /* the nodes of all elements, as indices into `node` */

  size_t          memberships, membershipCapacity;
  GmshMembership *membership; /* sorted by entity */

  size_t    groups, groupCapacity;
  HexGroup *group; /* those that have names */
} GmshContents;

/* `contents` comes in zeroed; destroy it even on failure. */
PetscErrorCode GmshReadSections(GmshScanner *scanner, GmshContents *contents);
PetscErrorCode GmshContentsDestroy(GmshContents *contents);
