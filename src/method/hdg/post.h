/* The post-processing of HDG, which finds a solution u* of one degree more in each cell. */
#pragma once

#include "method/hdg/hdg.h"

enum {
  HEX_POST_MOST_POINTS = (SUMFAC_MAX_NODES + 1) * (SUMFAC_MAX_NODES + 1) * (SUMFAC_MAX_NODES + 1) /* of u* in a cell */
};

typedef struct _n_HexPost *HexPost;

PetscErrorCode HexPostCreate(const HexHybrid *hybrid, HexPost *post);
PetscErrorCode HexPostDestroy(HexPost *post);

/*
  `state` has the physical flux and u at the cell's Gauss points, as [components of the flux, then u][point]. `result` gets u* at the
  Gauss points of one degree more. It does not communicate.
*/
PetscErrorCode HexPostProcess(HexPost post, PetscInt index, const double state[], double result[]);
