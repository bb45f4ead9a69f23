/* The operations of DMHEXFOREST that depend on its discretization, as the DM type installs and calls them. */
#pragma once

#include "method/method.h"

/* Each fills in its part of the table of a new forest. */
PetscErrorCode HexSetVectorOps(DM dm);
PetscErrorCode HexSetMatrixOps(DM dm);
PetscErrorCode HexSetHierarchyOps(DM dm);
PetscErrorCode HexSetProjectionOps(DM dm);
PetscErrorCode HexSetQueryOps(DM dm);

/* DMView() on a VTK viewer. */
PetscErrorCode HexViewMesh(DM dm, PetscViewer viewer);

/* DMForestTransferVec(). */
PetscErrorCode HexTransferVec(DM from, Vec x, DM to, Vec y, PetscBool withBoundaryValues, PetscReal time);

/* Joins each cell of `leaves` to the cell of `roots` that holds all of it, if there is one. */
PetscErrorCode HexCreateNestingSF(HexMesh roots, HexMesh leaves, PetscSF *sf);
