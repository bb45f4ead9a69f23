/* The blocks of a Jacobian: one operator for each pair of fields that the pointwise functions couple, in the cells and on boundaries. */
#pragma once

#include "dm/plex/rotation.h"
#include "dm/plex/sampler.h"
#include "mat/blockoperator.h"

/* PETSc's kinds of pointwise Jacobian, by what they couple. */
enum {
  PLEX_G0, /* the values of the test and the trial function */
  PLEX_G1, /* the value of the test function and the gradient of the trial function */
  PLEX_G2, /* the gradient of the test function and the value of the trial function */
  PLEX_G3, /* both gradients */
  PLEX_JACOBIAN_KINDS
};

static inline bool PlexTakesTestGradient(int kind)
{
  return kind == PLEX_G2 || kind == PLEX_G3;
}

static inline bool PlexTakesTrialGradient(int kind)
{
  return kind == PLEX_G1 || kind == PLEX_G3;
}

/* How many numbers a function of this kind gives for one pair of components. */
static inline int PlexEntriesOfKind(int dim, int kind)
{
  const int ofTest  = PlexTakesTestGradient(kind) ? dim : 1;
  const int ofTrial = PlexTakesTrialGradient(kind) ? dim : 1;

  return ofTest * ofTrial;
}

/* The two sets of pointwise functions of a PetscDS. */
typedef enum {
  PLEX_JACOBIAN,
  PLEX_PRECONDITIONER,
  PLEX_FORMS
} PlexForm;

/* The blocks of one matrix. It starts as zeros. */
typedef struct {
  size_t       count, capacity;
  SumFacBlock *block;
} PlexBlockList;

/* The list takes a reference. */
static inline PetscErrorCode PlexBlockListAppend(PlexBlockList *list, SumFacBlock block)
{
  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(block), list->count + 1, &list->capacity, &list->block));
  list->block[list->count++] = block;
  SumFacOperatorReference(block.op);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Collective. Appends the terms in the cells, for each form whose list is not NULL. A block that is zero is left out, except that of a single
  continuous field. A block that has the same functions in both forms is evaluated once, and shared.
*/
PetscErrorCode PlexAddCellBlocks(const PlexState *state, const SumFacKernels *kernels, PlexBlockList *const list[PLEX_FORMS]);

/* Collective. Appends the terms on boundaries. */
PetscErrorCode PlexAddBoundaryBlocks(const PlexState *state, PlexForm form, const SumFacKernels *kernels, PlexBlockList *list);

/* Collective. Sets the Jacobian and its preconditioning matrix, which may be the same one. */
PetscErrorCode PlexFillJacobians(const PlexState *state, Mat J, Mat P);
