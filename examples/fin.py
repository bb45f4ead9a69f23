"""A pin fin that stands on a hot wall and is cooled by air: its efficiency, and the heat through each of its faces. It is fin.c in Python.

    gmsh -3 -order 4 examples/fin.geo -o fin.msh
    python3 fin.py -dm_hexforest_filename fin.msh -dm_hexforest_degree 3 -dm_refine 1 -solution_view vtk:fin.vtu

With -dm_refine 3 it has two million unknowns. With -fin_grade G, its tip conducts (1 + G)^2 times as well as its base.
"""
import math
import sys

import sumfac  # first, so that PETSc gets the command line
from petsc4py import PETSc

RADIUS, LENGTH = 0.0025, 0.05  # m, as in fin.geo
BASE_CONDUCTIVITY = 200  # W / (m K)
TRANSFER = 100  # to the air, W / (m^2 K)
WALL_TEMPERATURE, AIR_TEMPERATURE = 100, 20  # degrees Celsius


def textbook_efficiency(grade: float) -> float:
    """Fin theory takes each cross-section to have one temperature. With a grade, its equation is Euler's, which powers of 1 + G z / L solve."""
    ml = LENGTH * math.sqrt(2 * TRANSFER / (BASE_CONDUCTIVITY * RADIUS))
    if grade == 0:
        return math.tanh(ml) / ml
    power = math.sqrt(0.25 + (ml / grade) ** 2)
    ratio = math.tanh(power * math.log1p(grade))
    return ratio / (grade * (power - ratio / 2))


def solve(dm: PETSc.DM, u: PETSc.Vec) -> None:
    b = u.duplicate()
    sumfac.compute_load(dm, b)
    ksp = PETSc.KSP().create()
    ksp.setDM(dm)
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-10)
    ksp.getPC().setType("chebgmg")
    ksp.setFromOptions()
    ksp.solve(b, u)
    if ksp.getConvergedReason() <= 0:
        sys.exit("The solver has not converged")
    PETSc.Sys.Print(f"unknowns {u.getSize()}, iterations {ksp.getIterationNumber()}")


def main() -> None:
    grade = PETSc.Options().getReal("fin_grade", 0)
    if grade <= -1:
        sys.exit("-fin_grade must be above -1, or the conductivity vanishes")
    dm = sumfac.create_forest()
    dm.setFromOptions()
    sumfac.set_diffusion(dm, lambda x: BASE_CONDUCTIVITY * (1 + grade / LENGTH * x[2]) ** 2)
    sumfac.set_dirichlet(dm, "base", WALL_TEMPERATURE)
    sumfac.set_robin(dm, "side", TRANSFER, TRANSFER * AIR_TEMPERATURE)  # the tip is insulated
    u = dm.createGlobalVec()
    u.setName("temperature")
    solve(dm, u)

    base, side, tip = (sumfac.compute_boundary_flux(dm, name, u) for name in ("base", "side", "tip"))
    # The heat that the fin would pass on if all of it were as hot as the wall.
    ideal = TRANSFER * 2 * math.pi * RADIUS * LENGTH * (WALL_TEMPERATURE - AIR_TEMPERATURE)
    PETSc.Sys.Print(f"heat that enters, in W: base {base:.6f}, side {side:.6f}, tip {tip:.6f}, imbalance {abs(base + side + tip):.1e}")
    PETSc.Sys.Print(f"efficiency {base / ideal:.6f}, textbook {textbook_efficiency(grade):.6f}")
    u.viewFromOptions("-solution_view")


if __name__ == "__main__":
    main()
