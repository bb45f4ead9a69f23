/* The choice of an instruction set. */
#include "sys/sys.h"

extern const SumFacKernels SumFacKernels_generic_4, SumFacKernels_generic_8;
#if defined(__x86_64__)
extern const SumFacKernels SumFacKernels_avx2_4, SumFacKernels_avx2_8, SumFacKernels_avx512_4, SumFacKernels_avx512_8;
#endif

/* Best first; single, then double precision. */
static const SumFacKernels *const tables[][2] = {
#if defined(__x86_64__)
  {&SumFacKernels_avx512_4, &SumFacKernels_avx512_8},
  {&SumFacKernels_avx2_4, &SumFacKernels_avx2_8},
#endif
  {&SumFacKernels_generic_4, &SumFacKernels_generic_8},
};

static bool CpuHas(const char isa[])
{
#if defined(__x86_64__) && !defined(SUMFAC_EMULATE_ISA)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");

  if (!strcmp(isa, "avx2")) return avx2;
  if (!strcmp(isa, "avx512"))
    return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
#endif
  return isa != NULL;
}

static PetscErrorCode Choose(size_t realSize, const SumFacKernels **kernels)
{
  char      wanted[64] = "";
  PetscBool forced;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-sumfac_isa", wanted, sizeof(wanted), &forced));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(tables); i++) {
    *kernels = tables[i][realSize == sizeof(double)];
    if (CpuHas((*kernels)->isa) && (!forced || !strcmp(wanted, (*kernels)->isa))) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(!strcmp(wanted, "avx512") || !strcmp(wanted, "avx2"), PETSC_COMM_SELF, PETSC_ERR_ARG_UNKNOWN_TYPE,
             "Unknown instruction set \"%s\": -sumfac_isa takes avx512, avx2 or generic", wanted);
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP_SYS, "This CPU lacks the instruction set %s: leave out -sumfac_isa to get the best one that it has", wanted);
}

/* For -help alone. */
static PetscErrorCode ListOption(MPI_Comm comm)
{
  const char *const names[] = {"avx512", "avx2", "generic"};
  PetscBool         help;
  PetscInt          unused;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (!help) PetscFunctionReturn(PETSC_SUCCESS);
  PetscOptionsBegin(comm, NULL, "Sumfac options", NULL);
  PetscCall(PetscOptionsEList("-sumfac_isa", "Instruction set of the kernels", "MatSumFacGetISA", names, 3, "best", &unused, NULL));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGetKernels(MPI_Comm comm, size_t realSize, const SumFacKernels **kernels)
{
  PetscFunctionBegin;
  SumFacCallAgreed(comm, Choose(realSize, kernels));
  PetscCall(ListOption(comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same instruction set in another precision. */
PetscErrorCode SumFacGetSiblingKernels(const SumFacKernels *kernels, size_t realSize, const SumFacKernels **sibling)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(tables); i++)
    if (tables[i][0] == kernels || tables[i][1] == kernels) *sibling = tables[i][realSize == sizeof(double)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SumFacKernels *SumFacPortableKernels(void)
{
  return &SumFacKernels_generic_8;
}
