/* Fills the 1D matrices of a SumFacElement (kernel/cellclass.h), in the precision of this variant. */
#pragma once

#include "kernel/evenodd.h"

/* The products of each basis function with itself, from which kernel/diagonal.h sums a diagonal. */
static void TabulateSquares(const SumFacTable *table, const SumFacRule *quadrature, SumFacElement *element)
{
  const int n = table->nodes;

  for (int derivatives = 0; derivatives < 3; derivatives++) {
    const double *first    = derivatives == 2 ? table->slope : table->value;
    const double *second   = derivatives == 0 ? table->value : table->slope;
    Real         *square   = (Real *)element->storage.square[derivatives];
    Real         *integral = (Real *)element->storage.squareIntegral[derivatives];

    for (int i = 0; i < n; i++) {
      double sum = 0;

      for (int q = 0; q < table->points; q++) {
        square[q * n + i] = (Real)(first[q * n + i] * second[q * n + i]);
        sum += quadrature->weight[q] * first[q * n + i] * second[q * n + i];
      }
      integral[i] = (Real)sum;
    }
  }
}

static void SetUpElement(int dim, const SumFacRule *nodes, const SumFacRule *quadrature, SumFacElement *element)
{
  const int   n = nodes->n;
  double      mass[SUMFAC_MAX_TABLE], stiffness[SUMFAC_MAX_TABLE];
  SumFacTable table;

  element->dim    = dim;
  element->nodes  = n;
  element->points = quadrature->n;
  SumFacMassAndStiffness(nodes, quadrature, mass, stiffness);
  FoldMatrix(n, mass, false, element->storage.mass);
  FoldMatrix(n, stiffness, false, element->storage.stiffness);
  SumFacTabulate(nodes, quadrature, &table);
  StoreAsReals(n * quadrature->n, table.value, element->storage.value);
  StoreAsReals(n * quadrature->n, table.slope, element->storage.slope);
  TabulateSquares(&table, quadrature, element);

  /* The rest serves kernel/collocated.h. */
  if (quadrature->n != n) return;
  FoldMatrix(n, table.value, false, element->storage.toPoints);
  FoldMatrix(n, table.value, true, element->storage.fromPoints);
  SumFacTabulate(quadrature, quadrature, &table);
  FoldMatrix(n, table.slope, false, element->storage.derive);
  FoldMatrix(n, table.slope, true, element->storage.deriveAdjoint);
}
