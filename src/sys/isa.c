/* Chooses the instruction set of the kernels, by the option -sumfac_isa or by what the CPU has. */
#include "sys/isa.h"
#include "sys/agree.h"

/* The last number in the name of a table is the bytes of its numbers. */
extern const SumFacKernels SumFacKernels_generic_4, SumFacKernels_generic_8;
#if defined(__x86_64__)
extern const SumFacKernels SumFacKernels_avx2_4, SumFacKernels_avx2_8;
extern const SumFacKernels SumFacKernels_avx512_4, SumFacKernels_avx512_8;
#endif

typedef struct {
  const SumFacKernels *inSingle, *inDouble;
} InstructionSet;

/* The instruction sets that this build has, best first. */
static const InstructionSet instructionSets[] = {
#if defined(__x86_64__)
  {.inSingle = &SumFacKernels_avx512_4, .inDouble = &SumFacKernels_avx512_8},
  {.inSingle = &SumFacKernels_avx2_4, .inDouble = &SumFacKernels_avx2_8},
#endif
  {.inSingle = &SumFacKernels_generic_4, .inDouble = &SumFacKernels_generic_8},
};

/* What -sumfac_isa takes, on any machine. */
static const char *const isaNames[] = {"avx512", "avx2", "generic"};

static const SumFacKernels *GetPrecision(const InstructionSet *set, size_t realSize)
{
  return realSize == sizeof(double) ? set->inDouble : set->inSingle;
}

/* A build with SUMFAC_EMULATE_ISA has the widths of all instruction sets in portable code, to test them on any CPU. */
static bool CpuHas(PETSC_UNUSED const char isa[])
{
#if defined(__x86_64__) && !defined(SUMFAC_EMULATE_ISA)
  const bool avx2   = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");

  if (strcmp(isa, "avx2") == 0) return avx2;
  if (strcmp(isa, "avx512") == 0) return avx512;
#endif
  return true;
}

static bool IsNameOfISA(const char name[])
{
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(isaNames); i++)
    if (strcmp(name, isaNames[i]) == 0) return true;
  return false;
}

/* It may fail on some ranks alone, as their CPUs may differ. */
static PetscErrorCode ChooseKernels(size_t realSize, const SumFacKernels **kernels)
{
  char      wanted[64] = "";
  PetscBool forced;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-sumfac_isa", wanted, sizeof(wanted), &forced));
  PetscCheck(!forced || IsNameOfISA(wanted), PETSC_COMM_SELF, PETSC_ERR_ARG_UNKNOWN_TYPE,
             "Unknown instruction set \"%s\": -sumfac_isa takes avx512, avx2 or generic", wanted);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(instructionSets); i++) {
    const SumFacKernels *candidate = GetPrecision(&instructionSets[i], realSize);

    if (!CpuHas(candidate->isa)) continue;
    if (forced && strcmp(wanted, candidate->isa) != 0) continue;
    if (!forced) PetscCall(PetscInfo(NULL, "Using the %s kernels, the best that this CPU runs\n", candidate->isa));
    *kernels = candidate;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP_SYS, "This CPU lacks the instruction set %s: leave out -sumfac_isa to get the best one that it has", wanted);
}

/* The option belongs to no object, so no SetFromOptions() lists it. */
static PetscErrorCode ListOptionInHelp(MPI_Comm comm)
{
  const PetscInt names = PETSC_STATIC_ARRAY_LENGTH(isaNames);
  PetscBool      help;
  PetscInt       unused;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (!help) PetscFunctionReturn(PETSC_SUCCESS);
  PetscOptionsBegin(comm, NULL, "Sumfac options", NULL);
  PetscCall(PetscOptionsEList("-sumfac_isa", "Instruction set of the kernels", "MatSumFacGetISA", isaNames, names, "best", &unused, NULL));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGetKernels(MPI_Comm comm, size_t realSize, const SumFacKernels **kernels)
{
  PetscFunctionBegin;
  SumFacCallAgreed(comm, ChooseKernels(realSize, kernels));
  PetscCall(ListOptionInHelp(comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGetSiblingKernels(const SumFacKernels *kernels, size_t realSize, const SumFacKernels **sibling)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(instructionSets); i++) {
    const InstructionSet *set = &instructionSets[i];

    if (set->inSingle == kernels || set->inDouble == kernels) *sibling = GetPrecision(set, realSize);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SumFacKernels *SumFacPortableKernels(void)
{
  return &SumFacKernels_generic_8;
}
