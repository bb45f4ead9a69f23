/* The model problems of the example poisson, each with its exact solution. */
#pragma once

#include <petscsumfac.h>

typedef enum {
  PROBLEM_CUBE,
  PROBLEM_SHELL,
  PROBLEM_SLIT,
  PROBLEM_SINE,
  PROBLEM_LINEAR
} Problem;

static const char *const problemNames[] = {"cube", "shell", "slit", "sine", "linear", "Problem", "PROBLEM_", NULL};

/* A function with its gradient and its Laplacian. */
typedef struct {
  PetscReal value, gradient[3], laplacian;
} Jet;

static inline Jet Gaussians(PetscInt dim, const PetscReal x[])
{
  static const PetscReal centre[3][3] = {{-0.5, 0.5, 0.25}, {-0.6, -0.5, -0.125}, {0.5, -0.5, 0.5}};
  const PetscReal        sharpness = 25, peak = 5 / PetscSqrtReal(2 * PETSC_PI);
  Jet                    u = {0};

  for (int j = 0; j < 3; j++) {
    const PetscReal to[3]    = {centre[j][0] - x[0], centre[j][1] - x[1], dim == 3 ? centre[j][2] - x[2] : 0};
    const PetscReal distance = to[0] * to[0] + to[1] * to[1] + to[2] * to[2];
    const PetscReal bump     = peak * peak * (dim == 3 ? peak : 1) * PetscExpReal(-sharpness * distance);

    u.value += bump;
    u.gradient[0] += 2 * sharpness * to[0] * bump; /* a loop would keep u in memory, and take half as long again */
    u.gradient[1] += 2 * sharpness * to[1] * bump;
    u.gradient[2] += 2 * sharpness * to[2] * bump;
    u.laplacian += 2 * sharpness * (2 * sharpness * distance - (PetscReal)dim) * bump;
  }
  return u;
}

/* The gradient is there only where a problem needs it: for a flux, or beside a varying kappa. */
static inline Jet Solution(Problem problem, PetscInt dim, const PetscReal x[])
{
  Jet u = {.value = 1};

  if (problem == PROBLEM_CUBE || problem == PROBLEM_SHELL) return Gaussians(dim, x);
  if (problem == PROBLEM_SLIT) u.value = PetscSqrtReal(PetscMax(PetscHypotReal(x[0], x[1]) + x[1], 0) / 2); /* sqrt(r) sin(phi / 2) */
  for (PetscInt d = 0; d < dim; d++) {
    if (problem == PROBLEM_LINEAR) u.value += (PetscReal)(d + 1) * x[d];
    if (problem == PROBLEM_SINE) u.value *= PetscSinReal(1.1 * x[d] + 0.3);
  }
  if (problem == PROBLEM_SINE) u.laplacian = -1.21 * (PetscReal)dim * u.value;
  return u;
}

static inline Jet ShellKappa(PetscInt dim, const PetscReal x[])
{
  Jet kappa = {1e6, {1e6, 1e6, 1e6}, 0};

  for (PetscInt e = 0; e < dim; e++) {
    const PetscReal angle = 2 * PETSC_PI * x[e] + 0.1 * (PetscReal)e, cosine = PetscCosReal(angle), sine = PetscSinReal(angle);

    kappa.value *= cosine * cosine;
    for (PetscInt d = 0; d < dim; d++) kappa.gradient[d] *= d == e ? -4 * PETSC_PI * cosine * sine : cosine * cosine;
  }
  kappa.value += 1;
  return kappa;
}

static inline PetscErrorCode Exact(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *problem)
{
  *value = Solution(*(Problem *)problem, dim, x).value;
  return 0;
}

static inline PetscErrorCode Kappa(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *problem)
{
  *value = ShellKappa(dim, x).value;
  return 0;
}

static inline PetscErrorCode Source(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *problem)
{
  const Jet u = Solution(*(Problem *)problem, dim, x), kappa = *(Problem *)problem == PROBLEM_SHELL ? ShellKappa(dim, x) : (Jet){.value = 1};

  *value = -kappa.value * u.laplacian;
  for (PetscInt d = 0; d < dim; d++) *value -= kappa.gradient[d] * u.gradient[d];
  return 0;
}

static inline PetscErrorCode Flux(PetscInt dim, const PetscReal x[], const PetscReal normal[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                  void *problem)
{
  const Jet u = Solution(*(Problem *)problem, dim, x);

  *value = 0;
  for (PetscInt d = 0; d < dim; d++) *value -= normal[d] * u.gradient[d];
  return 0;
}

/* The problem picks the default mesh, and the options may pick another. `problem` must outlive the DM. */
static inline PetscErrorCode CreateProblem(MPI_Comm comm, Problem *problem, DM *dm)
{
  PetscInt dim;

  PetscFunctionBeginUser;
  PetscCall(DMCreate(comm, dm));
  PetscCall(DMSetType(*dm, DMHEXFOREST));
  if (*problem == PROBLEM_SHELL) PetscCall(DMHexForestSetShape(*dm, DM_HEXFOREST_SHELL));
  if (*problem == PROBLEM_SLIT) PetscCall(DMHexForestSetShape(*dm, DM_HEXFOREST_SLIT));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMSetUp(*dm));
  PetscCall(DMGetDimension(*dm, &dim));
  if (*problem == PROBLEM_SHELL) PetscCall(DMHexForestSetDiffusion(*dm, 0, Kappa, problem));
  if (*problem != PROBLEM_SLIT && *problem != PROBLEM_LINEAR) PetscCall(DMHexForestSetSource(*dm, 0, Source, problem));
  PetscCall(DMHexForestSetDirichlet(*dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Exact, problem));
  for (PetscInt d = 0; *problem == PROBLEM_CUBE && d < dim; d++) PetscCall(DMHexForestSetNeumann(*dm, 2 * d + 1, 0, Flux, problem));
  PetscFunctionReturn(0);
}
