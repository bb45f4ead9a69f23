/*
  Renumbers and scales the entries of an operator on their way into a matrix.

  Terms on faces reach nodes of other ranks that are no ghosts. So a first pass over the pattern lists the remote nodes, their owners
  send what the map says of them, and a second pass maps each block. Nodes are named by their global indices in the operator's own order.
*/
#include "mat/entrymap.h"

typedef struct {
  SumFacDofs dofs;
  Mat        target;
  PetscInt   remotes;
  PetscInt  *remote; /* after the first pass, sorted and without duplicates */
  size_t     remoteCapacity;

  /* The map of the owned nodes, followed by that of the remote ones. */
  PetscInt *index;
  PetscInt *columnIndex;
  double   *left;
  double   *right;
} Mapper;

static bool IsOwned(SumFacDofs dofs, PetscInt node)
{
  return node >= dofs->first && node < dofs->first + dofs->owned;
}

static PetscErrorCode NoteRemoteNodes(Mapper *mapper, PetscInt count, const PetscInt nodes[])
{
  PetscFunctionBegin;
  if ((size_t)mapper->remotes + count > mapper->remoteCapacity) { /* most items are duplicates, so they go before the list grows */
    PetscCall(PetscSortRemoveDupsInt(&mapper->remotes, mapper->remote));
    PetscCall(SumFacGrow(sizeof(PetscInt), 2 * ((size_t)mapper->remotes + count), &mapper->remoteCapacity, &mapper->remote));
  }
  for (PetscInt i = 0; i < count; i++)
    if (nodes[i] >= 0 && !IsOwned(mapper->dofs, nodes[i])) mapper->remote[mapper->remotes++] = nodes[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteBlock(void *mapper, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[],
                                PETSC_UNUSED const PetscScalar values[])
{
  PetscFunctionBegin;
  PetscCall(NoteRemoteNodes(mapper, m, rows));
  PetscCall(NoteRemoteNodes(mapper, n, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListRemoteNodes(SumFacOperator op, const PetscInt global[], Mapper *mapper)
{
  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(PetscInt), 1, &mapper->remoteCapacity, &mapper->remote)); /* PETSc takes no NULL for an empty list */
  PetscCall(SumFacOperatorVisitBlocks(op, global, false, NoteBlock, mapper));
  PetscCall(PetscSortRemoveDupsInt(&mapper->remotes, mapper->remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FetchFromOwners(PetscSF sf, MPI_Datatype unit, const void *owned, void *remote)
{
  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(sf, unit, owned, remote, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, unit, owned, remote, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtendMapToRemoteNodes(SumFacEntryMap map, Mapper *mapper)
{
  const SumFacDofs dofs  = mapper->dofs;
  const size_t     nodes = (size_t)dofs->owned + mapper->remotes + 1; /* never 0, so that the arrays exist */
  PetscLayout      layout;
  PetscSF          sf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(nodes, &mapper->left, nodes, &mapper->right, nodes, &mapper->index, nodes, &mapper->columnIndex));
  for (int32_t i = 0; i < dofs->owned; i++) {
    mapper->index[i]       = map.index[i];
    mapper->columnIndex[i] = map.columnIndex ? map.columnIndex[i] : map.index[i];
    mapper->left[i]        = map.left ? map.left[i] : 1;
    mapper->right[i]       = map.right ? map.right[i] : 1;
  }
  PetscCall(PetscLayoutCreateFromSizes(dofs->comm, dofs->owned, dofs->total, 1, &layout));
  PetscCall(PetscSFCreate(dofs->comm, &sf));
  PetscCall(PetscSFSetGraphLayout(sf, layout, mapper->remotes, NULL, PETSC_COPY_VALUES, mapper->remote));
  PetscCall(FetchFromOwners(sf, MPIU_INT, mapper->index, mapper->index + dofs->owned));
  PetscCall(FetchFromOwners(sf, MPIU_INT, mapper->columnIndex, mapper->columnIndex + dofs->owned));
  PetscCall(FetchFromOwners(sf, MPI_DOUBLE, mapper->left, mapper->left + dofs->owned));
  PetscCall(FetchFromOwners(sf, MPI_DOUBLE, mapper->right, mapper->right + dofs->owned));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the new index and the factor of each node, as a row or as a column. */
static PetscErrorCode MapNodes(const Mapper *mapper, bool asColumns, PetscInt count, const PetscInt nodes[], PetscInt index[], double factor[])
{
  const PetscInt *indexOfNode  = asColumns ? mapper->columnIndex : mapper->index;
  const double   *factorOfNode = asColumns ? mapper->right : mapper->left;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    PetscInt item;

    index[i]  = -1;
    factor[i] = 0;
    if (nodes[i] < 0) continue;
    if (IsOwned(mapper->dofs, nodes[i])) {
      item = nodes[i] - mapper->dofs->first;
    } else {
      PetscCall(PetscFindInt(nodes[i], mapper->remotes, mapper->remote, &item));
      PetscCheck(item >= 0, PETSC_COMM_SELF, PETSC_ERR_PLIB, "An operator has an entry outside its pattern");
      item += mapper->dofs->owned;
    }
    index[i]  = indexOfNode[item];
    factor[i] = factorOfNode[item];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMappedBlock(void *ctx, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[], const PetscScalar values[])
{
  const Mapper *mapper = ctx;
  PetscInt     *newRows, *newColumns;
  double       *left, *right, *scaled;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5((size_t)m * n, &scaled, m, &left, n, &right, m, &newRows, n, &newColumns));
  PetscCall(MapNodes(mapper, false, m, rows, newRows, left));
  PetscCall(MapNodes(mapper, true, n, columns, newColumns, right));
  for (ptrdiff_t i = 0; i < m; i++)
    for (ptrdiff_t j = 0; j < n; j++) scaled[i * n + j] = left[i] * values[i * n + j] * right[j];
  PetscCall(MatSetValues(mapper->target, m, newRows, n, newColumns, scaled, ADD_VALUES));
  PetscCall(PetscFree5(scaled, left, right, newRows, newColumns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorAddMappedEntries(SumFacOperator op, SumFacEntryMap map, bool values, Mat target)
{
  Mapper    mapper = {.dofs = op->dofs, .target = target};
  PetscInt *global;

  PetscFunctionBegin;
  PetscCall(SumFacDofsGlobalIndices(op->dofs, false, &global));
  PetscCall(ListRemoteNodes(op, global, &mapper));
  PetscCall(ExtendMapToRemoteNodes(map, &mapper));
  PetscCall(SumFacOperatorVisitBlocks(op, global, values, AddMappedBlock, &mapper));
  PetscCall(PetscFree4(mapper.left, mapper.right, mapper.index, mapper.columnIndex));
  PetscCall(PetscFree(mapper.remote));
  PetscCall(PetscFree(global));
  PetscFunctionReturn(PETSC_SUCCESS);
}
