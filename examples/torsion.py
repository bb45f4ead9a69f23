"""Solves -div grad u = 1 with u = 0 on the boundary, from petsc4py. In 2D the integral of u is a bar's stiffness in torsion.

    python3 torsion.py -dm_hexforest_dim 2 -dm_refine 4 -dm_hexforest_degree 4
"""
import sys

import sumfac  # first, so that PETSc gets the command line
from petsc4py import PETSc

dm = sumfac.create_forest()
dm.setFromOptions()
sumfac.set_source(dm, 1)
sumfac.set_dirichlet(dm, sumfac.ALL_BOUNDARIES, 0)
u, b = dm.createGlobalVec(), dm.createGlobalVec()
sumfac.compute_load(dm, b)

ksp = PETSc.KSP().create()
ksp.setOperators(dm.createMat())
ksp.setType("cg")
ksp.setTolerances(rtol=1e-9)
ksp.getPC().setType("chebgmg")
ksp.setFromOptions()
ksp.solve(b, u)
PETSc.Sys.Print(f"unknowns {u.getSize()}, iterations {ksp.getIterationNumber()}, integral {b.dot(u):.8f}")
sys.exit(ksp.getConvergedReason() <= 0)
