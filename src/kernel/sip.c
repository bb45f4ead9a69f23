/* The table of interior penalty kernels of one variant, and their 1D tables; see sip.h. */
#include "kernel/sipcartesian.h"
#include "kernel/sipfaces.h"
#include "kernel/sipmortar.h"
#include "kernel/siptraces.h"

/* Like a row of a folded matrix: the even part, then the odd part, both halved. */
static void FoldVector(int n, const double vector[], void *storage)
{
  Real *folded = storage;

  for (int i = 0; i < n; i++) {
    const int mirror = n - 1 - i;

    if (i <= mirror) folded[i] = (Real)((vector[i] + vector[mirror]) / 2);
    else folded[i] = (Real)((vector[mirror] - vector[i]) / 2);
  }
}

static void SetUpSIPElement(int dim, const SumFacRule *nodes, SumFacSIPElement *element)
{
  const int        n       = nodes->n;
  const SumFacRule gauss   = SumFacGauss(n);
  const SumFacRule highEnd = {.n = 1, .x = {1}};
  double           mass[SUMFAC_MAX_FACE], stiffness[SUMFAC_MAX_FACE], weight[SUMFAC_MAX_FACE];
  double           liftedStiffness[SUMFAC_MAX_FACE] = {0}; /* "lifted" is multiplied by the inverse mass */
  double           liftedValue[SUMFAC_MAX_NODES]    = {0};
  double           liftedSlope[SUMFAC_MAX_NODES]    = {0};
  SumFacTable      pointsToNodes, nodesToEnd, pointsToEnd;

  SumFacMassAndStiffness(nodes, &gauss, mass, stiffness);
  SumFacTabulate(&gauss, nodes, &pointsToNodes);
  SumFacTabulate(nodes, &highEnd, &nodesToEnd);
  SumFacTabulate(&gauss, &highEnd, &pointsToEnd);
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      double inverseMass = 0;

      /* The mass matrix is diagonal in the basis of the Gauss points. */
      for (int q = 0; q < n; q++) inverseMass += pointsToNodes.value[i * n + q] * pointsToNodes.value[j * n + q] / gauss.weight[q];
      for (int k = 0; k < n; k++) liftedStiffness[i * n + k] += inverseMass * stiffness[j * n + k];
      liftedValue[i] += inverseMass * nodesToEnd.value[j];
      liftedSlope[i] += inverseMass * nodesToEnd.slope[j];
    }
  FoldMatrix(n, liftedStiffness, false, element->stiffness);
  FoldMatrix(n, pointsToNodes.value, false, element->toNodes);
  FoldVector(n, liftedValue, element->lift[0]);
  FoldVector(n, liftedSlope, element->lift[1]);
  StoreAsReals(n, nodesToEnd.slope, element->slope);
  StoreAsReals(n, pointsToEnd.value, element->fromPoints[0]);
  StoreAsReals(n, pointsToEnd.slope, element->fromPoints[1]);
  SumFacTensorWeights(dim - 1, &gauss, weight);
  StoreAsReals(SumFacPower(n, dim - 1), weight, element->weight);
}

/* StreamCells() divides the work space. */
static size_t CountSIPWork(const SumFacElement *element, int cells)
{
  const int    dim        = element->dim;
  const size_t facePoints = SumFacPower(element->nodes, dim - 1);
  const size_t cellNodes  = facePoints * element->nodes;
  const size_t groupNodes = CountCellsPerGroup((ptrdiff_t)cellNodes, cells) * cellNodes;
  const size_t ring       = SumFacPower(cells, dim - 1) * cellNodes + groupNodes;
  const size_t product    = groupNodes + LANES; /* once in lanes, and once transposed for the update */

  return ring + 2 * product + CountWaitingSides(dim, cells) * (dim + 1) * facePoints;
}

static void ApplySIP(const SumFacSIPOperands *operands, const SumFacBatch *upcoming, void *across, const SumFacUpdate *update, void *work)
{
  StreamCells(operands, operands->cartesian ? ApplyCartesianGroup : ApplyGeneralGroup, upcoming, across, update, work);
}

const SumFacSIPKernels TABLE(SumFacSIPKernels) = {
  .setUpElement = SetUpSIPElement,
  .work         = CountSIPWork,
  .traces       = ComputeTraces,
  .apply        = ApplySIP,
  .mortar       = ApplyMortar,
};
