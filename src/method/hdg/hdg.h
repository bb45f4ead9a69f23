/* What the files of HDG on a forest share. */
#pragma once

#include "method/method.h"
#include "mat/hdg/hdg.h"

extern const HexMethod HexHDG, HexHDGMixed;

enum {
  HEX_HDG_TAU         = 5,                                                                       /* the default factor */
  HEX_HDG_MOST_POINTS = (SUMFAC_MAX_NODES + 1) * (SUMFAC_MAX_NODES + 1) * (SUMFAC_MAX_NODES + 1) /* of a post-processed cell */
};

/* The data of a layout. */
typedef struct {
  SumFacTraces traces;
  double       extent[3]; /* half the sides of the box around the domain */
} HexHDGLayout;

/* A DM as the functions below need it. */
typedef struct {
  const HexProblem *problem;
  HexMesh           mesh;
  SumFacTraces      traces;
  const double     *extent;
  SumFacDofs        states; /* NULL unless the vectors are those of the mixed form */
  SumFacSpace       space;  /* of the solution u */
} HexHybrid;

/* Refuses a DM of another method. */
PetscErrorCode HexHybridGet(DM dm, HexHybrid *hybrid);
PetscErrorCode HexHybridMeasure(HexMesh mesh, double extent[3]);
PetscErrorCode HexHybridCreateOperator(const HexHybrid *hybrid, bool keep, SumFacOperator *op);
PetscErrorCode HexHybridLoad(DM dm, double b[]);

/* The state behind a vector, with the physical flux if `flux` is set; free it with SumFacFree(). */
PetscErrorCode HexHybridGetState(const HexHybrid *hybrid, const double x[], bool flux, double *state[]);

/* Finds u* on single cells. `values` has the flux and u at the Gauss points, and `post` gets u* at those of one degree more. */
typedef struct _n_HexPost *HexPost;
PetscErrorCode             HexPostCreate(const HexHybrid *hybrid, HexPost *post);
PetscErrorCode             HexPostProcess(HexPost post, const HexCell *cell, const double values[], double result[]);

/* For the methods that eliminate unknowns cell by cell. */
static inline PetscErrorCode HexRefuseMass(DM dm, const HexForm *form)
{
  PetscFunctionBegin;
  PetscCheck(form->stiffness == 1 && form->massShift == 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "The matrix type %s has no mass matrix and takes no shift, as its load would depend on them: use DMHexForestSetReaction()", dm->mattype);
  PetscFunctionReturn(PETSC_SUCCESS);
}
