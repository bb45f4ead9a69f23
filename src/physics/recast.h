/*
  Coefficients that are made from stored ones, as copies or as averages at fewer points, mostly keep their class. Whole batches then move
  at the speed of the kernels, and no patch is read or classified.
*/
#pragma once

#include "physics/coefficients.h"

typedef struct {
  SumFacCoefficients source; /* NULL if the form has no stored source */
  bool               averages;
  bool               leavesCurved;                    /* the caller reads and classifies the curved patches itself */
  SumFacFactor       share;                           /* the weights of the average in one direction */
  double             weightedShare[SUMFAC_MAX_TABLE]; /* its entries for numbers that include the quadrature weights */
  double             scale;
  double            *scaleOfNumber;
  void              *work;
} SumFacRecast;

/* For storing scale * form with these kernels. */
PetscErrorCode SumFacRecastCreate(const SumFacForm *form, const SumFacKernels *kernels, double scale, SumFacRecast *recast);
PetscErrorCode SumFacRecastDestroy(SumFacRecast *recast);

/* Whether a batch of the source can move as a whole, into batches that keep the patches of each group apart. `group` may be NULL. */
bool SumFacRecastTakesBatch(const SumFacRecast *recast, size_t batch, const uint8_t group[]);

/* The patches of that batch must have consecutive lanes in the target. */
void SumFacRecastBatch(const SumFacRecast *recast, size_t batch, SumFacCoefficients target);
