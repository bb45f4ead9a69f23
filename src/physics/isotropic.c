/*
  The coefficient of derivative i of test component c with derivative j of trial component e is, in an isotropic material,

      gradient [c = e, i = j] + transpose [c = j, i = e] + divergence [c = i, e = j],

  so each of the three stands alone somewhere, and where all four indices are equal the coefficient is their sum.
*/
#include "physics/isotropic.h"
#include "tuning.h"

enum {
  MOST_JETS = 12,
  SUM       = SUMFAC_ISOTROPIC_TERMS, /* the part where all three meet */
  NO_PART
};

/* Which part of an isotropic form couples two jet indices. */
static int PartOfPair(int dim, int test, int trial)
{
  const int c = test / (dim + 1), i = test % (dim + 1) - 1;
  const int e = trial / (dim + 1), j = trial % (dim + 1) - 1;

  if (i < 0 || j < 0) return test == trial ? SUMFAC_ISOTROPIC_MASS : NO_PART;
  if (c == e && i == j) return c == i ? SUM : SUMFAC_ISOTROPIC_GRADIENT;
  if (c == j && i == e) return SUMFAC_ISOTROPIC_TRANSPOSE;
  if (c == i && e == j) return SUMFAC_ISOTROPIC_DIVERGENCE;
  return NO_PART;
}

/* Whether all pairs of each part have the same number, which then goes to numberOfPart. */
static bool FindNumbersOfParts(const SumFacPatchForm *form, int numberOfPart[NO_PART + 1])
{
  const int jets               = form->dim * (form->dim + 1);
  bool      known[NO_PART + 1] = {[NO_PART] = true};
  int       numberOfPair[MOST_JETS][MOST_JETS];

  for (int test = 0; test < jets; test++)
    for (int trial = 0; trial < jets; trial++) numberOfPair[test][trial] = SUMFAC_NO_NUMBER;
  for (int t = 0; t < form->terms; t++) numberOfPair[form->term[t].test][form->term[t].trial] = form->term[t].number;
  numberOfPart[NO_PART] = SUMFAC_NO_NUMBER;
  for (int test = 0; test < jets; test++)
    for (int trial = test; trial < jets; trial++) {
      const int part = PartOfPair(form->dim, test, trial);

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

/* The sum becomes its three terms, so that it needs no number. */
static void ListTerms(SumFacPatchForm *form)
{
  const int jets = form->dim * (form->dim + 1);

  form->terms = 0;
  for (int test = 0; test < jets; test++)
    for (int trial = 0; trial < jets; trial++) {
      const int partOfPair = PartOfPair(form->dim, test, trial);

      for (int part = 0; part < SUMFAC_ISOTROPIC_TERMS; part++) {
        const bool present = part == partOfPair || (partOfPair == SUM && part != SUMFAC_ISOTROPIC_MASS);

        if (present && form->isotropic[part] != SUMFAC_NO_NUMBER) SumFacPatchFormAddTerm(form, test, trial, form->isotropic[part]);
      }
    }
}

void SumFacPatchFormFindIsotropy(SumFacPatchForm *form)
{
  int numberOfPart[NO_PART + 1];

  if (!FindNumbersOfParts(form, numberOfPart) || !PartsAddUp(form, numberOfPart)) return;
  form->pattern = SUMFAC_PATTERN_ISOTROPIC;
  memcpy(form->isotropic, numberOfPart, sizeof(form->isotropic));
  ListTerms(form);
}
