/* The DM type: its settings, set-up, view and life cycle. */
#include "dm/hexforest/hexforest.h"

static const char *const shapes[]    = {"box", "shell", "slit", "DMHexForestShape", "DM_HEXFOREST_", NULL};
static const char        stateName[] = "SumFacHexState";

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

static PetscErrorCode GetUnbuiltForest(DM dm, const char what[], HexForest **forest)
{
  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, forest));
  PetscCheck(!(*forest)->mesh, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The %s cannot change once the mesh is built: set it before DMSetUp() and before the first vector or matrix", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetDegree - Sets the polynomial degree of the elements

  Logically Collective

  Input Parameters:
+ dm     - the forest, before its set-up
- degree - 1 to 8; the default is 2

  Options Database Key:
. -dm_hexforest_degree <k> - the degree

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestGetDegree()`
@*/
PetscErrorCode DMHexForestSetDegree(DM dm, PetscInt degree)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(GetUnbuiltForest(dm, "degree", &forest));
  PetscCheck(degree >= 1 && degree <= SUMFAC_MAX_DEGREE, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There are no elements of degree %" PetscInt_FMT ": choose a degree from 1 to %d", degree, SUMFAC_MAX_DEGREE);
  forest->degree = degree;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestGetDegree - Gets the polynomial degree of the elements

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameter:
. degree - the degree

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDegree()`
@*/
PetscErrorCode DMHexForestGetDegree(DM dm, PetscInt *degree)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  *degree = forest->degree;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetShape - Picks a built-in base mesh

  Logically Collective

  Input Parameters:
+ dm    - the forest, before its set-up
- shape - `DM_HEXFOREST_BOX`, `DM_HEXFOREST_SHELL` or `DM_HEXFOREST_SLIT`

  Options Database Key:
. -dm_hexforest_shape <box,shell,slit> - the shape

  Note:
  The sides of a box are the boundaries 1 to 2 d, in the order low x, high x, low y and so on. The shell 0.5 < r < 1 has boundary 1
  inside and 2 outside. The slit is the box (-1, 1)^d cut along x = 0, y < 0, and the cut is boundary 2 d + 1.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetBox()`, `DMSetDimension()`
@*/
PetscErrorCode DMHexForestSetShape(DM dm, DMHexForestShape shape)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(GetUnbuiltForest(dm, "shape", &forest));
  PetscCheck((unsigned)shape <= DM_HEXFOREST_SLIT, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown shape %d: choose the box, the shell or the slit", (int)shape);
  forest->shape = shape;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetBox - Makes the base mesh a box of trees

  Logically Collective

  Input Parameters:
+ dm       - the forest, with its dimension set, before its set-up
. faces    - the trees in each direction, by default 1
. lower    - the lowest corner, by default -1 in each direction
. upper    - the highest corner, by default 1
- periodic - whether each direction is periodic, by default not

  Options Database Keys:
+ -dm_hexforest_box_faces <3,3,3>    - the trees
. -dm_hexforest_box_lower <0,0,0>    - the lowest corner
. -dm_hexforest_box_upper <1,1,1>    - the highest corner
- -dm_hexforest_box_periodic <1,0,0> - the periodic directions

  Note:
  An array that is `NULL` leaves its setting as it is.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetShape()`
@*/
PetscErrorCode DMHexForestSetBox(DM dm, const PetscInt faces[], const PetscReal lower[], const PetscReal upper[], const PetscBool periodic[])
{
  HexForest *forest;
  HexBox     box;

  PetscFunctionBegin;
  PetscCall(GetUnbuiltForest(dm, "box", &forest));
  box = forest->box;
  for (int d = 0; d < PetscMin(dm->dim, 3); d++) {
    if (faces) box.faces[d] = faces[d];
    if (lower) box.lower[d] = lower[d];
    if (upper) box.upper[d] = upper[d];
    if (periodic) box.periodic[d] = periodic[d];
    PetscCheck(box.faces[d] >= 1, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
               "A box cannot have %" PetscInt_FMT " trees in a direction: give it at least 1", box.faces[d]);
    PetscCheck(box.lower[d] < box.upper[d] && isfinite(box.upper[d] - box.lower[d]), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
               "A box cannot reach from %g to %g: its upper corner must be finite and above its lower one", box.lower[d], box.upper[d]);
  }
  forest->box   = box;
  forest->shape = DM_HEXFOREST_BOX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetBoxFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, HexForest *forest)
{
  const char *const names[]  = {"-dm_hexforest_box_faces", "-dm_hexforest_box_lower", "-dm_hexforest_box_upper", "-dm_hexforest_box_periodic"};
  const HexBox     *box      = &forest->box;
  PetscInt          faces[4] = {box->faces[0], box->faces[1], box->faces[2]}, count[4] = {4, 4, 4, 4};
  PetscReal         lower[4] = {box->lower[0], box->lower[1], box->lower[2]}, upper[4] = {box->upper[0], box->upper[1], box->upper[2]};
  PetscBool         periodic[4] = {box->periodic[0], box->periodic[1], box->periodic[2]}, given[4];

  PetscFunctionBegin;
  PetscCall(PetscOptionsIntArray(names[0], "Trees in each direction", "DMHexForestSetBox", faces, &count[0], &given[0]));
  PetscCall(PetscOptionsRealArray(names[1], "Lowest corner", "DMHexForestSetBox", lower, &count[1], &given[1]));
  PetscCall(PetscOptionsRealArray(names[2], "Highest corner", "DMHexForestSetBox", upper, &count[2], &given[2]));
  PetscCall(PetscOptionsBoolArray(names[3], "Periodic directions", "DMHexForestSetBox", periodic, &count[3], &given[3]));
  for (int i = 0; i < 4; i++) {
    PetscCheck(!given[i] || count[i] == dm->dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_SIZ,
               "%s needs one value for each of the %" PetscInt_FMT " dimensions", names[i], dm->dim);
    PetscCheck(!given[i] || forest->shape == DM_HEXFOREST_BOX, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
               "%s does not apply to the %s: leave it out, or use -dm_hexforest_shape box", names[i], shapes[forest->shape]);
  }
  if (given[0] || given[1] || given[2] || given[3]) PetscCall(DMHexForestSetBox(dm, faces, lower, upper, periodic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMeshFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, HexForest *forest)
{
  DM_Forest *common = dm->data;
  PetscInt   dim = dm->dim, degree = forest->degree, refinement = common->initRefinement, other;
  PetscEnum  shape = (PetscEnum)forest->shape;
  PetscBool  given, both;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInt("-dm_hexforest_dim", "Dimension, 2 or 3", "DMSetDimension", dim, &dim, NULL));
  PetscCheck(dim == 2 || dim == 3, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "A forest cannot have dimension %" PetscInt_FMT ": choose 2 or 3", dim);
  dm->dim = dim;
  PetscCall(PetscOptionsInt("-dm_hexforest_degree", "Degree of the elements, 1 to 8", "DMHexForestSetDegree", degree, &degree, NULL));
  PetscCall(DMHexForestSetDegree(dm, degree));
  PetscCall(PetscOptionsEnum("-dm_hexforest_shape", "Built-in base mesh", "DMHexForestSetShape", shapes, shape, &shape, NULL));
  PetscCall(DMHexForestSetShape(dm, (DMHexForestShape)shape));
  PetscCall(SetBoxFromOptions(dm, PetscOptionsObject, forest));
  PetscCall(PetscOptionsInt("-dm_refine", "Uniform refinements of the base mesh", "DMForestSetInitialRefinement", refinement, &refinement, &given));
  PetscCall(PetscOptionsGetInt(((PetscObject)dm)->options, ((PetscObject)dm)->prefix, "-dm_forest_initial_refinement", &other, &both));
  PetscCheck(refinement >= 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE, "-dm_refine %" PetscInt_FMT " is negative: give 0 or more",
             refinement);
  PetscCheck(!given || !both || other == refinement, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "-dm_refine and -dm_forest_initial_refinement are the same setting and differ: give one of them");
  if (given) PetscCall(DMForestSetInitialRefinement(dm, refinement));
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
  if (!forest->mesh && !source) PetscCall(SetMeshFromOptions(dm, PetscOptionsObject, forest));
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

static PetscErrorCode CreateBase(DM dm, const HexForest *forest, HexBase *base)
{
  const MPI_Comm comm  = PetscObjectComm((PetscObject)dm);
  const double   trees = (double)forest->box.faces[0] * (double)forest->box.faces[1] * (double)(dm->dim == 3 ? forest->box.faces[2] : 1);

  PetscFunctionBegin;
  if (forest->shape == DM_HEXFOREST_SHELL) PetscCall(HexBaseCreateShell(comm, (int)dm->dim, base));
  else if (forest->shape == DM_HEXFOREST_SLIT) PetscCall(HexBaseCreateSlit(comm, (int)dm->dim, base));
  else {
    PetscCheck(trees <= 2e7, comm, PETSC_ERR_SUP,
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
  PetscCall(HexCheckRefinement(dm, base, level, ldexp(base->trees, (int)(dm->dim * PetscMin(level, 300)))));
  PetscCall(HexMeshCreateUniform(PetscObjectComm((PetscObject)dm), base, (int)level, (int)forest->degree, false, &forest->mesh));
  PetscCall(HexBaseDestroy(&base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMSetUp_HexForest(DM dm)
{
  HexForest *forest;
  DM         source;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  if (forest->mesh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RefuseUnsupported(dm));
  PetscCall(DMForestGetAdaptivityForest(dm, &source));
  if (source) PetscCall(HexAdaptMesh(dm, source, forest));
  else PetscCall(CreateFirstMesh(dm, forest));
  PetscCall(DMSetCoordinateDim(dm, dm->dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMView_HexForest(DM dm, PetscViewer viewer)
{
  HexForest *forest;
  HexMesh    mesh;
  PetscBool  ascii;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  mesh = forest->mesh;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCheck(ascii, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "DMHEXFOREST has no view of this type: use an ASCII viewer");
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt_FMT "D forest of %d trees: %" PetscInt64_FMT " cells on levels %d to %d, degree %" PetscInt_FMT "\n",
                                   dm->dim, (int)mesh->base->trees, (PetscInt64)mesh->totalLeaves << dm->dim * mesh->depth,
                                   mesh->levels[0] + mesh->depth, mesh->levels[1] + mesh->depth, forest->degree));
  PetscCall(PetscViewerASCIIPrintf(viewer, "boundary ids:"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  for (PetscInt b = 0; b < mesh->base->boundaries; b++) PetscCall(PetscViewerASCIIPrintf(viewer, " %" PetscInt_FMT, mesh->base->boundaryId[b]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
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
  PetscCall(PetscFree(common->data));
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
  *to       = *from;
  to->mesh  = NULL;
  copy->dim = dm->dim;
  PetscCall(CopyProblem(dm, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  dm->ops->createsubdm    = NULL;
  PetscCall(PetscNew(&state));
  state->problem.diffusion.value[0] = 1;
  state->problem.penalty            = 1;
  PetscCall(SumFacAttach((PetscObject)dm, stateName, state, DestroyState));
  PetscCall(HexSetVectorOps(dm));
  PetscCall(HexSetMatrixOps(dm));
  PetscCall(HexSetHierarchyOps(dm));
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

  Level: beginner

.seealso: `DMHexForestSetDegree()`, `DMHexForestSetShape()`, `DMHexForestSetDiffusion()`, `DMHexForestSetDirichlet()`, `DMHexForestComputeLoad()`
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
  common->createcellchart      = CreateCellChart;
  common->getadaptivitysuccess = GetAdaptivitySuccess;
  common->adjDim = common->overlap = common->minRefinement = common->initRefinement = 0;
  common->maxRefinement                                                             = PETSC_MAX_INT;
  dm->dim                                                                           = dim > 0 ? dim : 3;
  PetscCall(Initialize(dm));
  PetscCall(PetscStrcmp(dm->mattype, MATAIJ, &untouched));
  if (untouched) PetscCall(DMSetMatType(dm, MATSUMFAC));
  PetscFunctionReturn(PETSC_SUCCESS);
}
