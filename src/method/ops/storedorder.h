/*
  A file has the entries of a vector or a matrix in the stored order: that of the same forest with its trees in their given order.
  So what a file means does not depend on whether or how the trees were reordered. All of this is collective.
*/
#pragma once

#include "method/method.h"

/* Whether the stored order differs from that of the forest's vectors. It does not communicate. */
PetscErrorCode HexHasStoredOrder(DM dm, bool *differs);

/* The functions below are for a forest where it does, and for vectors of its layout. */

/* It belongs to the layout. */
PetscErrorCode HexGetStoredOrder(DM dm, HexStoredOrder **order);

/* A plain vector with the block size and the name of x, and the sizes of the stored order. Its entries are not set. */
PetscErrorCode HexCreateStoredVector(DM dm, Vec x, Vec *stored);

/* Both are exact. The second overwrites `stored`. */
PetscErrorCode HexVecToStoredOrder(DM dm, Vec x, Vec stored);
PetscErrorCode HexVecFromStoredOrder(DM dm, Vec stored, Vec x);
