/*
  A cell may be in several groups, but has one label. Cells that are in the same groups get the same label:

    they are in                                            their label
    one group                                              its number
    several, of which some have no other cells             the least number of those
    several, which all have other cells                    the least number that is still free

  The name of a group is then given to each label that its cells have.
*/
#include "io/celllist.h"

typedef struct {
  HexIdSets sets;
  PetscInt *label; /* [set] */
  PetscInt  ids;
  PetscInt *id;      /* of all groups of cells, also the empty ones; ascending */
  PetscInt *holders; /* [id]: how many sets hold it */
} Labelling;

static PetscErrorCode CountHolders(const HexCellList *list, Labelling *labelling)
{
  const HexIdSets *sets  = &labelling->sets;
  const size_t     total = sets->first[sets->count];

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(sets->count, &labelling->label, total + list->groups, &labelling->id, total + list->groups, &labelling->holders));
  for (size_t i = 0; i < total; i++) labelling->id[labelling->ids++] = sets->id[i];
  for (size_t g = 0; g < list->groups; g++)
    if (list->group[g].dim == list->dim) labelling->id[labelling->ids++] = list->group[g].id;
  PetscCall(PetscSortRemoveDupsInt(&labelling->ids, labelling->id));
  for (size_t i = 0; i < total; i++) {
    PetscInt place;

    PetscCall(PetscFindInt(sets->id[i], labelling->ids, labelling->id, &place));
    labelling->holders[place]++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseLabels(Labelling *labelling)
{
  const HexIdSets *sets      = &labelling->sets;
  PetscInt         lastFresh = 0;
  PetscInt         place;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < sets->count; s++) {
    const bool isOneGroup = sets->first[s + 1] - sets->first[s] == 1;

    for (size_t i = sets->first[s]; i < sets->first[s + 1]; i++) {
      PetscCall(PetscFindInt(sets->id[i], labelling->ids, labelling->id, &place));
      if (isOneGroup || labelling->holders[place] == 1) labelling->label[s] = sets->id[i];
    }
    while (labelling->label[s] == 0) {
      PetscCall(PetscFindInt(++lastFresh, labelling->ids, labelling->id, &place));
      if (place < 0) labelling->label[s] = lastFresh;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendGroup(HexCellList *list, size_t *capacity, const HexGroup *group, PetscInt id)
{
  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(*group), list->groups + 1, capacity, &list->group));
  list->group[list->groups]      = *group;
  list->group[list->groups++].id = id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the name once for each label of the group, or as it is if the group has no cells. */
static PetscErrorCode NameLabelsOfGroup(const Labelling *labelling, const HexGroup *group, HexCellList *list, size_t *capacity)
{
  const size_t before = list->groups;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < labelling->sets.count; s++)
    if (group->dim == list->dim && HexIdSetHolds(&labelling->sets, s, group->id)) PetscCall(AppendGroup(list, capacity, group, labelling->label[s]));
  if (list->groups == before) PetscCall(AppendGroup(list, capacity, group, group->id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A group of cells without a name goes by its number, written out. */
static PetscErrorCode NameLabels(const Labelling *labelling, HexCellList *list)
{
  HexGroup    *named    = list->group;
  const size_t names    = list->groups;
  size_t       capacity = 0;

  PetscFunctionBegin;
  list->group  = NULL;
  list->groups = 0;
  for (size_t g = 0; g < names; g++) PetscCall(NameLabelsOfGroup(labelling, &named[g], list, &capacity));
  for (PetscInt i = 0; i < labelling->ids; i++) {
    HexGroup unnamed = {.dim = list->dim, .id = labelling->id[i]};
    bool     hasName = false;

    for (size_t g = 0; g < names; g++)
      if (named[g].dim == list->dim && named[g].id == unnamed.id) hasName = true;
    if (hasName) continue;
    PetscCall(PetscSNPrintf(unnamed.name, sizeof(unnamed.name), "%" PetscInt_FMT, unnamed.id));
    PetscCall(NameLabelsOfGroup(labelling, &unnamed, list, &capacity));
  }
  PetscCall(PetscFree(named));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexListLabelCells(HexCellList *list, size_t memberships, HexMemberId membership[])
{
  Labelling labelling = {0};
  int32_t  *setOfCell;

  PetscFunctionBegin;
  memberships = HexSortMemberIds(memberships, membership);
  PetscCall(PetscMalloc1(list->cells, &setOfCell));
  PetscCall(HexIdSetsCreate(memberships, membership, setOfCell, &labelling.sets));
  PetscCall(CountHolders(list, &labelling));
  PetscCall(ChooseLabels(&labelling));
  PetscCall(NameLabels(&labelling, list));
  for (size_t m = 0; m < memberships; m++) list->cell[membership[m].member].label = labelling.label[setOfCell[membership[m].member]];
  PetscCall(PetscInfo(NULL, "The groups of cells of %s overlap, and give %" PetscInt_FMT " labels\n", list->source, labelling.sets.count));
  PetscCall(PetscFree3(labelling.label, labelling.id, labelling.holders));
  PetscCall(HexIdSetsDestroy(&labelling.sets));
  PetscCall(PetscFree(setOfCell));
  PetscFunctionReturn(PETSC_SUCCESS);
}
