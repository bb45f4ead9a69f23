/* The basis of a cell, and its derivatives, at the quadrature points of the cell's faces. */
#pragma once

#include "basis/basis.h"

typedef struct {
  SumFacTable along;    /* at the points of the rule */
  SumFacTable atEnd[2]; /* at 0, and at 1 */
} HexFaceTables;

static inline void HexTabulateOnFaces(const SumFacRule *nodes, const SumFacRule *rule, HexFaceTables *tables)
{
  SumFacTabulate(nodes, rule, &tables->along);
  for (int end = 0; end < 2; end++) SumFacTabulate(nodes, &(SumFacRule){.n = 1, .x = {end}, .weight = {1}}, &tables->atEnd[end]);
}

/* The factors from a cell's nodes to the points of a face: for the value (jet index 0), or the derivative in direction jetIndex - 1. */
static inline void HexGetFaceFactors(const HexFaceTables *tables, int face, int jetIndex, SumFacFactor factor[3])
{
  SumFacFactor across[3];

  SumFacJetFactors(&tables->along, jetIndex, factor);
  SumFacJetFactors(&tables->atEnd[face % 2], jetIndex, across);
  factor[face / 2] = across[face / 2];
}
