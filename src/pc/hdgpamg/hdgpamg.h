/* The data of PCHDGPAMG, and what its files share. */
#pragma once

#include "mat/condensed/condensed.h"
#include "mat/hdg/hdg.h"
#include "mat/matsumfac.h"
#include "pc/coarse.h"
#include "pc/nullspace.h"
#include "pc/precision.h"
#include <petsc/private/pcimpl.h>

/* The coarse spaces. Cells that touch only at a vertex or an edge share a function of Q_1 but no trace, which a jump in kappa brings to light. */
typedef enum {
  HDGPAMG_VERTICES,
  HDGPAMG_FACE_CONSTANTS,
  HDGPAMG_SPACES
} HDGPAMGSpaceKind;

typedef struct {
  Mat          embedding; /* into the level, if that is assembled; if not, into the corners of its faces */
  Vec          fine, b, x;
  SumFacCoarse solver;
} HDGPAMGSpace;

typedef struct {
  PCHDGPAMGSmoother    type;
  PetscInt             steps, eigenSteps; /* the first may be PETSC_DECIDE */
  PetscReal            range[2];          /* likewise */
  PCChebGMGPrecision   precision;
  PetscBool            changed; /* since the last set-up */
  SumFacCaller         caller;
  SumFacNullSpaceStamp nullSpaces;

  SumFacOperator   op; /* of the trace or the skeleton, in double precision */
  bool             assembled;
  bool             varying; /* some cell of HDG is curved, or has coefficients that vary inside it */
  PetscObjectState state;   /* of the assembled matrix, when the smoother was set up */
  SumFacLevel      level;   /* balance times the operator, or times the assembled matrix */
  double           balance, scale;
  int              spaces;
  HDGPAMGSpace     space[HDGPAMG_SPACES];
  void            *hats; /* [corner][unknown of a face], in the precision of the level */

  struct { /* the trace system behind the mixed form */
    KSP ksp;
    Vec b, x;
  } trace;
} PC_HDGPAMG;

PetscErrorCode SumFacRegisterHDGPAMG(void);
PetscErrorCode PCSetUp_HDGPAMG(PC pc);
PetscErrorCode PCReset_HDGPAMG(PC pc);
PetscErrorCode PCApply_HDGPAMG(PC pc, Vec b, Vec x);
PetscErrorCode PCApplyTranspose_HDGPAMG(PC pc, Vec b, Vec x);

/* The level of an assembled matrix. */
PetscErrorCode HDGPAMGSetUpAssembled(PC pc);

/* One cycle on the trace or the skeleton. */
PetscErrorCode HDGPAMGCycle(PC_HDGPAMG *mg, Vec b, Vec x);

/* The assembled matrix of the PC as the operator of its level; the blocks are those of its smoother. The first call sets the balance. */
PetscErrorCode HDGPAMGWrapMatrix(PC pc, SumFacOperator *op);
/* Makes that operator and its blocks stand for their transposes, or for themselves. */
void HDGPAMGTransposeMatrix(SumFacOperator op, bool transpose);

/* The embedding of a space, and the Galerkin matrix of the level. */
PetscErrorCode HDGPAMGCreateSpace(PC pc, HDGPAMGSpaceKind kind, Mat *embedding, Mat *galerkin);
/* The bilinear function of each corner of a face, as [corner][unknown]. */
void HDGPAMGFaceHats(SumFacTraces traces, double hats[]);

/* Gives the trace system of the mixed form, which the PC holds. */
PetscErrorCode HDGPAMGSetUpMixed(PC pc, Mat *trace);
PetscErrorCode HDGPAMGApplyMixed(PC pc, Vec b, Vec x);

/* What varies inside a cell, Q1 cannot follow, and the higher the degree, the more of it is left to the smoother. */
static inline PetscInt HDGPAMGSteps(const PC_HDGPAMG *mg)
{
  return mg->steps > 0 ? mg->steps : mg->type == PC_HDGPAMG_ILU ? 1 : mg->op && mg->varying ? PetscMax(3, mg->op->degree) : 3;
}

/* As far down as the steps can reach. */
static inline double HDGPAMGLower(const PC_HDGPAMG *mg)
{
  return mg->range[0] > 0 ? mg->range[0] : fmin(0.15, 1.35 / PetscSqr((double)HDGPAMGSteps(mg)));
}
