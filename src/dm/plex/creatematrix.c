/* Creates the matrix-free matrix of a DMPlex: a matrix of zeros with the DM's layout, which the Jacobian callbacks of dropin.c fill. */
#include "dm/plex/plex.h"
#include "dm/plex/mesh.h"
#include "mat/blockoperator.h"
#include "mat/matsumfac.h"
#include "mat/pattern.h"
#include <petsc/private/matimpl.h>
#include <petscsumfac.h>

PetscErrorCode PlexReadOptions(DM dm)
{
  const char *prefix;
  PetscBool   fast, given;

  PetscFunctionBegin;
  PetscCall(DMGetOptionsPrefix(dm, &prefix));
  PetscCall(DMPlexSumFacGetFastResidual(dm, &fast));
  PetscOptionsBegin(PetscObjectComm((PetscObject)dm), prefix, "Matrix-free DMPlex options", "DM");
  PetscCall(PetscOptionsBool("-dm_plex_sumfac_fast_residual", "Evaluate the residual by sum factorization", "DMPlexSumFacSetFastResidual", fast,
                             &fast, &given));
  PetscOptionsEnd();
  if (given) PetscCall(DMPlexSumFacSetFastResidual(dm, fast));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some point of this rank has unknowns that are not whole blocks, as when only some of its components are constrained. */
static PetscErrorCode FindBrokenBlock(PetscSection section, PetscInt components, bool *broken)
{
  PetscInt first, end;

  PetscFunctionBegin;
  *broken = false;
  if (components == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSectionGetChart(section, &first, &end));
  for (PetscInt p = first; p < end; p++) {
    PetscInt all, constrained;

    PetscCall(PetscSectionGetDof(section, p, &all));
    PetscCall(PetscSectionGetConstraintDof(section, p, &constrained));
    if (all % components != 0 || (constrained > 0 && constrained < all)) *broken = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of the DM's mapping if it has blocks; otherwise the number of components of a single field, unless a block is broken. */
static PetscErrorCode ChooseBlockSize(DM dm, ISLocalToGlobalMapping mapping, PetscInt *blockSize)
{
  PetscSection section;
  PetscInt     fields, ofMapping, components = 1;
  bool         broken;

  PetscFunctionBegin;
  PetscCall(ISLocalToGlobalMappingGetBlockSize(mapping, &ofMapping));
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetNumFields(section, &fields));
  if (fields == 1) PetscCall(PetscSectionGetFieldComponents(section, 0, &components));
  PetscCall(FindBrokenBlock(section, components, &broken));
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)dm), &broken));
  if (ofMapping > 1) *blockSize = ofMapping;
  else if (broken) *blockSize = 1;
  else *blockSize = components;
  PetscCall(PetscInfo(dm, "Block size %" PetscInt_FMT " for %" PetscInt_FMT " fields\n", *blockSize, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For PCVPBJACOBI, as in PETSc: the unknowns of each mesh point form a block. Where they do not follow each other, there are no blocks. */
static PetscErrorCode SetVariableBlockSizes(PetscSection global, Mat A)
{
  PetscInt *size; /* of the block that starts at each row, and then of each block */
  PetscInt  firstRow, endRow, first, end, blocks = 0;
  PetscBool pointMajor;

  PetscFunctionBegin;
  PetscCall(PetscSectionGetPointMajor(global, &pointMajor));
  if (!pointMajor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetOwnershipRange(A, &firstRow, &endRow));
  PetscCall(PetscSectionGetChart(global, &first, &end));
  PetscCall(PetscCalloc1(endRow - firstRow, &size));
  for (PetscInt p = first; p < end; p++) {
    PetscInt all, constrained, offset;

    PetscCall(PetscSectionGetDof(global, p, &all)); /* negative if another rank owns the point */
    if (all <= 0) continue;
    PetscCall(PetscSectionGetConstraintDof(global, p, &constrained));
    PetscCall(PetscSectionGetOffset(global, p, &offset));
    if (all > constrained) size[offset - firstRow] = all - constrained;
  }
  for (PetscInt row = 0; row < endRow - firstRow; row++)
    if (size[row] > 0) size[blocks++] = size[row];
  PetscCall(MatSetVariableBlockSizes(A, blocks, size));
  PetscCall(PetscFree(size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nonzero pattern, for a program that asks for it before the first Jacobian. */
static PetscErrorCode CreatePattern(DM dm, SumFacOperator *pattern)
{
  const SumFacKernels *kernels;
  PlexMesh            *mesh;

  PetscFunctionBegin;
  PetscCall(PlexGetMesh(dm, &mesh));
  PetscCall(SumFacGetKernels(mesh->patched->comm, sizeof(double), &kernels));
  if (mesh->together) PetscCall(SumFacBlockOperatorCreate(mesh->together, 0, NULL, kernels, pattern));
  else PetscCall(SumFacPatternCreate(mesh->field[0].space, pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCreateMatrix(DM dm, Mat *A)
{
  ISLocalToGlobalMapping mapping;
  PetscSection           section;
  Mat_SumFac            *sumfac;
  PetscInt               rows;
  PetscInt               blockSize = 1;

  PetscFunctionBegin;
  PetscCall(PlexCheck(dm));
  PetscCall(PlexReadOptions(dm));
  PetscCall(DMGetGlobalSection(dm, &section));
  PetscCall(PetscSectionGetConstrainedStorageSize(section, &rows));
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  PetscCall(ChooseBlockSize(dm, mapping, &blockSize));
  PetscCall(MatSumFacCreateZero(PetscObjectComm((PetscObject)dm), rows, blockSize, MATSUMFAC, A));
  /* Zero is symmetric, but the Jacobians need not be, and MatSetNullSpace() would take a null space for that of the transpose too. */
  (*A)->symmetric = PETSC_BOOL3_UNKNOWN;
  (*A)->hermitian = PETSC_BOOL3_UNKNOWN;
  PetscCall(MatSetLocalToGlobalMapping(*A, mapping, mapping));
  PetscCall(SetVariableBlockSizes(section, *A));
  PetscCall(MatSetDM(*A, dm));
  PetscCall(MatSumFacGetContext(*A, &sumfac));
  sumfac->createPattern = CreatePattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}
