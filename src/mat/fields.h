/* Several fields on one mesh, whose unknowns share a vector. */
#pragma once

#include "space/space.h"

/* In its own order, an array holds the owned nodes of one field after those of the other. */
typedef struct _n_SumFacFields *SumFacFields;
struct _n_SumFacFields {
  PetscInt     refs;
  int          count;
  SumFacSpace *space;
  int32_t     *start; /* of each field in an array, and then the end */
  SumFacDofs   dofs;  /* of all fields together, without a halo */
};

/*
  Collective. References numbered spaces of one SumFacMesh. `entry[f][i]` is the place of owned node i of field f in this rank's part
  of a Vec, and is copied. If `entry` is NULL, a Vec has the own order. The spaces' dofs->order is not read.
*/
PetscErrorCode SumFacFieldsCreate(int count, const SumFacSpace space[], const int32_t *const entry[], SumFacFields *fields);
PetscErrorCode SumFacFieldsDestroy(SumFacFields *fields);

static inline SumFacFields SumFacFieldsReference(SumFacFields fields)
{
  fields->refs++;
  return fields;
}
