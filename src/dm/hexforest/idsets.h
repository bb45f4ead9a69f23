/* Faces and cells may be in several groups. This finds which of them have the same set of ids. */
#pragma once

#include "sys/compat.h"
#include <stdbool.h>
#include <stdint.h>

/* Gives one id to a cell, or to a side (see links.h). */
typedef struct {
  int32_t  member;
  PetscInt id;
} HexMemberId;

/* Distinct sets, ordered by their largest id, then by the next, and so on. */
typedef struct {
  PetscInt  count;
  size_t   *first; /* [set], and one more: where its ids start */
  PetscInt *id;    /* descending within each set */
} HexIdSets;

/* By ascending member, and then by descending id. Returns how many are left without repeats. */
size_t HexSortMemberIds(size_t count, HexMemberId memberId[]);

/* `memberId` is sorted. Fills in setOfMember[] for the members that it mentions. */
PetscErrorCode HexIdSetsCreate(size_t count, const HexMemberId memberId[], int32_t setOfMember[], HexIdSets *sets);
PetscErrorCode HexIdSetsDestroy(HexIdSets *sets);

static inline bool HexIdSetHolds(const HexIdSets *sets, PetscInt set, PetscInt id)
{
  for (size_t i = sets->first[set]; i < sets->first[set + 1]; i++)
    if (sets->id[i] == id) return true;
  return false;
}
