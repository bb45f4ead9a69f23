/* The operations of DMHEXFOREST that depend on its discretization, as the DM type installs and calls them. */
#pragma once

#include "method/method.h"

/* Each fills in its part of the table of a new forest. */
PetscErrorCode HexSetVectorOps(DM dm);
PetscErrorCode HexSetMatrixOps(DM dm);
PetscErrorCode HexSetHierarchyOps(DM dm);
PetscErrorCode HexSetProjectionOps(DM dm);
PetscErrorCode HexSetQueryOps(DM dm);

/* Reads the options of all methods, as the matrix type may still change. */
PetscErrorCode HexSetMethodsFromOptions(DM dm, SumFacOptionItems PetscOptionsObject);

/* DMView() on a VTK viewer. */
PetscErrorCode HexViewMesh(DM dm, PetscViewer viewer);

/* DMForestTransferVec(). */
PetscErrorCode HexTransferVec(DM from, Vec x, DM to, Vec y, PetscBool withBoundaryValues, PetscReal time);
