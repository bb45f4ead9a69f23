/* Turns any parallel numbering of nodes into the one that dofs.h draws: skeleton, interiors, ghosts, fixed nodes. */
#include "space/dofs.h"

/* The state of a node is its kind, which is negative, until the node gets its index. */
enum {
  UNUSED   = SUMFAC_VOID,
  SKELETON = -2,
  GHOST    = -3,
  FIXED    = -4 /* a fixed node has the state FIXED - tag */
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
  int32_t            next;  /* the index that the next node gets */
  int32_t            owned; /* nodes, once the ghosts are marked */
} Numbering;

/* The ranks that share a node agree on whether it is used and whether it is fixed. Its state becomes UNUSED, SKELETON or fixed. */
static PetscErrorCode AgreeOnNodes(Numbering *numbering)
{
  const int32_t  count    = numbering->count;
  const size_t   places   = numbering->places;
  const int32_t *index    = numbering->index;
  int32_t       *state    = numbering->state;
  int32_t        unknowns = 0;

  PetscFunctionBegin;
  /* One maximum settles both questions: it is 0 for an unused node, 1 for a used one, and 2 + tag for a fixed one. */
#pragma omp simd
  for (int32_t i = 0; i < count; i++) state[i] += state[i] > 0 ? 1 : 0;
  for (size_t place = 0; place < places; place++)
    if (index[place] != SUMFAC_VOID) state[index[place]] = PetscMax(state[index[place]], 1);
  PetscCall(PetscSFReduceBegin(numbering->sf, MPI_INT, state, state, MPI_MAX));
  PetscCall(PetscSFReduceEnd(numbering->sf, MPI_INT, state, state, MPI_MAX));
  PetscCall(PetscSFBcastBegin(numbering->sf, MPI_INT, state, state, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(numbering->sf, MPI_INT, state, state, MPI_REPLACE));
#pragma omp simd reduction(+ : unknowns)
  for (int32_t i = 0; i < count; i++) {
    const int32_t agreed = state[i];
    int32_t       kind   = FIXED - (agreed - 2);

    if (agreed == 0) kind = UNUSED;
    if (agreed == 1) kind = SKELETON;
    state[i] = kind;
    unknowns += agreed == 1 ? 1 : 0;
  }
  numbering->owned = unknowns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkGhosts(Numbering *numbering)
{
  const PetscInt *leaf;
  PetscInt        leaves;

  PetscFunctionBegin;
  PetscCall(PetscSFGetGraph(numbering->sf, NULL, &leaves, &leaf, NULL));
  for (PetscInt l = 0; l < leaves; l++) {
    const PetscInt node = leaf ? leaf[l] : l;

    if (numbering->state[node] != SKELETON) continue;
    numbering->state[node] = GHOST;
    numbering->owned--;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether all nodes of all interiors are owned unknowns. */
static bool InteriorsAreOwned(const Numbering *numbering)
{
  const int32_t *index = numbering->index;
  const int32_t *state = numbering->state;

  for (PetscInt p = 0; p < numbering->interiors; p++)
    for (size_t place = numbering->interior[p].first; place < numbering->interior[p].end; place++)
      if (index[place] == SUMFAC_VOID || state[index[place]] != SKELETON) return false;
  return true;
}

/* The interiors end the owned nodes. They hold most places, which get their new index at once and are not visited again. Returns their start. */
static int32_t NumberInteriors(const Numbering *numbering)
{
  int32_t *index = numbering->index;
  int32_t *state = numbering->state;
  int32_t  first = numbering->owned;
  int32_t  next;

  for (PetscInt p = 0; p < numbering->interiors; p++) first -= (int32_t)(numbering->interior[p].end - numbering->interior[p].first);
  next = first;
  for (PetscInt p = 0; p < numbering->interiors; p++) {
    const SumFacRange interior = numbering->interior[p];

    for (size_t place = interior.first; place < interior.end; place++) {
      state[index[place]] = next;
      index[place]        = next++;
    }
  }
  return first;
}

/* The places between interior p - 1 and interior p. With p from 0 to the number of interiors, these are all the other places. */
static SumFacRange GetPlacesBefore(const Numbering *numbering, PetscInt p)
{
  SumFacRange range = {.first = 0, .end = numbering->places};

  if (p > 0) range.first = numbering->interior[p - 1].end;
  if (p < numbering->interiors) range.end = numbering->interior[p].first;
  return range;
}

/* Numbers the nodes of one kind in the order in which the places first name them. */
static void NumberNodesOfKind(Numbering *numbering, int32_t kind)
{
  const int32_t *index = numbering->index;
  int32_t       *state = numbering->state;
  int32_t        next  = numbering->next;

  for (PetscInt p = 0; p <= numbering->interiors; p++) {
    const SumFacRange range = GetPlacesBefore(numbering, p);

    for (size_t place = range.first; place < range.end; place++)
      if (index[place] != SUMFAC_VOID && state[index[place]] == kind) state[index[place]] = next++;
  }
  numbering->next = next;
}

/* The skeleton ends with the nodes that this rank owns, but only other ranks use. */
static void NumberSkeleton(Numbering *numbering, int32_t skeleton)
{
  int32_t *state = numbering->state;

  NumberNodesOfKind(numbering, SKELETON);
  if (numbering->next == skeleton) return;
  for (int32_t i = 0; i < numbering->count; i++)
    if (state[i] == SKELETON) state[i] = numbering->next++;
}

/* Numbers the fixed nodes and lists their tags. As they come last, the same pass gives each place outside the interiors its new index. */
static PetscErrorCode NumberFixedAndRenamePlaces(Numbering *numbering, int32_t *tag[])
{
  int32_t *index    = numbering->index;
  int32_t *state    = numbering->state;
  size_t   fixed    = 0;
  size_t   capacity = 0;

  PetscFunctionBegin;
  *tag = NULL;
  for (PetscInt p = 0; p <= numbering->interiors; p++) {
    const SumFacRange range = GetPlacesBefore(numbering, p);

    for (size_t place = range.first; place < range.end; place++) {
      const int32_t node = index[place];

      if (node == SUMFAC_VOID) continue;
      if (state[node] <= FIXED) {
        PetscCall(SumFacGrow(sizeof(**tag), fixed + 1, &capacity, tag));
        (*tag)[fixed++] = FIXED - state[node];
        state[node]     = numbering->next++;
      }
      index[place] = state[node];
    }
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

  skeleton = NumberInteriors(&numbering);
  NumberSkeleton(&numbering, skeleton);
  owned          = numbering.owned;
  numbering.next = owned;
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, NULL, NULL));
  if (leaves > 0) NumberNodesOfKind(&numbering, GHOST);
  ghosts = numbering.next - owned;
  PetscCall(NumberFixedAndRenamePlaces(&numbering, &tag));
  /* What still has its kind is a ghost or a fixed node that only other ranks use. */
#pragma omp simd
  for (int32_t i = 0; i < count; i++) state[i] = PetscMax(state[i], SUMFAC_VOID);

  PetscCall(CreateDofs(&numbering, owned, ghosts, dofs));
  (*dofs)->skeleton = skeleton;
  (*dofs)->fixed    = numbering.next - owned - ghosts;
  (*dofs)->tag      = tag;
  PetscFunctionReturn(PETSC_SUCCESS);
}
