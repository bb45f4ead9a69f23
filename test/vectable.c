/* The entries of PETSc's table for Vec on the forest's vectors, against stock vectors with the same entries. ranks: 1 3 */
#include "support/check.h"

enum {
  VECTORS = 3,
  NUMBERS = 8
};

/* An operation may change the vectors and set the numbers. */
#define OPERATION(name, ...) \
  static PetscErrorCode name(Vec v[], PETSC_UNUSED PetscScalar r[]) \
  { \
    PetscFunctionBeginUser; \
    __VA_ARGS__; \
    PetscFunctionReturn(PETSC_SUCCESS); \
  }

OPERATION(Dots, PetscCall(VecDot(v[0], v[1], r)); PetscCall(VecTDot(v[0], v[2], r + 1)); PetscCall(VecDotNorm2(v[0], v[1], r + 2, r + 3)))
OPERATION(SeveralDots, PetscCall(VecMDot(v[0], 2, v + 1, r)); PetscCall(VecMTDot(v[1], 3, v, r + 2)))
OPERATION(Norms, PetscCall(VecNorm(v[0], NORM_1, r)); PetscCall(VecNorm(v[0], NORM_2, r + 1)); PetscCall(VecNorm(v[0], NORM_INFINITY, r + 2));
          PetscCall(VecNorm(v[1], NORM_1_AND_2, r + 3)); PetscCall(VecNorm(v[2], NORM_FROBENIUS, r + 5)))
OPERATION(Extremes, PetscCall(VecMax(v[0], NULL, r)); PetscCall(VecMin(v[0], NULL, r + 1)); PetscCall(VecSum(v[0], r + 2));
          PetscCall(VecMaxPointwiseDivide(v[0], v[1], r + 3)))
OPERATION(ScaleAndShift, PetscCall(VecScale(v[0], 3)); PetscCall(VecShift(v[1], 2)); PetscCall(VecSet(v[2], 4)); PetscCall(VecConjugate(v[0])))
OPERATION(CopyAndSwap, PetscCall(VecSwap(v[0], v[1])); PetscCall(VecCopy(v[0], v[2])))
OPERATION(SumsOfTwo, PetscCall(VecAXPY(v[0], 2, v[1])); PetscCall(VecAYPX(v[1], -3, v[2])); PetscCall(VecAXPBY(v[2], 2, 5, v[0])))
OPERATION(SumsWithZero, PetscCall(VecSet(v[2], INFINITY)); PetscCall(VecAXPY(v[0], 0, v[2])); PetscCall(VecAYPX(v[2], 0, v[1])))
OPERATION(SumsOfThree, PetscCall(VecWAXPY(v[0], 2, v[1], v[2])); PetscCall(VecAXPBYPCZ(v[1], 2, 3, 4, v[0], v[2]));
          PetscCall(VecMAXPY(v[2], 2, (PetscScalar[]){2, -1}, v)))
OPERATION(Products, PetscCall(VecPointwiseMult(v[0], v[1], v[2])); PetscCall(VecPointwiseDivide(v[1], v[2], v[1])); PetscCall(VecReciprocal(v[2])))
OPERATION(Comparisons, PetscCall(VecPointwiseMax(v[0], v[0], v[1])); PetscCall(VecPointwiseMin(v[1], v[1], v[2]));
          PetscCall(VecPointwiseMaxAbs(v[2], v[2], v[0])))
OPERATION(Functions, PetscCall(VecSqrtAbs(v[0])); PetscCall(VecExp(v[1])); PetscCall(VecAbs(v[2])); PetscCall(VecLog(v[2])))
OPERATION(RandomEntries, PetscCall(VecSetRandom(v[0], NULL)))
OPERATION(SameType, PetscCall(VecSetType(v[0], VECSTANDARD)); PetscCall(VecSetFromOptions(v[1])); PetscCall(VecBindToCPU(v[2], PETSC_TRUE)))

static PetscErrorCode SplitReductions(Vec v[], PetscScalar r[])
{
  PetscFunctionBeginUser;
  PetscCall(VecDotBegin(v[0], v[1], r));
  PetscCall(VecTDotBegin(v[0], v[2], r + 1));
  PetscCall(VecNormBegin(v[1], NORM_2, r + 2));
  PetscCall(VecMDotBegin(v[2], 2, v, r + 3));
  PetscCall(VecMTDotBegin(v[0], 2, v + 1, r + 5));
  PetscCall(VecDotEnd(v[0], v[1], r));
  PetscCall(VecTDotEnd(v[0], v[2], r + 1));
  PetscCall(VecNormEnd(v[1], NORM_2, r + 2));
  PetscCall(VecMDotEnd(v[2], 2, v, r + 3));
  PetscCall(VecMTDotEnd(v[0], 2, v + 1, r + 5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Duplicates(Vec v[], PETSC_UNUSED PetscScalar r[])
{
  Vec *copy;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(v[0], 2, &copy));
  PetscCall(VecAXPY(copy[0], 2, v[1]));
  PetscCall(VecWAXPY(copy[1], 3, copy[0], v[2]));
  PetscCall(VecCopy(copy[1], v[0]));
  PetscCall(VecDestroyVecs(2, &copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assembly(Vec v[], PetscScalar r[])
{
  const PetscScalar values[16] = {1, 2, 3, 4, 5};
  PetscInt          size, first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(v[0], &size));
  PetscCall(VecGetOwnershipRange(v[0], &first, &end));
  PetscCall(VecSetOption(v[0], VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE));
  PetscCall(VecSetValues(v[0], 3, (PetscInt[]){0, -1, size - 1}, values, ADD_VALUES));
  PetscCall(VecSetValuesBlocked(v[1], 1, &(PetscInt){1}, values, INSERT_VALUES));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecAssemblyBegin(v[i]));
    PetscCall(VecAssemblyEnd(v[i]));
  }
  PetscCall(VecGetValues(v[0], 2, (PetscInt[]){first, end - 1}, r));
  PetscCall(VecSetPreallocationCOO(v[2], 2, (PetscInt[]){size - 1, 0}));
  PetscCall(VecSetValuesCOO(v[2], values, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Arrays(Vec v[], PetscScalar r[])
{
  PetscScalar *array;
  PetscInt     size;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(v[0], &size));
  PetscCall(PetscCalloc1(size + 1, &array));
  PetscCall(VecPlaceArray(v[0], array + 1)); /* not aligned */
  PetscCall(VecAXPY(v[0], 2, v[1]));
  PetscCall(VecDot(v[0], v[2], r));
  PetscCall(VecResetArray(v[0]));
  PetscCall(VecReplaceArray(v[1], array));
  PetscCall(VecGetArrayWrite(v[2], &array));
  for (PetscInt i = 0; i < size; i++) array[i] = (PetscScalar)i;
  PetscCall(VecRestoreArrayWrite(v[2], &array));
  PetscCall(VecGetArrayAndMemType(v[0], &array, NULL));
  array[0] = 9;
  PetscCall(VecRestoreArrayAndMemType(v[0], &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parts(Vec v[], PetscScalar r[])
{
  PetscInt first, end;
  Vec      part;
  IS       is;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v[0], &first, &end));
  for (PetscInt step = 1; step <= 2; step++) {
    PetscCall(ISCreateStride(PetscObjectComm((PetscObject)v[0]), (end - first) / 2, first, step, &is));
    PetscCall(VecGetSubVector(v[0], is, &part));
    PetscCall(VecScale(part, 3));
    PetscCall(VecRestoreSubVector(v[0], is, &part));
    PetscCall(ISDestroy(&is));
  }
  PetscCall(VecCreateLocalVector(v[1], &part));
  PetscCall(VecGetLocalVector(v[1], part));
  PetscCall(VecShift(part, 1));
  PetscCall(VecRestoreLocalVector(v[1], part));
  PetscCall(VecGetLocalVectorRead(v[2], part));
  PetscCall(VecNorm(part, NORM_2, r));
  PetscCall(VecRestoreLocalVectorRead(v[2], part));
  PetscCall(VecDestroy(&part));
  PetscCall(VecConcatenate(2, v, &part, NULL));
  PetscCall(VecNorm(part, NORM_2, r + 1));
  PetscCall(VecDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Strides(Vec v[], PETSC_UNUSED PetscScalar r[])
{
  const PetscInt zero = 0;
  PetscInt       size, blockSize;
  Vec            part;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(v[0], &size));
  PetscCall(VecGetBlockSize(v[0], &blockSize));
  PetscCall(VecCreateMPI(PetscObjectComm((PetscObject)v[0]), size / blockSize, PETSC_DETERMINE, &part));
  PetscCall(VecStrideGather(v[0], blockSize - 1, part, INSERT_VALUES));
  PetscCall(VecStrideScatter(part, 0, v[1], ADD_VALUES));
  PetscCall(VecStrideSubSetGather(v[1], 1, &zero, &zero, part, INSERT_VALUES));
  PetscCall(VecStrideSubSetScatter(part, 1, &zero, &zero, v[2], INSERT_VALUES));
  PetscCall(VecDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ghosts(Vec v[], PetscScalar r[])
{
  Vec local;

  PetscFunctionBeginUser;
  PetscCall(VecGhostGetLocalForm(v[0], &local));
  r[0] = local ? 1 : 0;
  PetscCall(VecGhostRestoreLocalForm(v[0], &local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define ENTRY(name) \
  { \
    #name, name \
  }

static const struct {
  const char *name;
  PetscErrorCode (*apply)(Vec[], PetscScalar[]);
} operations[] = {ENTRY(Dots),          ENTRY(SeveralDots),  ENTRY(Norms),           ENTRY(Extremes),   ENTRY(ScaleAndShift), ENTRY(CopyAndSwap),
                  ENTRY(SumsOfTwo),     ENTRY(SumsWithZero), ENTRY(SumsOfThree),     ENTRY(Products),   ENTRY(Comparisons),   ENTRY(Functions),
                  ENTRY(RandomEntries), ENTRY(SameType),     ENTRY(SplitReductions), ENTRY(Duplicates), ENTRY(Assembly),      ENTRY(Arrays),
                  ENTRY(Parts),         ENTRY(Strides),      ENTRY(Ghosts)};

static PetscErrorCode CreateStock(Vec model, Vec *stock)
{
  PetscInt size, blockSize;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(model, &size));
  PetscCall(VecGetBlockSize(model, &blockSize));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)model), stock));
  PetscCall(VecSetSizes(*stock, size, PETSC_DETERMINE));
  PetscCall(VecSetBlockSize(*stock, blockSize));
  PetscCall(VecSetType(*stock, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestVector(Vec model, const char kind[])
{
  PetscInt size, blockSize;

  PetscFunctionBeginUser;
  for (size_t o = 0; o < PETSC_STATIC_ARRAY_LENGTH(operations); o++) {
    PetscScalar got[NUMBERS] = {0}, wanted[NUMBERS] = {0};
    Vec         ours[VECTORS], stock[VECTORS];
    bool        same = true;

    for (int i = 0; i < VECTORS; i++) {
      PetscCall(VecDuplicate(model, &ours[i]));
      PetscCall(CreateStock(model, &stock[i]));
      PetscCall(SetRandom(ours[i], 1 + i));
      PetscCall(VecCopy(ours[i], stock[i]));
    }
    PetscCall(operations[o].apply(ours, got));
    PetscCall(operations[o].apply(stock, wanted));
    for (int i = 0; i < NUMBERS; i++) same = same && fabs(got[i] - wanted[i]) <= 1e-13 * fmax(1, fabs(wanted[i]));
    for (int i = 0; i < VECTORS; i++) {
      PetscReal distance;

      PetscCall(RelativeDistance(ours[i], stock[i], &distance));
      same = same && distance <= 1e-14;
      PetscCall(VecDestroy(&ours[i]));
      PetscCall(VecDestroy(&stock[i]));
    }
    PetscCall(Check(same, "%s on a %s vector as on a stock one", operations[o].name, kind));
  }
  PetscCall(VecGetSize(model, &size));
  PetscCall(VecGetBlockSize(model, &blockSize));
  CheckRefused("out of range", VecSetValues(model, 1, &size, &(PetscScalar){0}, INSERT_VALUES));
  CheckRefused("out of range", VecGetValues(model, 1, &size, &(PetscScalar){0}));
  CheckRefused("out of range", VecSetValuesBlocked(model, 1, &(PetscInt){size / blockSize}, (PetscScalar[16]){0}, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  static const MatType types[] = {MATSUMFAC, MATSUMFACHDG}; /* of block sizes 1 and 3 */

  PetscFunctionBeginUser;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    Vec global, local;
    DM  dm;

    PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_box_faces 3,3 -mat_type %s", types[t]));
    PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    PetscCall(DMCreateGlobalVector(dm, &global));
    PetscCall(DMCreateLocalVector(dm, &local));
    PetscCall(TestVector(global, "global"));
    PetscCall(TestVector(local, "local"));
    PetscCall(VecDestroy(&local));
    PetscCall(VecDestroy(&global));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
