/* A cell's own kappa on its faces, where a function of position may jump or vanish. Nothing here communicates. */
#pragma once

#include "method/diffusion.h"

/* At the points of a face: the limit of kappa from inside the cell, which may be zero. */
PetscErrorCode HexProblemFaceDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int face, int points, const SumFacPoint point[],
                                       double kappa[][3][3]);

/*
  From that limit at the tensor product of `rule` on the face, n . kappa n as a penalty needs it. Where it vanishes, its value at the
  nearest Gauss point of the cell stands in.
*/
PetscErrorCode HexProblemNormalDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int face, const SumFacRule *rule,
                                         const SumFacPoint point[], double kappa[][3][3], double normalKappa[]);

/* n . kappa n at one point of a face. */
double HexNormalDiffusion(const HexProblem *problem, const SumFacPoint *point, int face, double kappa[3][3]);
