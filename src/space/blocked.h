/* Continuous spaces on patches that are found in a mesh of cells (see mesh/blocks.h), and not made by refining. */
#pragma once

#include "mesh/blocks.h"
#include "space/space.h"

/* The cells of one rank, known only by their provisional nodes. */
typedef struct {
  int        components;
  SumFacRule nodes;
  int32_t    cells;
  int32_t   *node;     /* [cell][component][lexicographic node in the cell's own axes] */
  bool      *isShared; /* of each provisional node: another rank has it too. With it, the blocks of all ranks line up more often. */
  bool       mayTurn;  /* if not, only cells whose axes agree form blocks */
} SumFacCellNodeList;

/* Collective. The space has its provisional nodes, and is yet to be numbered. Its mesh has no geometry. The caller resets `blocks`. */
PetscErrorCode SumFacSpaceCreateOnBlocks(MPI_Comm comm, int dim, const SumFacCellNodeList *list, SumFacBlocks *blocks, SumFacSpace *space);

/* Collective, on a numbered space. Lowers the `halvings` of its mesh to those that give good coarse spaces. */
PetscErrorCode SumFacSpaceLimitHalvings(SumFacSpace space);
