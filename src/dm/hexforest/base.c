#include "dm/hexforest/base.h"
#include "dm/hexforest/unite.h"

PetscErrorCode HexBaseCreate(MPI_Comm comm, int dim, int32_t trees, const SumFacRule *nodes, HexBase *result)
{
  HexBase base;

  PetscFunctionBegin;
  PetscCall(PetscNew(&base));
  *base              = (struct _n_HexBase){.refs = 1, .dim = dim, .octree = dim == 3 ? &Octree3 : &Octree2, .trees = trees, .nodes = *nodes};
  base->mappingNodes = SumFacLobatto(HEX_MAPPING_DEGREE + 1);
  base->octree->start();
  PetscCallMPI(MPI_Comm_dup(comm, &base->comm));
  PetscCall(PetscCalloc4((size_t)trees * dim * SumFacPower(nodes->n, dim), &base->control, trees, &base->affine, trees, &base->label,
                         (size_t)trees * 2 * dim, &base->boundary));
  PetscCall(PetscCalloc1(trees, &base->piece));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To roundoff in the length of each edge, or in the distance from the origin. */
static bool IsAffine(HexBase base, int32_t tree)
{
  const int n = base->nodes.n, dim = base->dim;

  for (int c = 0; c < dim; c++) {
    const double *x = HexBaseControl(base, tree, c);

    for (int i = 0, digit[3]; i < SumFacPower(n, dim); i++) {
      double offset = x[i] - x[0], size = fabs(x[0]);

      SumFacDigits(dim, n, i, digit);
      for (int d = 0; d < dim; d++) {
        const double edge = x[(ptrdiff_t)(n - 1) * SumFacPower(n, d)] - x[0];

        offset -= base->nodes.x[digit[d]] * edge;
        size += fabs(edge);
      }
      if (!(fabs(offset) <= 8 * PETSC_MACHINE_EPSILON * size)) return false;
    }
  }
  return true;
}

PetscErrorCode HexBaseFinish(HexBase base, const PetscInt faceId[])
{
  const size_t faces = (size_t)2 * base->dim, all = faces * base->trees;
  int          otherFace, orientation;
  int32_t     *leader;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(all, &base->boundaryId));
  PetscCall(PetscMalloc1(base->trees, &leader));
  for (int32_t t = 0; t < base->trees; t++) leader[t] = t;
  for (size_t i = 0; i < all; i++) {
    const int32_t tree = (int32_t)(i / faces), other = base->octree->across(base->links, tree, (int)(i % faces), &otherFace, &orientation);

    base->boundary[i] = other < 0 ? 0 : HEX_INNER_FACE;
    if (other < 0) base->boundaryId[base->boundaries++] = faceId[i];
    else HexUnite(leader, tree, other);
  }
  for (int32_t t = 0; t < base->trees; t++) base->piece[t] = HexLeader(leader, t) == t ? base->pieces++ : base->piece[HexLeader(leader, t)];
  PetscCall(PetscFree(leader));
  PetscCall(PetscSortRemoveDupsInt(&base->boundaries, base->boundaryId));
  for (size_t i = 0; i < all; i++) {
    PetscInt index;

    if (base->boundary[i] == HEX_INNER_FACE) continue;
    PetscCall(PetscFindInt(faceId[i], base->boundaries, base->boundaryId, &index));
    base->boundary[i] = (int32_t)index;
  }
  for (int32_t t = 0; t < base->trees; t++) base->affine[t] = IsAffine(base, t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MapByUser(HexBase base, int32_t tree, const double reference[], const double unmapped[], double x[])
{
  double from[3] = {unmapped[0], unmapped[1], unmapped[2]};

  PetscFunctionBeginHot;
  if (base->user.after) PetscCall(base->user.after(base, tree, reference, unmapped, from));
  x[0] = x[1] = x[2] = NAN;
  PetscCall(base->user.function(base->user.plex, tree, base->dim, from, x, base->user.ctx));
  for (int d = 0; d < base->dim; d++)
    PetscCheck(isfinite(x[d]), PETSC_COMM_SELF, PETSC_ERR_FP, "The mapping takes (%g, %g, %g) to %g: it must set %d finite coordinates", from[0],
               from[1], from[2], x[d], base->dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseSetUserMapping(HexBase base, DM forest)
{
  PetscFunctionBegin;
  PetscCall(DMForestGetBaseCoordinateMapping(forest, &base->user.function, &base->user.ctx));
  if (!base->user.function) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMForestGetBaseDM(forest, &base->user.plex));
  PetscCall(PetscObjectReference((PetscObject)base->user.plex));
  base->user.after = base->mapping;
  base->mapping    = MapByUser;
  base->mapCell    = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseDestroy(HexBase *handle)
{
  HexBase base = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!base || --base->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (base->links) base->octree->unlink(base->links);
  PetscCall(PetscFree4(base->control, base->affine, base->label, base->boundary));
  PetscCall(PetscFree(base->boundaryId));
  PetscCall(PetscFree(base->group));
  PetscCall(PetscFree(base->innerId));
  PetscCall(PetscFree(base->piece));
  PetscCall(DMDestroy(&base->user.plex));
  PetscCallMPI(MPI_Comm_free(&base->comm));
  PetscCall(PetscFree(base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
