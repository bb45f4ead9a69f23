/* The cell matrices of an isotropic solid of low degree, straight from the gradients of the basis functions in space. */
#pragma once

#include "physics/form.h"
#include "space/space.h"

typedef struct _n_SumFacIsotropicMatrices *SumFacIsotropicMatrices;

/* Gives NULL if sum factorization is the faster way for this space, or if the space does not hold displacements at nodes. */
PetscErrorCode SumFacIsotropicMatricesCreate(SumFacSpace space, const SumFacRule *quadrature, SumFacIsotropicMatrices *matrices);

/* Does nothing if they are NULL. */
PetscErrorCode SumFacIsotropicMatricesDestroy(SumFacIsotropicMatrices *matrices);

/* Fills matrix[component][node][component][node] for one cell of an isotropic patch form, whose metric must be set. */
void SumFacComputeIsotropicMatrix(SumFacIsotropicMatrices matrices, const SumFacPatchForm *form, int cell, double matrix[]);
