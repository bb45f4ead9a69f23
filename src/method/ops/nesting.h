/*
  How the cells of one mesh, the inner one, lie within those of another on the same base, the outer one.

  The outer cell that holds an inner one is its ancestor, and may be on any rank. Each rank has one leaf of a star forest for each
  distinct ancestor of its cells, so data travel once for a whole family:

      inner cells   0  1  2  3   4   5  6
                     \ |  | /    |    \ /
      leaves            0        1     2       on the rank of the inner cells
                        |        |     |
      outer cells       roots of `sf`          on their own ranks
*/
#pragma once

#include "method/method.h"

typedef struct {
  PetscInt index; /* in the inner mesh */
  HexCell  cell;
  int      ancestorRefinement;
  PetscInt leaf; /* that stands for the ancestor */
} HexNestedCell;

typedef struct {
  PetscInt       cells; /* of this rank that have an ancestor */
  HexNestedCell *nested;
  PetscInt       leaves;
  PetscSF        sf;
} HexNesting;

typedef enum {
  HEX_SMALLER_CELLS,         /* an ancestor is larger than its cell */
  HEX_SMALLER_OR_EQUAL_CELLS /* a cell that both meshes have is its own ancestor */
} HexNestingKind;

/* Collective. The nested cells keep the order of the inner mesh. */
PetscErrorCode HexNestingCreate(HexMesh inner, HexMesh outer, HexNestingKind kind, HexNesting *nesting);
PetscErrorCode HexNestingDestroy(HexNesting *nesting);

/* Collective. Copies `count` items of a type from each outer cell to its leaves. */
PetscErrorCode HexNestingFetch(const HexNesting *nesting, MPI_Datatype type, int count, const void *ofOuter, void *ofLeaf);

/* Collective. Adds `count` doubles from each leaf to its outer cell. */
PetscErrorCode HexNestingAdd(const HexNesting *nesting, int count, const void *ofLeaf, void *ofOuter);

/* In direction d: the Lagrange polynomials of some nodes of the ancestor, at some points of the cell. */
void HexTabulateAncestor(const HexNestedCell *nested, int d, const SumFacRule *nodes, const SumFacRule *points, SumFacTable *table);

/*
  In direction d: the Lagrange polynomials of some nodes of the cell, at some points of the ancestor. `holds` tells which of those points
  lie in the cell, and the values at the others are zero. A point between two cells lies in the upper one.
*/
void HexTabulateDescendant(const HexNestedCell *nested, int d, const SumFacRule *nodes, const SumFacRule *points, SumFacTable *table, bool holds[]);
