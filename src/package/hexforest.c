/* The DM type: its set-up, view and life cycle. */
#include "method/method.h"
#include "method/ops/matrices.h"

static const char stateName[] = "SumFacHexState";

/* DMForest's own, which newer versions of PETSc do not export. */
static struct _DMOps inherited;

PetscErrorCode HexGetForest(DM dm, HexForest **forest)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMHEXFOREST, &ours));
  PetscCheck(ours, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG, "This DM is no DMHEXFOREST: call DMSetType(dm, DMHEXFOREST) first");
  *forest = ((DM_Forest *)dm->data)->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexGetState(DM dm, HexState **state)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(SumFacAttached((PetscObject)dm, stateName, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forest that has its mesh, or makes it from another's, reads only the options of its discretization. */
static PetscErrorCode DMSetFromOptions_HexForest(DM dm, SumFacOptionItems PetscOptionsObject)
{
  HexForest *forest;
  DM         source;
  char       type[256];
  PetscBool  given;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(DMForestGetAdaptivityForest(dm, &source));
  if (!forest->mesh && !source) PetscCall(inherited.setfromoptions(dm, PetscOptionsObject));
  PetscOptionsHeadBegin(PetscOptionsObject, "DMHexForest options");
  if (!forest->mesh && !source) PetscCall(HexSetMeshFromOptions(dm, PetscOptionsObject, forest));
  PetscCall(PetscOptionsString("-mat_type", "Discretization and its matrix, the same as -dm_mat_type", "DMSetMatType", dm->mattype, type,
                               sizeof(type), &given));
  if (given) PetscCall(DMSetMatType(dm, type));
  PetscCall(HexSetMethodsFromOptions(dm, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseUnsupported(DM dm)
{
  const DM_Forest *common = dm->data;
  const MPI_Comm   comm   = PetscObjectComm((PetscObject)dm);

  PetscFunctionBegin;
  PetscCheck(dm->dim == 2 || dm->dim == 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "A forest cannot have dimension %" PetscInt_FMT ": choose 2 or 3",
             dm->dim);
  PetscCheck(!common->topology, comm, PETSC_ERR_SUP, "DMHEXFOREST has no topology \"%s\": use -dm_hexforest_shape", common->topology);
  PetscCheck(common->overlap <= 0, comm, PETSC_ERR_SUP, "DMHEXFOREST keeps no ghost cells: leave the partition overlap at 0");
  PetscCheck(common->adjDim <= 0, comm, PETSC_ERR_SUP, "DMHEXFOREST balances across vertices: leave the adjacency dimension at 0");
  PetscCheck(common->gradeFactor == 2, comm, PETSC_ERR_SUP, "DMHEXFOREST keeps a 2:1 balance: leave the grade factor at 2");
  PetscCheck(!common->cellWeights && common->weightsFactor == 1 && common->weightCapacity == 1, comm, PETSC_ERR_SUP,
             "DMHEXFOREST gives each rank the same number of cells: leave out cell weights and capacities");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBase(DM dm, HexForest *forest, HexBase *base)
{
  const DM       plex  = ((DM_Forest *)dm->data)->base;
  const MPI_Comm comm  = PetscObjectComm((PetscObject)dm);
  const double   trees = (double)forest->box.faces[0] * (double)forest->box.faces[1] * (double)(dm->dim == 3 ? forest->box.faces[2] : 1);

  PetscFunctionBegin;
  if (plex) PetscCall(HexBaseCreateFromPlex(comm, plex, "the base DM", base));
  else if (forest->file) {
    *base        = forest->file;
    forest->file = NULL;
  } else if (forest->shape == DM_HEXFOREST_SHELL) PetscCall(HexBaseCreateShell(comm, (int)dm->dim, base));
  else if (forest->shape == DM_HEXFOREST_SLIT) PetscCall(HexBaseCreateSlit(comm, (int)dm->dim, base));
  else {
    PetscCheck(trees <= HEX_MOST_TREES, comm, PETSC_ERR_SUP,
               "Every rank holds the base mesh, and %.3g trees are too many for that: take fewer and use -dm_refine", trees);
    PetscCall(HexBaseCreateBox(comm, (int)dm->dim, &forest->box, base));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckRefinement(DM dm, HexBase base, PetscInt level, double cells)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  HexForest     *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(SumFacSpaceCheckSize(comm, cells * SumFacPower((int)forest->degree, base->dim), HEX_LEAST_BYTES_PER_NODE));
  PetscCheck(level <= base->octree->deepest, comm, PETSC_ERR_SUP,
             "Refinement to level %" PetscInt_FMT " is below p4est's deepest level, %d: stop there, or start from a finer base mesh", level,
             base->octree->deepest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFirstMesh(DM dm, HexForest *forest)
{
  const DM_Forest *common = dm->data;
  const PetscInt   level  = PetscMax(PetscMax(common->initRefinement, common->minRefinement), 0);
  HexBase          base;

  PetscFunctionBegin;
  PetscCheck(common->maxRefinement < 0 || level <= common->maxRefinement, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "The initial refinement %" PetscInt_FMT " is above the maximum %" PetscInt_FMT ": change one of them", level, common->maxRefinement);
  PetscCall(CreateBase(dm, forest, &base));
  /* The forest keeps the base until it has a mesh, so that a refusal loses nothing. */
  PetscCall(HexBaseDestroy(&forest->file));
  forest->file = base;
  PetscCheck(base->dim == dm->dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "The base mesh has dimension %d, not %" PetscInt_FMT ": leave the dimension to it", base->dim, dm->dim);
  PetscCall(HexCheckRefinement(dm, base, level, ldexp(base->trees, (int)(dm->dim * PetscMin(level, 300)))));
  PetscCall(HexBaseSetUserMapping(base, dm));
  PetscCall(HexMeshCreateUniform(PetscObjectComm((PetscObject)dm), base, (int)level, (int)forest->degree, HEX_ALL_RANKS, &forest->mesh));
  PetscCall(HexBaseDestroy(&forest->file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The star forests between the cells before and after cost a search, so they are made only if DMForestSetComputeAdaptivitySF() asks. */
static PetscErrorCode CreateAdaptedMesh(DM dm, DM source, HexForest *forest)
{
  DM_Forest     *common = dm->data;
  HexForest     *before;
  HexMesh        old;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(DMSetUp(source));
  PetscCall(HexGetForest(source, &before));
  old  = HexMeshReference(before->mesh); /* adapting lets go of the source */
  code = HexAdaptMesh(dm, source, forest);
  if (!code && common->computeAdaptSF) {
    PetscCall(HexCreateNestingSF(old, forest->mesh, &common->preCoarseToFine));
    PetscCall(HexCreateNestingSF(forest->mesh, old, &common->coarseToPreFine));
  }
  PetscCall(HexMeshDestroy(&old));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMSetUp_HexForest(DM dm)
{
  HexForest *forest;
  DM         source;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  if (!forest->mesh) {
    PetscCall(RefuseUnsupported(dm));
    PetscCall(DMForestGetAdaptivityForest(dm, &source));
    if (source) PetscCall(CreateAdaptedMesh(dm, source, forest));
    else PetscCall(CreateFirstMesh(dm, forest));
  }
  PetscCall(HexSetUpCoordinates(dm, forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMLoad_HexForest(DM dm, PETSC_UNUSED PetscViewer viewer)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "DMHEXFOREST cannot be loaded: build it anew, or read a mesh with DMHexForestReadFile()");
}

static PetscErrorCode DMView_HexForest(DM dm, PetscViewer viewer)
{
  HexForest *forest;
  HexMesh    mesh;
  PetscBool  ascii, vtk;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  mesh = forest->mesh;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERVTK, &vtk));
  PetscCheck(ascii || vtk, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMHEXFOREST has no view of this type: use an ASCII viewer or a .vtu file");
  if (vtk) {
    PetscCall(HexViewMesh(dm, viewer));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt_FMT "D forest of %d trees: %" PetscInt64_FMT " cells on levels %d to %d, degree %" PetscInt_FMT "\n",
                                   dm->dim, (int)mesh->base->trees, (PetscInt64)HexMeshTotalCells(mesh), mesh->refinements[0] + mesh->depth,
                                   mesh->refinements[1] + mesh->depth, forest->degree));
  PetscCall(PetscViewerASCIIPrintf(viewer, "boundary ids:"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  for (PetscInt b = 0; b < mesh->base->boundaries; b++) PetscCall(PetscViewerASCIIPrintf(viewer, " %" PetscInt_FMT, mesh->base->boundaryId[b]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  for (const HexGroup *group = mesh->base->group; group && group < mesh->base->group + mesh->base->groups; group++)
    if (group->dim >= dm->dim - 1)
      PetscCall(
        PetscViewerASCIIPrintf(viewer, "%s %" PetscInt_FMT ": %s\n", group->dim < dm->dim ? "boundary" : "cell label", group->id, group->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCellChart(DM dm, PetscInt *start, PetscInt *end)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  *start = 0;
  *end   = forest->mesh->cells;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetAdaptivitySuccess(DM dm, PetscBool *success)
{
  *success = ((HexForest *)((DM_Forest *)dm->data)->data)->changed;
  return PETSC_SUCCESS;
}

static PetscErrorCode DestroyForest(DM dm)
{
  DM_Forest *common = dm->data;

  PetscFunctionBegin;
  PetscCall(HexMeshDestroy(&((HexForest *)common->data)->mesh));
  PetscCall(HexBaseDestroy(&((HexForest *)common->data)->file));
  PetscCall(VecDestroy(&((HexForest *)common->data)->coordinates));
  PetscCall(PetscFree(((HexForest *)common->data)->neighborRank));
  PetscCall(PetscFree(common->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMDestroy_HexForest(DM dm)
{
  PetscFunctionBegin;
  PetscCall(HexDetachCoordinates(dm, ((DM_Forest *)dm->data)->data));
  PetscCall(inherited.destroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyState(void *context)
{
  HexState *state = context;

  PetscFunctionBegin;
  PetscCall(HexLayoutDestroy(&state->layout));
  PetscCall(PetscFree(state->problem.condition));
  PetscCall(PetscFree(state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyProblem(DM from, DM to)
{
  HexState *source, *target;

  PetscFunctionBegin;
  PetscCall(HexGetState(from, &source));
  PetscCall(HexGetState(to, &target));
  PetscCall(HexProblemCopy(&source->problem, &target->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Template(DM dm, DM copy)
{
  HexForest *from, *to;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &from));
  PetscCall(HexGetForest(copy, &to));
  to->degree = from->degree;
  to->shape  = from->shape;
  to->box    = from->box;
  copy->dim  = dm->dim;
  PetscCall(CopyProblem(dm, copy));
  PetscCall(HexInheritSettings(dm, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMForest's own cannot take the MPI_COMM_NULL that PCMG passes. */
static PetscErrorCode DMCoarsen_HexForest(DM dm, MPI_Comm comm, DM *coarse)
{
  return inherited.coarsen(dm, comm == MPI_COMM_NULL ? PetscObjectComm((PetscObject)dm) : comm, coarse);
}

static PetscErrorCode DMClone_HexForest(DM dm, DM *clone);

static PetscErrorCode Initialize(DM dm)
{
  HexState *state;

  PetscFunctionBegin;
  dm->ops->setfromoptions = DMSetFromOptions_HexForest;
  dm->ops->setup          = DMSetUp_HexForest;
  dm->ops->view           = DMView_HexForest;
  dm->ops->clone          = DMClone_HexForest;
  dm->ops->coarsen        = DMCoarsen_HexForest;
  dm->ops->load           = DMLoad_HexForest;
  dm->ops->destroy        = DMDestroy_HexForest;
  PetscCall(PetscNew(&state));
  state->problem.diffusion.value[0] = 1;
  state->problem.penalty            = 1;
  PetscCall(SumFacAttach((PetscObject)dm, stateName, state, DestroyState));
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
  PetscCall(Initialize(*clone));
  PetscCall(CopyProblem(dm, *clone));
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

  Level: beginner

.seealso: `DMHexForestSetDegree()`, `DMHexForestSetShape()`, `DMHexForestReadFile()`, `DMHexForestSetDiffusion()`, `DMHexForestSetDirichlet()`, `DMHexForestComputeLoad()`
M*/
PetscErrorCode DMCreate_HexForest(DM dm)
{
  const PetscInt dim = dm->dim;
  DM_Forest     *common;
  HexForest     *forest;
  PetscBool      untouched;

  PetscFunctionBegin;
  PetscCall(DMCreate_Forest(dm));
  inherited = *dm->ops;
  PetscCall(PetscNew(&forest));
  *forest                      = (HexForest){.degree = 2, .box = {{1, 1, 1}, {-1, -1, -1}, {1, 1, 1}, {PETSC_FALSE}}};
  common                       = dm->data;
  common->data                 = forest;
  common->destroy              = DestroyForest;
  common->ftemplate            = Template;
  common->transfervec          = HexTransferVec;
  common->createcellchart      = CreateCellChart;
  common->getadaptivitysuccess = GetAdaptivitySuccess;
  common->adjDim = common->overlap = common->minRefinement = common->initRefinement = 0;
  common->maxRefinement                                                             = PETSC_MAX_INT;
  dm->dim                                                                           = dim > 0 ? dim : 3;
  PetscCall(HexCreateCoordinates(dm, forest));
  PetscCall(Initialize(dm));
  PetscCall(PetscStrcmp(dm->mattype, MATAIJ, &untouched));
  if (untouched) PetscCall(DMSetMatType(dm, MATSUMFAC));
  PetscFunctionReturn(PETSC_SUCCESS);
}
