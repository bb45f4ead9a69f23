"""Solves -div grad u = 1 with u = 0 on the boundary, from petsc4py. In 2D the integral of u is a bar's stiffness in torsion.

    python3 torsion.py /path/to/libsumfac.so -dm_hexforest_dim 2 -dm_refine 4 -dm_hexforest_degree 4
"""
import ctypes
import os
import sys

import petsc4py

if len(sys.argv) < 2 or not os.path.isfile(sys.argv[1]):
    sys.exit(__doc__)
plugin = os.path.abspath(sys.argv[1])
petsc4py.init([sys.argv[0], "-dll_append", plugin, *sys.argv[2:]])
from petsc4py import PETSc  # noqa: E402

Int = ctypes.c_int64 if PETSc.IntType().itemsize == 8 else ctypes.c_int32
ALL_BOUNDARIES = Int(-1)


def call(name: str, *arguments: object) -> None:
    """Calls a function of petscsumfac.h. The types and options need none of this: petsc4py reaches them as it does PETSc's own."""
    code = ctypes.CDLL(plugin)[name](*(ctypes.c_void_p(a.handle) if isinstance(a, PETSc.Object) else a for a in arguments))
    if code:
        raise PETSc.Error(code)


dm = PETSc.DM().create()
dm.setType("hexforest")
dm.setFromOptions()
call("DMHexForestSetSource", dm, ctypes.c_double(1), None, None)
call("DMHexForestSetDirichlet", dm, ALL_BOUNDARIES, ctypes.c_double(0), None, None)
u, b = dm.createGlobalVec(), dm.createGlobalVec()
call("DMHexForestComputeLoad", dm, b)

ksp = PETSc.KSP().create()
ksp.setOperators(dm.createMatrix())
ksp.setType("cg")
ksp.setTolerances(rtol=1e-9)
ksp.getPC().setType("chebgmg")
ksp.setFromOptions()
ksp.solve(b, u)
PETSc.Sys.Print(f"unknowns {u.getSize()}, iterations {ksp.getIterationNumber()}, integral {b.dot(u):.8f}")
sys.exit(ksp.getConvergedReason() <= 0)
