/* The face terms of the reference. Neighbours are found by where their faces lie, so nothing is known of orientations or of p4est. */
#include "reference.h"

typedef struct {
  int       cell, face;
  PetscReal origin[3], step[2][3]; /* the reference coordinates of the fine face's corner and axes */
} Across;

static PetscReal Normal(const Sample *sample, int face, PetscReal normal[3])
{
  const PetscReal *gradient = sample->inverse[face / 2],
                  length    = sqrt(gradient[0] * gradient[0] + gradient[1] * gradient[1] + gradient[2] * gradient[2]);

  for (int c = 0; c < 3; c++) normal[c] = (face % 2 ? 1 : -1) * gradient[c] / length;
  return length * sample->det;
}

static Across WholeFace(int cell, int face)
{
  Across whole = {.cell = cell, .face = face};

  whole.origin[face / 2] = face % 2;
  for (int axis = 0; axis < 2; axis++) whole.step[axis][axis + (axis >= face / 2)] = 1;
  return whole;
}

static void SampleFace(const Reference *reference, const Across *where, PetscReal a, PetscReal b, PetscReal xi[3], Sample *sample)
{
  for (int d = 0; d < 3; d++) xi[d] = where->origin[d] + a * where->step[0][d] + (reference->dim == 3 ? b * where->step[1][d] : 0);
  ReferenceSample(reference, where->cell, xi, sample);
}

static PetscReal Weight(const Reference *reference, int q)
{
  return reference->weight[q % reference->n] * (reference->dim == 3 ? reference->weight[q / reference->n] : 1);
}

/* The corners, midpoints and centre of a face, as [3][3]. */
static void Landmarks(const Reference *reference, int cell, int face, PetscReal mark[9][3])
{
  const Across whole = WholeFace(cell, face);
  PetscReal    xi[3];
  Sample       sample;

  for (int i = 0; i < 9; i++) {
    const int a = i % 3, b = i / 3;

    SampleFace(reference, &whole, a / 2.0, b / 2.0, xi, &sample);
    memcpy(mark[i], sample.x, sizeof(sample.x));
  }
}

static PetscReal Distance(const PetscReal a[3], const PetscReal b[3], const PetscReal shift[3])
{
  return fabs(a[0] - b[0] - shift[0]) + fabs(a[1] - b[1] - shift[1]) + fabs(a[2] - b[2] - shift[2]);
}

/* Whether the corners of our face are landmarks of theirs. */
static bool Covers(const Reference *reference, PetscReal ours[9][3], PetscReal theirs[9][3], const PetscReal shift[3], Across *across)
{
  const Across    whole    = *across;
  const int       corner[] = {0, 2, 6, 8};
  const PetscReal near     = 1e-3 * Distance(ours[0], ours[2], (PetscReal[3]){0});

  for (int c = 0; c < 2 * reference->dim - 2; c++) {
    int i = 0;

    while (i < 9 && Distance(ours[corner[c]], theirs[i], shift) > near) i++;
    if (i == 9) return false;
    for (int d = 0, a = i % 3, b = i / 3; d < 3 && c < 3; d++) {
      const PetscReal xi = whole.origin[d] + a / 2.0 * whole.step[0][d] + b / 2.0 * whole.step[1][d];

      if (c == 0) across->origin[d] = xi;
      else across->step[c - 1][d] = xi - across->origin[d];
    }
  }
  return true;
}

/* How far the landmarks of a face lie from its centre, with room to spare for the tolerance of Covers(). */
static PetscReal Reach(PetscReal mark[9][3])
{
  PetscReal farthest = 0;

  for (int i = 0; i < 9; i++) farthest = PetscMax(farthest, Distance(mark[i], mark[4], (PetscReal[3]){0}));
  return 2 * farthest;
}

/* A neighbour of the same size or coarser, if there is one; it may lie a period away. */
static bool FindAcross(const Reference *reference, PetscReal (*mark)[9][3], const PetscReal reach[], const PetscReal period[3], int cell, int face,
                       Across *across)
{
  const int faces = 2 * reference->dim;

  for (int wrap = 0; wrap < 3; wrap++) {
    PetscReal shift[3] = {0};

    shift[face / 2] = (wrap == 2 ? -1 : wrap) * period[face / 2];
    for (int other = 0; other < reference->cells * faces && (!wrap || period[face / 2] > 0); other++) {
      if (Distance(mark[cell * faces + face][0], mark[other][4], shift) > reach[other]) continue;
      *across = WholeFace(other / faces, other % faces);
      if (other != cell * faces + face && Covers(reference, mark[cell * faces + face], mark[other], shift, across)) return true;
    }
  }
  return false;
}

/* The outward flux of each basis function per reference area, and n . kappa n. */
static PetscErrorCode Fluxes(const Reference *reference, int cell, int face, const Sample *sample, PetscReal flux[], PetscReal *diffusion)
{
  PetscReal       kappa[3][3], normal[3], conormal[3] = {0};
  const PetscReal area = Normal(sample, face, normal);

  PetscFunctionBeginUser;
  PetscCall(ReferenceKappa(reference, cell, sample->x, kappa));
  for (int i = 0; i < 9; i++) conormal[i / 3] += kappa[i / 3][i % 3] * normal[i % 3];
  *diffusion = conormal[0] * normal[0] + conormal[1] * normal[1] + conormal[2] * normal[2];
  for (int i = 0; i < reference->nodes; i++)
    flux[i] = area * (conormal[0] * sample->field[i][1] + conormal[1] * sample->field[i][2] + conormal[2] * sample->field[i][3]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fluxes at all Gauss points of a whole face, and the largest n . kappa n there. */
static PetscErrorCode TabulateFace(const Reference *reference, int cell, int face, PetscReal flux[][729], PetscReal *largest)
{
  const Across whole = WholeFace(cell, face);
  PetscReal    xi[3], diffusion;
  Sample       sample;

  PetscFunctionBeginUser;
  *largest = 0;
  for (int q = 0; q < reference->nodes / reference->n; q++) {
    SampleFace(reference, &whole, reference->gauss[q % reference->n], reference->gauss[q / reference->n], xi, &sample);
    PetscCall(Fluxes(reference, cell, face, &sample, flux[q], &diffusion));
    *largest = PetscMax(*largest, diffusion);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a hanging face, the coarse flux is the polynomial through its own Gauss points. */
static void InterpolateFlux(const Reference *reference, int face, const PetscReal xi[3], PetscReal table[][729], PetscReal flux[])
{
  PetscReal value[2][9] = {{1}, {1}}, unused[9];

  for (int axis = 0; axis < reference->dim - 1; axis++)
    ReferenceLagrange(reference->n, reference->gauss, xi[axis + (axis >= face / 2)], value[axis], unused);
  for (int i = 0; i < reference->nodes; i++) {
    flux[i] = 0;
    for (int q = 0; q < reference->nodes / reference->n; q++)
      flux[i] += value[0][q % reference->n] * value[1][q / reference->n] * table[q][i] / (2 * reference->dim - 2);
  }
}

static PetscReal Slenderness(const Reference *reference, int cell)
{
  const int n       = reference->n;
  PetscReal surface = 0, volume = 0, xi[3], normal[3];
  Sample    sample;

  for (int q = 0; q < reference->nodes / n; q++) {
    for (int face = 0; face < 2 * reference->dim; face++) {
      const Across whole = WholeFace(cell, face);

      SampleFace(reference, &whole, reference->gauss[q % n], reference->gauss[q / n], xi, &sample);
      surface += Weight(reference, q) * Normal(&sample, face, normal);
    }
    for (int i = 0; i < n; i++) {
      ReferenceSample(reference, cell, (PetscReal[]){reference->gauss[i], reference->gauss[q % n], reference->gauss[q / n]}, &sample);
      volume += reference->weight[i] * Weight(reference, q) * sample.det;
    }
  }
  return surface / (2 * volume);
}

/* One point's weight * (penalty [u][v] - {F(u)}[v] - [u]{F(v)}); the two cells may be the same. */
static void AddPoint(const Reference *reference, const int cell[2], int sides, PetscReal jump[2][729], PetscReal mean[2][729], PetscReal penalty,
                     PetscReal weight)
{
  PetscReal jumpOfX = 0, meanOfX = 0;

  for (int i = 0; sides == 2 && cell[0] == cell[1] && i < reference->nodes; i++) {
    jump[0][i] += jump[1][i];
    mean[0][i] += mean[1][i];
    jump[1][i] = mean[1][i] = 0;
  }
  for (int pass = 0; pass < 2; pass++)
    for (int s = 0; s < sides; s++)
      for (int i = 0; i < reference->nodes; i++) {
        const PetscInt global = reference->global[cell[s] * (reference->nodes + 1) + i];

        if (pass == 0) {
          jumpOfX += jump[s][i] * reference->x[global];
          meanOfX += mean[s][i] * reference->x[global];
        } else {
          reference->product[global] += weight * (penalty * jumpOfX * jump[s][i] - meanOfX * jump[s][i] - jumpOfX * mean[s][i]);
          reference->diagonal[global] += weight * jump[s][i] * (penalty * jump[s][i] - 2 * mean[s][i]);
        }
      }
}

static PetscErrorCode AddFace(const Reference *reference, const PetscReal slenderness[], const Across where[2], int sides)
{
  static PetscReal table[81][729];
  const int        n = reference->n, cell[2] = {where[0].cell, where[sides - 1].cell};
  const bool       hangs = reference->cell[cell[1]].refinement < reference->cell[cell[0]].refinement;
  PetscReal        jump[2][729], mean[2][729], diffusion[2], largest[2], xi[3], normal[3], area = 0;
  Sample           sample;

  PetscFunctionBeginUser;
  for (int s = 0; s < 2 && hangs; s++) PetscCall(TabulateFace(reference, cell[s], where[s].face, table, &largest[s]));
  for (int q = 0; q < reference->nodes / n; q++) {
    PetscReal share[2] = {1, 0};

    for (int s = 0; s < sides; s++) {
      SampleFace(reference, &where[s], reference->gauss[q % n], reference->gauss[q / n], xi, &sample);
      PetscCall(Fluxes(reference, cell[s], where[s].face, &sample, mean[s], &diffusion[s]));
      if (hangs) diffusion[s] = largest[s];
      if (hangs && s == 1) InterpolateFlux(reference, where[1].face, xi, table, mean[1]);
      if (s == 0) area = Normal(&sample, where[0].face, normal);
      for (int i = 0; i < reference->nodes; i++) jump[s][i] = (s ? -1 : 1) * sample.field[i][0];
    }
    for (int s = 0; s < 2 && sides == 2; s++) share[s] = diffusion[1 - s] / (diffusion[0] + diffusion[1]);
    for (int s = 0; s < sides; s++)
      for (int i = 0; i < reference->nodes; i++) mean[s][i] *= s ? -share[1] : share[0];
    AddPoint(reference, cell, sides, jump, mean,
             reference->problem->penalty * n * n * PetscMax(slenderness[cell[0]], slenderness[cell[1]]) * 2 * share[0] * diffusion[0] * area,
             Weight(reference, q));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReferenceAddFaces(const Reference *reference, DM dm, int rank, int ranks)
{
  const int faces = 2 * reference->dim;
  PetscReal(*mark)[9][3], *reach, *slenderness, period[3];
  HexForest *forest;

  PetscFunctionBeginUser;
  PetscCall(HexGetForest(dm, &forest));
  for (int d = 0; d < 3; d++) period[d] = forest->box.periodic[d] ? forest->box.upper[d] - forest->box.lower[d] : 0;
  PetscCall(PetscCalloc3(reference->cells * faces, &mark, reference->cells * faces, &reach, reference->cells, &slenderness));
  for (int i = 0; i < reference->cells * faces; i++) {
    Landmarks(reference, i / faces, i % faces, mark[i]);
    reach[i] = Reach(mark[i]);
  }
  for (int c = rank; c < reference->cells; c += ranks) slenderness[c] = Slenderness(reference, c);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, slenderness, reference->cells, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)dm)));
  for (int i = rank; i < reference->cells * faces; i += ranks) {
    const int     cell = i / faces, face = i % faces;
    const int32_t boundary = HexCellBoundary(reference->base, &reference->cell[cell], face);
    Across        where[2] = {WholeFace(cell, face)};

    if (boundary != HEX_INNER_FACE) {
      if (HexProblemCondition(reference->problem, reference->base, boundary)->dirichlet) PetscCall(AddFace(reference, slenderness, where, 1));
    } else if (FindAcross(reference, mark, reach, period, cell, face, &where[1]) &&
               (reference->cell[where[1].cell].refinement < reference->cell[cell].refinement || where[1].cell * faces + where[1].face > i))
      PetscCall(AddFace(reference, slenderness, where, 2));
  }
  PetscCall(PetscFree3(mark, reach, slenderness));
  PetscFunctionReturn(PETSC_SUCCESS);
}
