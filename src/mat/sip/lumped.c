/* The face terms of the low-order matrix of interior penalty: the penalty alone, with quadrature at the nodes. */
#include "mat/sip/faces.h"

/* The jump at one node of a side, as a combination of unknowns. */
typedef struct {
  int      terms;
  PetscInt index[SUMFAC_MAX_FACE + 1]; /* global */
  double   factor[SUMFAC_MAX_FACE + 1];
} Jump;

static void AddTerm(Jump *jump, PetscInt index, double factor)
{
  jump->index[jump->terms]  = index;
  jump->factor[jump->terms] = factor;
  jump->terms++;
}

/* The basis function of a node of a coarse side, at a node of one of its children. Both are numbered along the child's axes. */
static double EvaluateCoarseBasis(SumFacSpace space, int child, int coarseNode, int fineNode)
{
  const int n     = space->nodes.n;
  double    value = 1;
  int       coarse[3], fine[3];

  SumFacDigits(space->dim - 1, n, coarseNode, coarse);
  SumFacDigits(space->dim - 1, n, fineNode, fine);
  for (int axis = 0; axis < space->dim - 1; axis++) {
    const bool upper = (child >> axis) & 1; /* the upper half mirrors the lower one */
    const int  entry = fine[axis] * n + coarse[axis];

    value *= space->toLowerHalf[upper ? n * n - 1 - entry : entry];
  }
  return value;
}

static void GetJump(SumFacFaces faces, PetscInt cell, int face, int node, Jump *jump)
{
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);
  PetscInt              firstAcross;

  jump->terms = 0;
  AddTerm(jump, SumFacFacesGetIndices(faces, cell, face).firstNode + SumFacFaceNode(faces->space->nodes.n, face, node, 0), 1);
  if (neighbor->kind == SUMFAC_NEIGHBOR_NONE) return;
  firstAcross = SumFacFacesGetIndicesAcross(faces, cell, face).firstNode;
  if (neighbor->kind == SUMFAC_NEIGHBOR_EQUAL) {
    AddTerm(jump, firstAcross + SumFacFacesNodeAcross(faces, neighbor, node), -1);
    return;
  }
  for (int coarseNode = 0; coarseNode < faces->points; coarseNode++) {
    const double value = EvaluateCoarseBasis(faces->space, neighbor->child, coarseNode, node);

    if (value != 0) AddTerm(jump, firstAcross + SumFacFacesNodeAcross(faces, neighbor, coarseNode), -value);
  }
}

/* Adds penalty [u] [v] at one node. */
static PetscErrorCode AddSquaredJump(const Jump *jump, double penalty, Mat target)
{
  double row[SUMFAC_MAX_FACE + 1];

  PetscFunctionBegin;
  for (int i = 0; i < jump->terms; i++) {
    for (int j = 0; j < jump->terms; j++) row[j] = penalty * jump->factor[i] * jump->factor[j];
    PetscCall(MatSetValues(target, 1, &jump->index[i], jump->terms, jump->index, row, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFacesAddLumped(SumFacFaces faces, double scale, Mat target)
{
  const int        dim     = faces->space->dim;
  const SumFacRule lobatto = SumFacLobatto(faces->space->nodes.n);
  double           nodeWeight[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  SumFacTensorWeights(dim - 1, &lobatto, nodeWeight);
  for (PetscInt cell = 0; cell < faces->space->mesh->cells; cell++)
    for (int face = 0; face < faces->sides; face++) {
      const int         kind = SumFacFacesNeighbor(faces, cell, face)->kind;
      const double      part = kind == SUMFAC_NEIGHBOR_EQUAL ? 0.5 : 1; /* equal sides add half each, and a fine side adds all */
      SumFacSideWeights weights;

      if (kind == SUMFAC_NEIGHBOR_FINER) continue;
      SumFacFacesGetWeights(faces, cell, face, true, &weights);
      for (int node = 0; node < faces->points; node++) {
        const double penalty = weights.number[node * (dim + 1) + dim]; /* that of the Gauss point with the same number */
        Jump         jump;

        GetJump(faces, cell, face, node, &jump);
        PetscCall(AddSquaredJump(&jump, part * scale * nodeWeight[node] * penalty, target));
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
