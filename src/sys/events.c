#include "sys/sys.h"

PetscLogEvent SUMFAC_Mesh, SUMFAC_Space, SUMFAC_Form, SUMFAC_Load, SUMFAC_Assemble, SUMFAC_Product;
PetscLogEvent SUMFAC_SetUp, SUMFAC_Smooth, SUMFAC_Residual, SUMFAC_Transfer, SUMFAC_Coarse;

PetscErrorCode SumFacRegisterEvents(void)
{
  const struct {
    const char    *name;
    PetscLogEvent *event;
  } events[] = {
    {"SumFacMesh", &SUMFAC_Mesh},         {"SumFacSpace", &SUMFAC_Space},       {"SumFacForm", &SUMFAC_Form},     {"SumFacLoad", &SUMFAC_Load},
    {"SumFacAssemble", &SUMFAC_Assemble}, {"SumFacProduct", &SUMFAC_Product},   {"SumFacPCSetUp", &SUMFAC_SetUp}, {"SumFacSmooth", &SUMFAC_Smooth},
    {"SumFacResidual", &SUMFAC_Residual}, {"SumFacTransfer", &SUMFAC_Transfer}, {"SumFacCoarse", &SUMFAC_Coarse},
  };
  PetscClassId classid;

  PetscFunctionBegin;
  PetscCall(PetscClassIdRegister("Sumfac", &classid));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(events); i++) PetscCall(PetscLogEventRegister(events[i].name, classid, events[i].event));
  PetscFunctionReturn(PETSC_SUCCESS);
}
