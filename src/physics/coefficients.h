/* A form as the kernels read it: in batches of like patches, each storing no more than its class needs. See kernel/cellclass.h. */
#pragma once

#include "physics/form.h"
#include "space/restriction.h"

typedef struct {
  int      cellClass;
  int      depth, group; /* of all its patches */
  int      filled;       /* lanes */
  PetscInt patch[SUMFAC_MAX_LANES];
  void    *data; /* one SIMD vector for each number */
} SumFacCoefficientBatch;

typedef struct {
  int32_t batch;
  int16_t lane;
  int16_t lengthExponent; /* see SumFacClassifier */
  bool    symmetric;
} SumFacStoredPatch;

typedef struct _n_SumFacCoefficients *SumFacCoefficients;
struct _n_SumFacCoefficients {
  SumFacSpace             space; /* of the test functions */
  const SumFacKernels    *kernels;
  SumFacElement           element; /* of that space */
  SumFacForm              form;    /* reads the stored numbers back */
  bool                    symmetricOnAllRanks;
  bool                    hasMassOnSomeRank;
  bool                    hasCurvedOnSomeRank; /* a class of the kind SUMFAC_CELLS_CURVED */
  size_t                  classes, classCapacity;
  SumFacCellClass        *cellClass;
  size_t                  batches, batchCapacity;
  SumFacCoefficientBatch *batch;
  SumFacStoredPatch      *storedPatch;
  double                 *weight, *inverseWeight; /* of the quadrature points of a cell */
  size_t                  bytes;                  /* of all batches */
  SumFacArena             arena;
};

/* Collective. Stores scale * form. Patches share a batch only if they have the same group, and `group` may be NULL. */
PetscErrorCode SumFacCoefficientsCreate(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale, const uint8_t group[],
                                        SumFacCoefficients *coefficients);
PetscErrorCode SumFacCoefficientsDestroy(SumFacCoefficients *coefficients);

/* Whether the coefficients on this rank are equal to the last bit. */
bool SumFacCoefficientsAreEqual(SumFacCoefficients a, SumFacCoefficients b);

/* Collective. */
PetscErrorCode SumFacCoefficientsView(SumFacCoefficients coefficients, PetscViewer viewer);

/* Of the filled lanes of a batch, in a product. The second is for a trial space of its own. */
PetscLogDouble SumFacCoefficientsFlops(SumFacCoefficients coefficients, size_t batch);
PetscLogDouble SumFacCoefficientsFlopsFrom(SumFacCoefficients coefficients, size_t batch, const SumFacElement *trial);
/* Of one even-odd product with a symmetric (sign 1) or skew (sign -1) matrix, from folding to unfolding. */
PetscLogDouble SumFacLineFlops(int n, int sign);

/*
  The sum of the diagonals of the cell matrices at all local nodes, without the batches whose group has a bit of `skippedGroups`.
  The restriction goes batch for batch with the coefficients. Free the result with SumFacFree().
*/
PetscErrorCode SumFacCoefficientsGetDiagonal(SumFacCoefficients coefficients, const SumFacRestriction *restriction, int skippedGroups,
                                             double *local[]);

static inline const SumFacCellClass *SumFacClassOfBatch(SumFacCoefficients coefficients, size_t batch)
{
  return &coefficients->cellClass[coefficients->batch[batch].cellClass];
}

/* The lane of a patch in one of the vectors of its batch. */
static inline void *SumFacStoredNumber(SumFacCoefficients coefficients, PetscInt patch, size_t vector)
{
  const SumFacStoredPatch *stored  = &coefficients->storedPatch[patch];
  const SumFacKernels     *kernels = coefficients->kernels;

  return SumFacAdvance(coefficients->batch[stored->batch].data, kernels->realSize * (vector * kernels->lanes + stored->lane));
}
