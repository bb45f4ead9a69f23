/* Marks the entries on the points of a DMPlex that its point star forest names, as a leaf or as a root. */
#include "dm/plex/shared.h"
#include "sys/sys.h"
#include <petscsection.h>
#include <petscsf.h>

static PetscErrorCode MarkPoint(PetscSection section, PetscInt point, bool isShared[])
{
  PetscInt first, end, count, offset;

  PetscFunctionBeginHot;
  PetscCall(PetscSectionGetChart(section, &first, &end));
  if (point < first || point >= end) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSectionGetDof(section, point, &count));
  PetscCall(PetscSectionGetOffset(section, point, &offset));
  for (PetscInt i = 0; i < count; i++) isShared[offset + i] = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexFindSharedPlaces(DM dm, bool *isShared[])
{
  const PetscInt *leaf, *copies;
  PetscInt        places, roots, leaves;
  PetscSection    section;
  PetscSF         sf;
  bool            lacksGraph;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &places));
  PetscCall(PetscCalloc1(places, isShared));
  PetscCall(DMGetPointSF(dm, &sf));
  PetscCall(PetscSFGetGraph(sf, &roots, &leaves, &leaf, NULL));
  lacksGraph = roots < 0; /* as on a mesh that was never distributed */
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)dm), &lacksGraph));
  if (lacksGraph) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFComputeDegreeBegin(sf, &copies));
  PetscCall(PetscSFComputeDegreeEnd(sf, &copies));
  for (PetscInt l = 0; l < leaves; l++) PetscCall(MarkPoint(section, leaf ? leaf[l] : l, *isShared));
  for (PetscInt point = 0; point < roots; point++)
    if (copies[point] > 0) PetscCall(MarkPoint(section, point, *isShared));
  PetscFunctionReturn(PETSC_SUCCESS);
}
