/* Registers the events that -log_view shows. */
#include "sys/events.h"

PetscLogEvent SUMFAC_Mesh, SUMFAC_Space, SUMFAC_Form, SUMFAC_Load, SUMFAC_Assemble, SUMFAC_Product;
PetscLogEvent SUMFAC_SetUp, SUMFAC_Smooth, SUMFAC_Residual, SUMFAC_Transfer, SUMFAC_Coarse;

PetscErrorCode SumFacRegisterEvents(void)
{
  PetscClassId classid;

  PetscFunctionBegin;
  PetscCall(PetscClassIdRegister("Sumfac", &classid));
  PetscCall(PetscLogEventRegister("SumFacMesh", classid, &SUMFAC_Mesh));
  PetscCall(PetscLogEventRegister("SumFacSpace", classid, &SUMFAC_Space));
  PetscCall(PetscLogEventRegister("SumFacForm", classid, &SUMFAC_Form));
  PetscCall(PetscLogEventRegister("SumFacLoad", classid, &SUMFAC_Load));
  PetscCall(PetscLogEventRegister("SumFacAssemble", classid, &SUMFAC_Assemble));
  PetscCall(PetscLogEventRegister("SumFacProduct", classid, &SUMFAC_Product));
  PetscCall(PetscLogEventRegister("SumFacPCSetUp", classid, &SUMFAC_SetUp));
  PetscCall(PetscLogEventRegister("SumFacSmooth", classid, &SUMFAC_Smooth));
  PetscCall(PetscLogEventRegister("SumFacResidual", classid, &SUMFAC_Residual));
  PetscCall(PetscLogEventRegister("SumFacTransfer", classid, &SUMFAC_Transfer));
  PetscCall(PetscLogEventRegister("SumFacCoarse", classid, &SUMFAC_Coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
