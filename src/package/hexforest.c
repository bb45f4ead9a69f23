/* The type DMHEXFOREST. It joins the mesh (dm/hexforest), input and output (io) and the discretizations (method) into one DM. */
#include "package/hexforest.h"
#include "dm/hexforest/coordinates.h"
#include "dm/hexforest/inherit.h"
#include "io/plex.h"
#include "method/method.h"
#include "method/ops/checkpoint.h"
#include "method/ops/ops.h"
#include <petsc/private/dmforestimpl.h>

/* The operations of DMFOREST, which newer versions of PETSc do not export. */
static struct _DMOps inherited;

/* A forest that has its mesh, or makes it from another's, reads only the options of its discretization. A loaded one reads DMFOREST's too. */
static PetscErrorCode DMSetFromOptions_HexForest(DM dm, SumFacOptionItems PetscOptionsObject)
{
  HexForest *forest;
  DM         source;
  char       type[256];
  PetscBool  given;
  bool       choosesMesh;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(DMForestGetAdaptivityForest(dm, &source));
  choosesMesh = !forest->mesh && !source;
  if (choosesMesh) PetscCall(inherited.setfromoptions(dm, PetscOptionsObject));
  PetscOptionsHeadBegin(PetscOptionsObject, "DMHexForest options");
  if (choosesMesh) PetscCall(HexSetMeshFromOptions(dm, PetscOptionsObject, DMHexForestReadFile));
  PetscCall(PetscOptionsString("-mat_type", "Discretization and its matrix, the same as -dm_mat_type", "DMSetMatType", dm->mattype, type,
                               sizeof(type), &given));
  if (given) PetscCall(DMSetMatType(dm, type));
  PetscCall(HexSetMethodsFromOptions(dm, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMSetUp_HexForest(DM dm)
{
  PetscFunctionBegin;
  PetscCall(HexSetUpForest(dm, HexBaseCreateFromPlex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMLoad_HexForest(DM dm, PetscViewer viewer)
{
  PetscBool isBinary;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &isBinary));
  PetscCheck(isBinary, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMHEXFOREST has its checkpoints in binary files: use PetscViewerBinaryOpen()");
  PetscCall(HexReadForestEntry(dm, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMView_HexForest(DM dm, PetscViewer viewer)
{
  PetscBool isASCII, isBinary, isVTK;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &isASCII));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &isBinary));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERVTK, &isVTK));
  PetscCheck(isASCII || isBinary || isVTK, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMHEXFOREST has no view of this type: use an ASCII viewer, a binary one or a .vtu file");
  if (isASCII) PetscCall(HexViewForestASCII(dm, viewer));
  if (isBinary) PetscCall(HexWriteForestEntry(dm, viewer));
  if (isVTK) PetscCall(HexViewMesh(dm, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMDestroy_HexForest(DM dm)
{
  PetscFunctionBegin;
  PetscCall(HexDetachCoordinates(dm));
  PetscCall(inherited.destroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMForestTemplate_HexForest(DM dm, DM copy)
{
  PetscFunctionBegin;
  PetscCall(HexInheritSettings(dm, copy));
  PetscCall(HexStateCopyProblem(dm, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMFOREST's own operation cannot take the MPI_COMM_NULL that PCMG passes. */
static PetscErrorCode DMCoarsen_HexForest(DM dm, MPI_Comm comm, DM *coarse)
{
  PetscFunctionBegin;
  if (comm == MPI_COMM_NULL) comm = PetscObjectComm((PetscObject)dm);
  PetscCall(inherited.coarsen(dm, comm, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMClone_HexForest(DM dm, DM *clone);

/* What a new DM and a clone both need. */
static PetscErrorCode DMInitialize_HexForest(DM dm)
{
  PetscFunctionBegin;
  dm->ops->setfromoptions = DMSetFromOptions_HexForest;
  dm->ops->setup          = DMSetUp_HexForest;
  dm->ops->view           = DMView_HexForest;
  dm->ops->clone          = DMClone_HexForest;
  dm->ops->coarsen        = DMCoarsen_HexForest;
  dm->ops->load           = DMLoad_HexForest;
  dm->ops->destroy        = DMDestroy_HexForest;
  PetscCall(HexStateCreate(dm));
  PetscCall(PetscObjectComposeFunction((PetscObject)dm, "DMConvert_hexforest_plex_C", HexConvertToPlex));
  PetscCall(HexSetVectorOps(dm));
  PetscCall(HexSetMatrixOps(dm));
  PetscCall(HexSetHierarchyOps(dm));
  PetscCall(HexSetProjectionOps(dm));
  PetscCall(HexSetCoordinateOps(dm));
  PetscCall(HexSetQueryOps(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMClone_HexForest(DM dm, DM *clone)
{
  PetscFunctionBegin;
  PetscCall(inherited.clone(dm, clone));
  PetscCall(DMInitialize_HexForest(*clone));
  PetscCall(HexStateCopyProblem(dm, *clone));
  PetscCall(DMSetMatType(*clone, dm->mattype));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  DMHEXFOREST - "hexforest", a `DMFOREST` of quadrilaterals or hexahedra on p4est that carries the problem -div(kappa grad u) + c u = f

  Its matrix type picks the discretization, and with it the layout of its vectors; the default is `MATSUMFAC`.

  Options Database Keys:
+ -dm_hexforest_dim <2,3> - the dimension, by default 3
. -dm_refine <r>          - uniform refinements of the base mesh
- -mat_type <type>        - the discretization

  Notes:
  It has one scalar field and no `PetscSection`. A local vector holds the owned unknowns, then the ghosts, then those that Dirichlet conditions
  fix. Labels mark the cells of `DMForestGetCellChart()`.

  The coordinates are those of the Gauss-Lobatto points of each cell, cell by cell, and cannot be changed. For the places of the unknowns,
  project each coordinate with `DMProjectFunction()`.

  `DMView()` and then `VecView()` on one binary viewer write a checkpoint, which `DMLoad()` and `VecLoad()` read on any number of ranks.
  `DMLocatePoints()` searches the cells of all ranks, or of one if its vector is sequential.

  Level: beginner

.seealso: `DMHexForestSetDegree()`, `DMHexForestSetShape()`, `DMHexForestReadFile()`, `DMHexForestSetDiffusion()`, `DMHexForestSetDirichlet()`, `DMHexForestComputeLoad()`
M*/
PetscErrorCode DMCreate_HexForest(DM dm)
{
  const PetscInt dimBefore = dm->dim; /* DMCreate_Forest() resets it */
  DM_Forest     *common;
  PetscBool      hasDefaultMatType;

  PetscFunctionBegin;
  PetscCall(DMCreate_Forest(dm));
  inherited           = *dm->ops;
  dm->dim             = dimBefore > 0 ? dimBefore : 3;
  common              = dm->data;
  common->ftemplate   = DMForestTemplate_HexForest;
  common->transfervec = HexTransferVec;
  PetscCall(HexCreateForest(dm));
  PetscCall(DMInitialize_HexForest(dm));
  PetscCall(PetscStrcmp(dm->mattype, MATAIJ, &hasDefaultMatType));
  if (hasDefaultMatType) PetscCall(DMSetMatType(dm, MATSUMFAC));
  PetscFunctionReturn(PETSC_SUCCESS);
}
