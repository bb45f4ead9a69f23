/* The penalty alone, with quadrature at the nodes: the face terms of the low-order matrix. */
#include "mat/sip/faces.h"

/* The jump at one of our nodes, as factors of that node and of those across; returns their number. */
static int Jump(SumFacFaces faces, PetscInt cell, int face, int point, PetscInt index[], double factor[])
{
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);
  const int             dim = faces->space->dim, n = faces->space->nodes.n;
  const bool            hangs = neighbor->kind == SUMFAC_NEIGHBOR_COARSER;
  int                   count = 1, at[3], theirs[3];

  index[0]  = SumFacFacesSeat(faces, cell, face).firstNode + SumFacFaceNode(n, face, point, 0);
  factor[0] = 1;
  if (neighbor->kind == SUMFAC_NEIGHBOR_NONE) return count;
  SumFacDigits(dim - 1, n, point, at);
  for (int j = hangs ? 0 : point; j < (hangs ? faces->points : point + 1); j++) {
    factor[count] = -1;
    SumFacDigits(dim - 1, n, j, theirs);
    for (int axis = 0; hangs && axis < dim - 1; axis++) {
      const int entry = at[axis] * n + theirs[axis];

      factor[count] *= faces->space->toLowerHalf[neighbor->child >> axis & 1 ? n * n - 1 - entry : entry];
    }
    index[count] =
      SumFacFacesSeatAcross(faces, cell, face).firstNode + SumFacFaceNode(n, neighbor->face, SumFacOrientPoint(dim, n, neighbor->orientation, j), 0);
    count += factor[count] != 0;
  }
  return count;
}

PetscErrorCode SumFacFacesAddLumped(SumFacFaces faces, double scale, Mat target)
{
  const int        dim     = faces->space->dim;
  const SumFacRule lobatto = SumFacLobatto(faces->space->nodes.n);
  double           weight[SUMFAC_MAX_FACE], data[4 * SUMFAC_MAX_FACE], factor[SUMFAC_MAX_FACE + 1], row[SUMFAC_MAX_FACE + 1];
  PetscInt         index[SUMFAC_MAX_FACE + 1];

  PetscFunctionBegin;
  SumFacTensorWeights(dim - 1, &lobatto, weight);
  for (PetscInt cell = 0; cell < faces->space->mesh->cells; cell++)
    for (int face = 0; face < faces->sides; face++) {
      const int kind = SumFacFacesNeighbor(faces, cell, face)->kind;

      if (kind == SUMFAC_NEIGHBOR_FINER) continue;
      SumFacFacesWeigh(faces, cell, face, true, data, NULL);
      for (int point = 0; point < faces->points; point++) {
        const double penalty = scale * weight[point] * data[point * (dim + 1) + dim] / (kind == SUMFAC_NEIGHBOR_EQUAL ? 2 : 1);
        const int    count   = Jump(faces, cell, face, point, index, factor);

        for (int i = 0; i < count; i++) {
          for (int j = 0; j < count; j++) row[j] = penalty * factor[i] * factor[j];
          PetscCall(MatSetValues(target, 1, &index[i], count, index, row, ADD_VALUES));
        }
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
