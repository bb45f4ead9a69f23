/*
  Recognizes an isotropic material by its values.

  The coefficient of derivative i of test component c with derivative j of trial component e is, in an isotropic material,

      gradient [c = e, i = j] + transpose [c = j, i = e] + divergence [c = i, e = j],

  where a bracket is 1 if its conditions hold and 0 otherwise. So each of the three parts stands alone for some indices, and where all
  four indices are equal the coefficient is their sum.
*/
#include "physics/isotropic.h"
#include "tuning.h"

enum {
  MAX_JET_INDICES = 3 * (3 + 1) /* of a vector in 3D */
};

typedef int PairTable[MAX_JET_INDICES][MAX_JET_INDICES]; /* [test][trial] */

/* The parts of an isotropic form are those of SumFacIsotropicTerm, and these. */
enum {
  SUM = SUMFAC_ISOTROPIC_TERMS, /* gradient + transpose + divergence */
  NO_PART,                      /* the coefficient is zero */
  PARTS
};

/* Which part of an isotropic form couples direction i of test component c with direction j of trial component e. */
static int GetPartOfPair(int c, int i, int e, int j)
{
  if (i == SUMFAC_NO_DIRECTION || j == SUMFAC_NO_DIRECTION) return c == e && i == j ? SUMFAC_ISOTROPIC_MASS : NO_PART;
  if (c == e && i == j) return c == i ? SUM : SUMFAC_ISOTROPIC_GRADIENT;
  if (c == j && i == e) return SUMFAC_ISOTROPIC_TRANSPOSE;
  if (c == i && e == j) return SUMFAC_ISOTROPIC_DIVERGENCE;
  return NO_PART;
}

static void TabulateParts(int dim, PairTable partOfPair)
{
  for (int c = 0; c < dim; c++)
    for (int i = SUMFAC_NO_DIRECTION; i < dim; i++)
      for (int e = 0; e < dim; e++)
        for (int j = SUMFAC_NO_DIRECTION; j < dim; j++) partOfPair[SumFacJetIndex(dim, c, i)][SumFacJetIndex(dim, e, j)] = GetPartOfPair(c, i, e, j);
}

/* Whether all pairs of each part have the same number, which then goes to numberOfPart. */
static bool FindNumbersOfParts(const SumFacPatchForm *form, PairTable partOfPair, int numberOfPart[PARTS])
{
  const int jets         = form->dim * (form->dim + 1);
  bool      known[PARTS] = {[NO_PART] = true};
  PairTable numberOfPair;

  for (int test = 0; test < jets; test++)
    for (int trial = 0; trial < jets; trial++) numberOfPair[test][trial] = SUMFAC_NO_NUMBER;
  for (int t = 0; t < form->terms; t++) numberOfPair[form->term[t].test][form->term[t].trial] = form->term[t].number;
  numberOfPart[NO_PART] = SUMFAC_NO_NUMBER;
  for (int test = 0; test < jets; test++)
    for (int trial = test; trial < jets; trial++) {
      const int part = partOfPair[test][trial];

      if (known[part] && numberOfPart[part] != numberOfPair[test][trial]) return false;
      numberOfPart[part] = numberOfPair[test][trial];
      known[part]        = true;
    }
  return true;
}

static double GetValue(const SumFacPatchForm *form, int number, size_t i)
{
  return number == SUMFAC_NO_NUMBER ? 0 : SumFacPatchFormNumber(form, number)[i];
}

/* Whether the part SUM is the sum of the three others at every point. */
static bool PartsAddUp(const SumFacPatchForm *form, const int numberOfPart[])
{
  for (size_t i = 0; i < SumFacPatchFormSize(form); i++) {
    const double sum  = GetValue(form, numberOfPart[SUM], i);
    double       rest = sum;

    for (int part = 0; part < SUMFAC_ISOTROPIC_MASS; part++) rest -= GetValue(form, numberOfPart[part], i);
    if (!(fabs(rest) <= SUMFAC_COEFFICIENT_ROUNDOFF * fabs(sum))) return false;
  }
  return true;
}

/* Replaces the terms by those of the parts. SUM becomes three terms, so that it needs no number of its own. */
static void ListTerms(SumFacPatchForm *form, PairTable partOfPair)
{
  const int jets = form->dim * (form->dim + 1);

  form->terms = 0;
  for (int test = 0; test < jets; test++)
    for (int trial = 0; trial < jets; trial++) {
      const int ofPair = partOfPair[test][trial];

      if (ofPair == NO_PART) continue;
      for (int part = 0; part < SUMFAC_ISOTROPIC_TERMS; part++) {
        const bool present = part == ofPair || (ofPair == SUM && part != SUMFAC_ISOTROPIC_MASS);

        if (present && form->isotropic[part] != SUMFAC_NO_NUMBER) SumFacPatchFormAddTerm(form, test, trial, form->isotropic[part]);
      }
    }
}

void SumFacPatchFormFindIsotropy(SumFacPatchForm *form)
{
  int       numberOfPart[PARTS];
  PairTable partOfPair;

  if (form->numbers > PARTS) return;
  TabulateParts(form->dim, partOfPair);
  if (!FindNumbersOfParts(form, partOfPair, numberOfPart) || !PartsAddUp(form, numberOfPart)) return;
  form->pattern = SUMFAC_PATTERN_ISOTROPIC;
  memcpy(form->isotropic, numberOfPart, sizeof(form->isotropic));
  ListTerms(form, partOfPair);
}
