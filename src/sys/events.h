/* The events that -log_view shows. */
#pragma once

#include "sys/compat.h"

/* The events of the discretization and its operators. */
extern PetscLogEvent SUMFAC_Mesh;     /* building or changing a mesh */
extern PetscLogEvent SUMFAC_Space;    /* numbering the nodes of a space */
extern PetscLogEvent SUMFAC_Form;     /* sampling and storing coefficients */
extern PetscLogEvent SUMFAC_Load;     /* a right-hand side or a nonlinear residual */
extern PetscLogEvent SUMFAC_Assemble; /* the entries of an operator, for a sparse matrix */
extern PetscLogEvent SUMFAC_Product;  /* a matrix-free product */

/* The events of the multigrid preconditioners. */
extern PetscLogEvent SUMFAC_SetUp;
extern PetscLogEvent SUMFAC_Smooth;
extern PetscLogEvent SUMFAC_Residual;
extern PetscLogEvent SUMFAC_Transfer; /* between two levels, in either direction */
extern PetscLogEvent SUMFAC_Coarse;   /* the solve on the coarsest level */

PetscErrorCode SumFacRegisterEvents(void);
