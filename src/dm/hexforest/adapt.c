/* One forest from another. */
#include "method/ops/matrices.h"

typedef struct {
  DM       dm;
  int      degree;
  PetscInt least, most; /* levels */
  bool     joinOnAny;
} Rules;

static PetscErrorCode ToWish(PetscInt flag, int8_t *wish)
{
  PetscFunctionBegin;
  PetscCheck(flag >= DM_ADAPT_DETERMINE && flag <= DM_ADAPT_COARSEN_LAST, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The adaptivity label has the value %" PetscInt_FMT ": use DM_ADAPT_REFINE, DM_ADAPT_COARSEN or DM_ADAPT_KEEP", flag);
  *wish = (int8_t)(flag == DM_ADAPT_REFINE ? 1 : flag > DM_ADAPT_REFINE ? -1 : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLabel(DMLabel label, PetscInt cells, int8_t wish[])
{
  PetscInt flag, first, end;

  PetscFunctionBegin;
  if (!label) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt c = 0; c < cells; c++) {
    PetscCall(DMLabelGetValue(label, c, &flag));
    PetscCall(ToWish(flag, &wish[c]));
  }
  for (flag = DM_ADAPT_KEEP; flag <= DM_ADAPT_COARSEN_LAST; flag++) {
    PetscCall(DMLabelGetStratumBounds(label, flag, &first, &end));
    PetscCheck(end <= first || (first >= 0 && end <= cells), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The adaptivity label marks cell %" PetscInt_FMT " on a rank with %" PetscInt_FMT " cells: mark those of DMForestGetCellChart()",
               first < 0 ? first : end - 1, cells);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An octree whose leaves are the cells of the mesh, and the wishes in its order. */
static PetscErrorCode ExpandBricks(HexMesh mesh, const int8_t wish[], Octree **octree, int8_t ordered[])
{
  const int dim = mesh->base->dim, depth = mesh->depth;

  PetscFunctionBegin;
  *octree = mesh->base->octree->copy(mesh->octree);
  for (int i = 0; i < depth; i++) mesh->base->octree->split(*octree);
  for (PetscInt c = 0; c < mesh->cells; c++) {
    PetscInt morton = c >> dim * depth;

    for (int bit = depth - 1; bit >= 0; bit--)
      for (int d = dim - 1; d >= 0; d--) morton = morton << 1 | (c >> (d * depth + bit) & 1);
    ordered[morton] = wish[c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes each cell by one level at most. Whenever the result is uniform, it is made of bricks. */
static PetscErrorCode Step(const Rules *rules, HexMesh mesh, int8_t wish[], HexMesh *next)
{
  const HexBase base       = mesh->base;
  int           extreme[3] = {-1, -1, 0}, level = mesh->refinements[1] + mesh->depth; /* the largest wish, less the least, the finest level */
  double        cells = 0;
  int8_t       *ordered;
  Octree       *octree;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const int now = HexMeshCell(mesh, c).refinement, goal = (int)PetscClipInterval(now + wish[c], rules->least, rules->most);

    wish[c]    = (int8_t)PetscSign(goal - now);
    extreme[0] = PetscMax(extreme[0], wish[c]);
    extreme[1] = PetscMax(extreme[1], -wish[c]);
    extreme[2] = PetscMax(extreme[2], now + wish[c]);
    cells += ldexp(1, base->dim * wish[c]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extreme, 3, MPI_INT, MPI_MAX, mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &cells, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  PetscCall(HexCheckRefinement(rules->dm, base, extreme[2], cells));
  if (mesh->refinements[0] == mesh->refinements[1] && extreme[0] == -extreme[1]) level += extreme[0];
  else {
    PetscCall(PetscMalloc1(mesh->cells + 1, &ordered));
    PetscCall(ExpandBricks(mesh, wish, &octree, ordered));
    base->octree->adapt(octree, ordered, rules->joinOnAny);
    PetscCall(PetscFree(ordered));
    PetscCall(HexMeshCreateFromOctree(mesh->comm, base, octree, rules->degree, HEX_ALL_RANKS, next));
    level = (*next)->refinements[1];
    if ((*next)->refinements[0] < level) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(HexMeshDestroy(next));
  }
  PetscCall(HexMeshCreateUniform(mesh->comm, base, level, rules->degree, HEX_ALL_RANKS, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Differ(HexMesh before, HexMesh after, bool *differ)
{
  HexCell  *cell;
  HexFound *found;

  PetscFunctionBegin;
  *differ = HexMeshTotalCells(before) != HexMeshTotalCells(after);
  if (*differ) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexMeshLocateCells(before, after, &cell, &found));
  for (PetscInt c = 0; c < after->cells; c++) *differ = *differ || found[c].refinement != cell[c].refinement;
  PetscCall(PetscFree2(cell, found));
  PetscCall(SumFacOnAnyRank(after->comm, differ));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRules(DM dm, const HexForest *forest, HexBase base, Rules *rules)
{
  const DM_Forest *common = dm->data;
  const MPI_Comm   comm   = PetscObjectComm((PetscObject)dm);
  PetscBool        any, all;

  PetscFunctionBegin;
  PetscCall(PetscStrcmp(common->adaptStrategy, DMFORESTADAPTANY, &any));
  PetscCall(PetscStrcmp(common->adaptStrategy, DMFORESTADAPTALL, &all));
  PetscCheck(any || all, comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "There is no adaptivity strategy \"%s\": use all or any", common->adaptStrategy);
  *rules =
    (Rules){dm, (int)forest->degree, PetscMax(common->minRefinement, 0), common->maxRefinement < 0 ? PETSC_MAX_INT : common->maxRefinement, any};
  PetscCheck(rules->least <= rules->most, comm, PETSC_ERR_ARG_INCOMP,
             "The minimum refinement %" PetscInt_FMT " is above the maximum %" PetscInt_FMT ": change one of them", rules->least, rules->most);
  PetscCheck(common->mapcoordinates == base->user.function && common->mapcoordinatesctx == base->user.ctx && !forest->file && dm->dim == base->dim,
             comm, PETSC_ERR_ARG_INCOMP,
             "An adapted forest keeps the base mesh and the mapping of its source: set them on the first forest, before its set-up");
  PetscCall(HexCheckRefinement(dm, base, rules->least, ldexp(base->trees, (int)(base->dim * PetscMin(rules->least, 300)))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepByLabel(const Rules *rules, DMLabel label, HexMesh mesh, HexMesh *next)
{
  PetscErrorCode code;
  int8_t        *wish;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->cells, &wish));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(mesh->comm, ReadLabel(label, mesh->cells, wish));
  if (!code) code = Step(rules, mesh, wish, next);
  PetscCall(PetscFree(wish));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexAdaptMesh(DM dm, DM source, HexForest *forest)
{
  DM_Forest *common = dm->data;
  HexForest *before;
  HexMesh    mesh, next;
  Rules      rules;
  bool       changed;

  PetscFunctionBegin;
  PetscCall(DMSetUp(source));
  PetscCall(HexGetForest(source, &before));
  PetscCall(HexInheritCallbacks(source, dm));
  PetscCall(ReadRules(dm, forest, before->mesh->base, &rules));
  PetscCall(StepByLabel(&rules, common->adaptLabel, before->mesh, &mesh));
  while (mesh->refinements[0] + mesh->depth < rules.least || mesh->refinements[1] + mesh->depth > rules.most) {
    PetscCall(StepByLabel(&rules, NULL, mesh, &next));
    PetscCall(HexMeshDestroy(&mesh));
    mesh = next;
  }
  /* The balance adds cells that no wish foretold. */
  PetscCall(HexCheckRefinement(dm, mesh->base, 0, (double)HexMeshTotalCells(mesh)));
  PetscCall(Differ(before->mesh, mesh, &changed));
  forest->mesh    = mesh;
  forest->changed = changed ? PETSC_TRUE : PETSC_FALSE;
  /* No transfer needs the source, and a loop would keep every forest that it ever had. */
  PetscCall(DMDestroy(&common->adapt));
  PetscFunctionReturn(PETSC_SUCCESS);
}
