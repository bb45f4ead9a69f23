/* Gathers what the files of HDG need to know of a DM. */
#include "method/hdg/hdg.h"

PetscErrorCode HexHybridGet(DM dm, HexHybrid *hybrid)
{
  const HexHDGLayout *data;
  const HexLayout    *layout;
  HexState           *state;
  MatType             type;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(DMGetMatType(dm, &type));
  layout = &state->layout;
  PetscCheck(HexLayoutIsHybrid(layout), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "The matrix type %s has no flux and no post-processing: use -mat_type sumfachdg, sumfachdgaij or sumfachdgmixed", type);
  data    = layout->data;
  *hybrid = (HexHybrid){
    .problem = &state->problem, .mesh = HexSpaceGetMesh(layout->space), .traces = data->traces, .extent = data->extent, .space = layout->space};
  if (!layout->method->tracesOnly) hybrid->states = layout->dofs;
  PetscFunctionReturn(PETSC_SUCCESS);
}
