/* Turns any parallel numbering of nodes into the one that dofs.h draws: skeleton, interiors, ghosts, fixed nodes. */
#include "space/dofs.h"

/* The state of a node is its kind, which is negative, until the node gets its index. */
enum {
  UNUSED   = SUMFAC_VOID,
  SKELETON = -2,
  INTERIOR = -3,
  GHOST    = -4,
  FIXED    = -5 /* a fixed node has the state FIXED - tag */
};

/* The arguments of SumFacDofsNumber(), and the result so far. */
typedef struct {
  PetscSF            sf;
  int32_t            count;
  int32_t           *state;
  size_t             places;
  int32_t           *index;
  PetscInt           interiors;
  const SumFacRange *interior;
  int32_t            next; /* the index that the next node gets */
} Numbering;

/* The ranks that share a node agree on whether it is used and whether it is fixed. Its state becomes UNUSED, SKELETON or fixed. */
static PetscErrorCode AgreeOnNodes(const Numbering *numbering)
{
  const int32_t  count = numbering->count;
  const int32_t *index = numbering->index;
  int32_t       *state = numbering->state;

  PetscFunctionBegin;
  /* One maximum settles both questions: it is 0 for an unused node, 1 for a used one, and 2 + tag for a fixed one. */
  for (int32_t i = 0; i < count; i++)
    if (state[i] > 0) state[i]++;
  for (size_t place = 0; place < numbering->places; place++)
    if (index[place] != SUMFAC_VOID) state[index[place]] = PetscMax(state[index[place]], 1);
  PetscCall(PetscSFReduceBegin(numbering->sf, MPI_INT, state, state, MPI_MAX));
  PetscCall(PetscSFReduceEnd(numbering->sf, MPI_INT, state, state, MPI_MAX));
  PetscCall(PetscSFBcastBegin(numbering->sf, MPI_INT, state, state, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(numbering->sf, MPI_INT, state, state, MPI_REPLACE));
  for (int32_t i = 0; i < count; i++) {
    if (state[i] == 0) state[i] = UNUSED;
    else if (state[i] == 1) state[i] = SKELETON;
    else state[i] = FIXED - (state[i] - 2);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkGhosts(const Numbering *numbering)
{
  const PetscInt *leaf;
  PetscInt        leaves;

  PetscFunctionBegin;
  PetscCall(PetscSFGetGraph(numbering->sf, NULL, &leaves, &leaf, NULL));
  for (PetscInt l = 0; l < leaves; l++) {
    const PetscInt node = leaf ? leaf[l] : l;

    if (numbering->state[node] == SKELETON) numbering->state[node] = GHOST;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether all nodes of all interiors are owned unknowns. */
static bool InteriorsAreOwned(const Numbering *numbering)
{
  const int32_t *index = numbering->index;

  for (PetscInt p = 0; p < numbering->interiors; p++)
    for (size_t place = numbering->interior[p].first; place < numbering->interior[p].end; place++)
      if (index[place] == SUMFAC_VOID || numbering->state[index[place]] != SKELETON) return false;
  return true;
}

static void MarkInteriors(const Numbering *numbering)
{
  for (PetscInt p = 0; p < numbering->interiors; p++)
    for (size_t place = numbering->interior[p].first; place < numbering->interior[p].end; place++)
      numbering->state[numbering->index[place]] = INTERIOR;
}

/* Numbers the nodes of one kind in the order in which the places first name them. */
static void NumberNodesOfKind(Numbering *numbering, int32_t kind)
{
  const int32_t *index = numbering->index;
  int32_t       *state = numbering->state;
  int32_t        next  = numbering->next;

  for (size_t place = 0; place < numbering->places; place++)
    if (index[place] != SUMFAC_VOID && state[index[place]] == kind) state[index[place]] = next++;
  numbering->next = next;
}

/* The skeleton ends with the nodes that this rank owns, but only other ranks use. */
static void NumberSkeleton(Numbering *numbering)
{
  const int32_t count = numbering->count;
  int32_t      *state = numbering->state;

  NumberNodesOfKind(numbering, SKELETON);
  for (int32_t i = 0; i < count; i++)
    if (state[i] == SKELETON) state[i] = numbering->next++;
}

static void NumberInteriors(Numbering *numbering)
{
  int32_t next = numbering->next;

  for (PetscInt p = 0; p < numbering->interiors; p++)
    for (size_t place = numbering->interior[p].first; place < numbering->interior[p].end; place++) numbering->state[numbering->index[place]] = next++;
  numbering->next = next;
}

/* Numbers the fixed nodes and lists their tags. As they come last, the same pass gives each place its new index. */
static PetscErrorCode NumberFixedAndRenamePlaces(Numbering *numbering, int32_t *tag[])
{
  int32_t *index    = numbering->index;
  int32_t *state    = numbering->state;
  size_t   fixed    = 0;
  size_t   capacity = 0;

  PetscFunctionBegin;
  *tag = NULL;
  for (size_t place = 0; place < numbering->places; place++) {
    const int32_t node = index[place];

    if (node == SUMFAC_VOID) continue;
    if (state[node] <= FIXED) {
      PetscCall(SumFacGrow(sizeof(**tag), fixed + 1, &capacity, tag));
      (*tag)[fixed++] = FIXED - state[node];
      state[node]     = numbering->next++;
    }
    index[place] = state[node];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each ghost learns its new index on the rank that owns it. */
static PetscErrorCode CreateDofs(const Numbering *numbering, int32_t owned, int32_t ghosts, SumFacDofs *dofs)
{
  const PetscInt    *leaf;
  const PetscSFNode *root;
  PetscInt           leaves;
  int32_t           *indexAtOwner;
  PetscSFNode       *remote;

  PetscFunctionBegin;
  PetscCall(PetscSFGetGraph(numbering->sf, NULL, &leaves, &leaf, &root));
  PetscCall(PetscMalloc2(numbering->count, &indexAtOwner, ghosts, &remote));
  PetscCall(PetscSFBcastBegin(numbering->sf, MPI_INT, numbering->state, indexAtOwner, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(numbering->sf, MPI_INT, numbering->state, indexAtOwner, MPI_REPLACE));
  for (PetscInt l = 0; l < leaves; l++) {
    const PetscInt node  = leaf ? leaf[l] : l;
    const int32_t  ghost = numbering->state[node] - owned;

    if (ghost >= 0 && ghost < ghosts) remote[ghost] = (PetscSFNode){.rank = root[l].rank, .index = indexAtOwner[node]};
  }
  PetscCall(SumFacDofsCreate(PetscObjectComm((PetscObject)numbering->sf), owned, ghosts, remote, dofs));
  PetscCall(PetscFree2(indexAtOwner, remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDofsNumber(PetscSF sf, int32_t count, int32_t state[], size_t places, int32_t index[], PetscInt interiors,
                                const SumFacRange interior[], SumFacDofs *dofs)
{
  Numbering numbering = {.sf = sf, .count = count, .state = state, .places = places, .index = index, .interiors = interiors, .interior = interior};
  PetscInt  leaves;
  int32_t   skeleton, owned, ghosts;
  int32_t  *tag;

  PetscFunctionBegin;
  PetscCall(AgreeOnNodes(&numbering));
  PetscCall(MarkGhosts(&numbering));
  /* The patches of a batch must be alike, so one interior with a fixed node or a ghost makes all of them part of the skeleton. */
  if (!InteriorsAreOwned(&numbering)) numbering.interiors = 0;
  MarkInteriors(&numbering);

  NumberSkeleton(&numbering);
  skeleton = numbering.next;
  NumberInteriors(&numbering);
  owned = numbering.next;
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, NULL, NULL));
  if (leaves > 0) NumberNodesOfKind(&numbering, GHOST);
  ghosts = numbering.next - owned;
  PetscCall(NumberFixedAndRenamePlaces(&numbering, &tag));
  /* What still has its kind is a ghost or a fixed node that only other ranks use. */
  for (int32_t i = 0; i < count; i++) state[i] = PetscMax(state[i], SUMFAC_VOID);

  PetscCall(CreateDofs(&numbering, owned, ghosts, dofs));
  (*dofs)->skeleton = skeleton;
  (*dofs)->fixed    = numbering.next - owned - ghosts;
  (*dofs)->tag      = tag;
  PetscFunctionReturn(PETSC_SUCCESS);
}
