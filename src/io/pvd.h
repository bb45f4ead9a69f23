/* A .pvd file, which lists numbered pictures with their times, so that ParaView plays them. */
#pragma once

#include "sys/sys.h"

/*
  Adds a picture such as u-012.vtu to u.pvd in the same folder, and drops those from its number on, which an earlier run has left.
  If the name has several numbers, `step` is the one to look for. If it has none, nothing is done. One rank calls this.
*/
PetscErrorCode HexAddToSeries(const char picture[], PetscInt step, double time);
