#include "methods.h"

#if PetscDefined(HAVE_HYPRE)
  #define STOCK "-pc_type hypre"
#else
  #define STOCK "-pc_type gamg"
#endif

const Method methods[] = {
  {MATSUMFAC, "-pc_type chebgmg", "-pc_chebgmg_coarsening low_order"},
  {MATSUMFACSIP, "-pc_type chebgmg", "-pc_chebgmg_coarsening low_order"},
  {MATSUMFACHDG, "-pc_type hdgpamg", "-pc_hdgpamg_smoother_steps 40"},
  {MATSUMFACHDGAIJ, "-pc_type hdgpamg", "-pc_hdgpamg_smoother_steps 40"},
  {MATSUMFACHDGMIXED, "-pc_type hdgpamg -ksp_type fgmres", "-pc_hdgpamg_smoother_steps 40"},
  {MATSUMFACCONDENSEDAIJ, "-pc_type hdgpamg", "-pc_hdgpamg_smoother_steps 40"},
  {MATAIJ, STOCK, ""},
  {MATSUMFACSIPAIJ, STOCK, ""},
  {NULL, NULL, NULL},
};

PetscErrorCode UseMethod(const Method *method, const char format[], ...)
{
  char    text[2048];
  va_list arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
  va_end(arguments);
  PetscCall(UseOptions("-mat_type %s %s %s", method->type, method->solver, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
