/* The list of the KSPs that are alive holds those, and nothing else. ranks: 1 */
#include "support/check.h"
#include "sys/ksplist.h"

static PetscErrorCode CountLinks(const void *object, int *links)
{
  SumFacKSPLink first;
  bool          complete;

  PetscFunctionBeginUser;
  *links = 0;
  PetscCall(SumFacGetKSPList(&first, &complete));
  for (SumFacKSPLink link = first; link; link = link->next)
    if ((const void *)link->ksp == object) (*links)++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As after a second PetscInitialize(), when KSP_CLASSID still has its old value and another class has got the same. */
static PetscErrorCode CheckStaleClass(void)
{
  const PetscClassId kspClass = KSP_CLASSID;
  Vec                x;
  int                links;

  PetscFunctionBeginUser;
  PetscCall(VecInitializePackage());
  KSP_CLASSID = VEC_CLASSID;
  PetscCall(VecCreate(PETSC_COMM_SELF, &x));
  PetscCall(CountLinks(x, &links));
  PetscCall(VecDestroy(&x));
  KSP_CLASSID = kspClass;
  PetscCall(Check(links == 0, "a Vec with the class number of KSP is not listed"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const int   wanted = PetscDefined(USE_LOG) ? 1 : 0;
  KSP         older, newer;
  const void *destroyed;
  int         links;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_SELF, &older));
  PetscCall(KSPCreate(PETSC_COMM_SELF, &newer));
  PetscCall(CountLinks(older, &links));
  PetscCall(Check(links == wanted, "a KSP is listed once, if this PETSc has logging"));
  destroyed = older;
  PetscCall(KSPDestroy(&older));
  PetscCall(CountLinks(destroyed, &links));
  PetscCall(Check(links == 0, "a destroyed KSP is not listed"));
  PetscCall(CountLinks(newer, &links));
  PetscCall(Check(links == wanted, "the other one stays"));
  PetscCall(KSPDestroy(&newer));
  PetscCall(CheckStaleClass());
  PetscFunctionReturn(PETSC_SUCCESS);
}
