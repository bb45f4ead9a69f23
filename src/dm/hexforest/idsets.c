/* Numbers the distinct sets of ids among faces or cells. */
#include "dm/hexforest/idsets.h"

/* The ids of one member. */
typedef struct {
  const HexMemberId *first;
  size_t             ids;
} IdRun;

static int CompareMemberIds(const void *first, const void *second)
{
  const HexMemberId *a = first, *b = second;

  if (a->member != b->member) return a->member < b->member ? -1 : 1;
  if (a->id != b->id) return a->id > b->id ? -1 : 1;
  return 0;
}

size_t HexSortMemberIds(size_t count, HexMemberId memberId[])
{
  size_t kept = 0;

  if (count > 0) qsort(memberId, count, sizeof(*memberId), CompareMemberIds);
  for (size_t i = 0; i < count; i++)
    if (kept == 0 || CompareMemberIds(&memberId[kept - 1], &memberId[i]) != 0) memberId[kept++] = memberId[i];
  return kept;
}

static int CompareRuns(const void *first, const void *second)
{
  const IdRun *a = first, *b = second;

  for (size_t i = 0; i < PetscMin(a->ids, b->ids); i++)
    if (a->first[i].id != b->first[i].id) return a->first[i].id < b->first[i].id ? -1 : 1;
  if (a->ids != b->ids) return a->ids < b->ids ? -1 : 1;
  return 0;
}

/* `run` has one entry for each set. */
static PetscErrorCode StoreSets(const IdRun run[], HexIdSets *sets)
{
  size_t total = 0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < sets->count; s++) total += run[s].ids;
  PetscCall(PetscCalloc2(sets->count + 1, &sets->first, total, &sets->id));
  for (PetscInt s = 0; s < sets->count; s++) {
    sets->first[s + 1] = sets->first[s] + run[s].ids;
    for (size_t i = 0; i < run[s].ids; i++) sets->id[sets->first[s] + i] = run[s].first[i].id;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexIdSetsCreate(size_t count, const HexMemberId memberId[], int32_t setOfMember[], HexIdSets *sets)
{
  size_t members = 0;
  IdRun *run;

  PetscFunctionBegin;
  *sets = (HexIdSets){0};
  PetscCall(PetscMalloc1(count, &run));
  for (size_t i = 0; i < count; i++) {
    if (i == 0 || memberId[i].member != memberId[i - 1].member) run[members++] = (IdRun){.first = &memberId[i]};
    run[members - 1].ids++;
  }
  if (members > 0) qsort(run, members, sizeof(*run), CompareRuns);
  for (size_t m = 0; m < members; m++) {
    const IdRun ofMember = run[m];

    if (m == 0 || CompareRuns(&run[sets->count - 1], &ofMember) != 0) run[sets->count++] = ofMember;
    setOfMember[ofMember.first->member] = (int32_t)sets->count - 1;
  }
  PetscCall(StoreSets(run, sets));
  PetscCall(PetscFree(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexIdSetsDestroy(HexIdSets *sets)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(sets->first, sets->id));
  PetscFunctionReturn(PETSC_SUCCESS);
}
