"""package.py FOLDER: checks the package sumfac against exact solutions. The folder holds bend.msh, and takes files that are written."""
import gc
import os
import re
import sys
from pathlib import Path

import numpy as np
import sumfac
from petsc4py import PETSc

FOLDER = Path(sys.argv[1])
RANK, RANKS = PETSc.COMM_WORLD.getRank(), PETSc.COMM_WORLD.getSize()
SOLVERS = {"sumfac": "chebgmg", "sumfacsip": "chebgmg", "sumfachdg": "hdgpamg"}


def check(condition, text):
    """Passes if the condition holds on every rank."""
    votes = PETSc.Vec().createWithArray([float(bool(condition))])
    PETSc.Sys.Print(f"{'ok' if votes.min()[1] else 'FAILED'} {text} ({RANKS} ranks)")
    votes.destroy()


def check_raises(kind, words, text, action):
    try:
        action()
        said = None
    except kind as error:
        said = str(error)
    check(said is not None and words in said, text)


def create_box(dim, mat_type="sumfac", refinements=1):
    dm = sumfac.create_forest()
    dm.setDimension(dim)
    dm.setMatType(mat_type)
    sumfac.set_box(dm, faces=[3] + [1] * (dim - 1), lower=[0] * dim, upper=[1] * dim)
    sumfac.set_degree(dm, 2)
    sumfac.set_refinement(dm, refinements)
    dm.setUp()
    return dm


def solve(dm, mat_type="sumfac"):
    u, b = dm.createGlobalVec(), dm.createGlobalVec()
    sumfac.compute_load(dm, b)
    ksp = PETSc.KSP().create()
    ksp.setOperators(dm.createMat())
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-12)
    ksp.getPC().setType(SOLVERS[mat_type])
    ksp.solve(b, u)
    ksp.destroy()
    return u


def exact(x):
    return x[0] ** 2 + x[0] * x[1] - 2 * x[-1]


def gradient(x):
    result = np.zeros_like(x)
    result[0] += 2 * x[0] + x[1]
    result[1] += x[0]
    result[-1] -= 2
    return result


def pose_problem(dm, tensor):
    """Every datum is a function. kappa is (2 + x) times a matrix M, which is the identity unless `tensor` is set."""
    dim = dm.getDimension()
    matrix = np.eye(dim) + (0.25 if tensor else 0)

    def flux(x):
        return (2 + x[0]) * (matrix @ gradient(x))

    def source(x):
        return -(matrix @ gradient(x))[0] - (2 + x[0]) * (2 * matrix[0, 0] + 2 * matrix[0, 1]) + x[1] * exact(x)

    if tensor:
        sumfac.set_diffusion_tensor(dm, lambda x: [[entry * (2 + x[0]) for entry in row] for row in matrix])
    else:
        sumfac.set_diffusion(dm, lambda x: 2 + x[0])
    sumfac.set_reaction(dm, lambda x: x[1])
    sumfac.set_source(dm, source)
    sumfac.set_dirichlet(dm, sumfac.ALL_BOUNDARIES, exact)
    sumfac.set_neumann(dm, 2, lambda x, normal: -np.sum(normal * flux(x), axis=0))
    sumfac.set_robin(dm, 3, lambda x, normal: 1 + x[0], lambda x, normal: np.sum(normal * flux(x), axis=0) + (1 + x[0]) * exact(x))
    return flux


def check_polynomial_solutions():
    for mat_type, dim, tensor in [("sumfac", 2, True), ("sumfac", 3, False), ("sumfacsip", 2, False), ("sumfacsip", 3, True), ("sumfachdg", 2, True)]:
        name = f"{mat_type} in {dim}D{', with a tensor,' * tensor}"
        dm = create_box(dim, mat_type)
        flux = pose_problem(dm, tensor)
        u = solve(dm, mat_type)
        points = np.random.default_rng(RANK).random((5 * RANK + 4 * (RANKS == 1), dim))
        probe = sumfac.evaluate(dm, u, points)
        check(sumfac.compute_l2_error(dm, exact, u) < 1e-9, f"{name} holds a polynomial solution")
        check(np.allclose(probe.values, exact(points.T)) and np.allclose(probe.gradients, gradient(points.T).T), f"{name} has it at any point")
        if mat_type == "sumfachdg":
            values, positions = sumfac.recover_hdg(dm, "solution", u)
            check(np.allclose(values.array, exact(positions.array.reshape(-1, dim).T)), f"{name} recovers it")
            check(sumfac.compute_hdg_error(dm, "flux", lambda x: -flux(x), u) < 1e-8, f"{name} has its flux")


def check_many_points_at_once():
    dm, sizes = create_box(2, refinements=4), []

    def source(x):
        sizes.append(x.shape[1])
        x[:] = np.nan  # the array is the function's own
        return 3

    sumfac.set_source(dm, source)
    b = dm.createGlobalVec()
    sumfac.compute_load(dm, b)
    check(abs(b.sum() - 3) < 1e-12, "a function may return a number")
    check(np.mean(sizes) > 1000, "a source is called for many cells at once")
    sizes.clear()
    sumfac.set_diffusion_tensor(dm, lambda x: source(x) * np.eye(2))
    dm.createMat()
    check(np.mean(sizes) > 100, "a tensor is called for many cells at once")


def check_materials():
    dm = sumfac.create_forest()
    sumfac.read_file(dm, FOLDER / "bend.msh")
    sumfac.set_degree(dm, 3)
    sumfac.set_diffusion(dm, {"copper": 400, 22: lambda x: 50})
    sumfac.set_dirichlet(dm, "hot end", 100)
    sumfac.set_dirichlet(dm, "cold end", 10)
    u = solve(dm)
    # The temperature is linear in the angle: from 100 to 90 in the copper, and on to 10 in the steel.
    heat = 400 * 10 / (np.pi / 4) * np.log(2)
    check(abs(sumfac.compute_l2_error(dm, None, u) / np.sqrt(np.pi / 8 * (27100 + 9100)) - 1) < 1e-4, "materials go by name or label")
    check(abs(sumfac.compute_boundary_flux(dm, "hot end", u) / heat - 1) < 1e-3, "the heat through a named boundary is exact")
    check(sumfac.get_cell_labels(dm, "steel") == [22] and sumfac.get_boundary_id(dm, "cold end") == 12, "names give their numbers")
    sumfac.set_source(dm, {"copper": 1})
    check_raises(LookupError, "label 22", "a material without a value is named", lambda: sumfac.compute_load(dm, u))


def check_point_source():
    dm = create_box(2)
    sumfac.set_dirichlet(dm, sumfac.ALL_BOUNDARIES, 0)
    sumfac.set_point_sources(dm, [[0.3, 0.4], [0.5, 0.5]], [2, 5])
    u = solve(dm)
    check(abs(sumfac.compute_boundary_flux(dm, sumfac.ALL_BOUNDARIES, u) + 7) < 1e-9, "the heat of point sources leaves through the walls")
    probe = sumfac.evaluate(dm, u, [[0.5, 0.5], [2, 2]], allow_outside=True)
    check(probe.found.tolist() == [True, False] and probe.values[0] > 0 and np.isnan(probe.values[1]), "a point outside is marked")
    check_raises(PETSc.Error, "outside", "or it is an error", lambda: sumfac.evaluate(dm, u, [[2, 2]]))
    check_raises(ValueError, "shape", "one rank's bad points stop all", lambda: sumfac.evaluate(dm, u, [[0.5] * (3 if RANK == RANKS - 1 else 2)]))


def check_adaptivity_and_checkpoint():
    dm = create_box(2)
    pose_problem(dm, tensor=False)
    rough = dm.createGlobalVec()
    sumfac.interpolate(dm, lambda x: np.exp(4 * x[0] * x[1]), rough)
    adapted = sumfac.adapt(dm, sumfac.mark_fractions(dm, sumfac.compute_indicator(dm, rough), 0.3))
    carried = adapted.createGlobalVec()
    sumfac.transfer(dm, solve(dm), adapted, carried)
    check(carried.getSize() > rough.getSize() and sumfac.compute_l2_error(adapted, exact, carried) < 1e-9, "a solution moves to an adapted forest")
    dm.destroy()
    gc.collect()
    u = solve(adapted)
    check(sumfac.compute_l2_error(adapted, exact, u) < 1e-9, "that forest keeps the functions of the first, which is gone")

    viewer = PETSc.Viewer().createBinary(str(FOLDER / "checkpoint"), "w")
    adapted.view(viewer)
    u.view(viewer)
    viewer.destroy()
    viewer = PETSc.Viewer().createBinary(str(FOLDER / "checkpoint"), "r")
    loaded = PETSc.DM().create()
    loaded.load(viewer)
    pose_problem(loaded, tensor=False)
    again = loaded.createGlobalVec()
    again.load(viewer)
    viewer.destroy()
    check(again.getSize() == u.getSize() and sumfac.compute_l2_error(loaded, exact, again) < 1e-9, "petsc4py's own calls save and load a checkpoint")


class Unpicklable(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def check_exceptions():
    def failing(x, *normal):
        if RANK == RANKS - 1:
            raise ZeroDivisionError("on the last rank")
        return 1

    def create_matrix(dm):
        with sumfac.original_exceptions(dm):
            dm.createMat()

    def load(dm):
        sumfac.compute_load(dm, dm.createGlobalVec())

    cases = {"a source": (lambda dm: sumfac.set_source(dm, failing), load),
             "a Dirichlet value": (lambda dm: sumfac.set_dirichlet(dm, sumfac.ALL_BOUNDARIES, failing), load),
             "a Neumann value": (lambda dm: sumfac.set_neumann(dm, 2, failing), load),
             "g": (lambda dm: sumfac.set_robin(dm, 2, 1, failing), load),
             "alpha": (lambda dm: sumfac.set_robin(dm, 2, failing, 1), create_matrix),
             "kappa": (lambda dm: sumfac.set_diffusion(dm, failing), create_matrix),
             "c": (lambda dm: sumfac.set_reaction(dm, failing), create_matrix),
             "an exact solution": (lambda dm: None, lambda dm: sumfac.compute_l2_error(dm, failing, dm.createGlobalVec())),
             "an interpolated function": (lambda dm: None, lambda dm: sumfac.interpolate(dm, failing, dm.createGlobalVec()))}
    for mat_type in SOLVERS:
        for name, (prepare, action) in cases.items():
            dm = create_box(2, mat_type)
            sumfac.set_dirichlet(dm, 1, 0)
            prepare(dm)
            check_raises(ZeroDivisionError, "on the last rank", f"{mat_type}: an exception in {name} reaches all ranks", lambda: action(dm))

    dm = create_box(2)
    sumfac.set_dirichlet(dm, sumfac.ALL_BOUNDARIES, lambda x: x[0])
    u = dm.createGlobalVec()
    sumfac.set_diffusion(dm, failing)
    check_raises(PETSc.Error, "ZeroDivisionError at", "petsc4py's own calls name the exception and its line", dm.createMat)
    check_raises(PETSc.Error, "positive", "PETSc's errors are exceptions", lambda: sumfac.set_diffusion(dm, -1))
    for kind, words, function in [(ValueError, "broadcast", lambda x: np.ones(1000)), (TypeError, "returned None", lambda x: None),
                                  (TypeError, "complex", lambda x: 1j * x[0]), (PETSc.Error, "finite", lambda x: np.nan)]:
        check_raises(kind, words, f"a bad result is refused: {words}", lambda: sumfac.interpolate(dm, function, u))

    def failing_oddly(x):
        raise Unpicklable("this", "that")

    check_raises(Exception, "this and that", "an exception need not pickle", lambda: sumfac.interpolate(dm, failing_oddly, u))
    check_raises(TypeError, "PETSc.Vec", "a wrong object is refused", lambda: sumfac.compute_load(dm, dm))
    check_raises(ValueError, "not yet created", "an empty object is refused", lambda: sumfac.compute_load(dm, PETSc.Vec()))
    check_raises(PETSc.Error, "", "another kind of DM is refused", lambda: sumfac.set_source(PETSc.DMShell().create(), 1))
    sumfac.set_diffusion(dm, 1)
    check(sumfac.compute_l2_error(dm, lambda x: x[0], solve(dm)) < 1e-9, "the forest works after all that")


def check_late_exceptions():
    """The function fails at a seeded one of its calls, which may be on a coarse level or in a later step."""
    def do_whole_job(mat_type, failing_call):
        calls = []

        def function(x, *normal):
            calls.append(None)
            if RANK == RANKS - 1 and len(calls) == failing_call:
                raise ZeroDivisionError("late")
            return 2 + x[0]

        dm = create_box(2, mat_type)
        for setter in (sumfac.set_diffusion, sumfac.set_reaction, sumfac.set_source):
            setter(dm, function)
        sumfac.set_dirichlet(dm, 1, function)
        sumfac.set_neumann(dm, 2, function)
        sumfac.set_robin(dm, 3, function, function)
        with sumfac.original_exceptions(dm):
            u = solve(dm, mat_type)
            sumfac.compute_boundary_flux(dm, sumfac.ALL_BOUNDARIES, u)
            sumfac.evaluate(dm, u, [[0.5, 0.5]])
            sumfac.compute_indicator(dm, u)
        return len(calls)

    for mat_type in SOLVERS:
        calls, missed = do_whole_job(mat_type, 0), 0
        for fraction in np.random.default_rng(3).random(int(os.environ.get("SUMFAC_FAILURES", 10))):
            try:
                do_whole_job(mat_type, 1 + int(fraction * calls))
                missed += 1
            except ZeroDivisionError:
                pass
        check(missed == 0, f"{mat_type}: an exception at any time reaches all ranks")


def check_settings():
    dm = sumfac.create_forest()
    dm.setDimension(2)
    dm.setMatType("sumfachdg")
    sumfac.set_shape(dm, "shell")
    sumfac.set_degree(dm, 5)
    sumfac.set_hdg_space(dm, "p")
    sumfac.set_hdg_tau(dm, length=2)
    sumfac.set_diffusion_tensor(dm, [[2, 0], [0, 2]])
    sumfac.set_dirichlet(dm, 1, 0)
    sumfac.set_dirichlet(dm, 2, np.log(2))
    u = solve(dm, "sumfachdg")
    error = sumfac.compute_hdg_error(dm, "solution", lambda x: np.log(2 * np.hypot(*x)), u)
    check(sumfac.get_degree(dm) == 5 and error < 1e-3, "the shell of degree 5 holds the logarithm")
    sumfac.write_hdg(dm, u, FOLDER / "hdg.vtu")
    check(any(FOLDER.glob("hdg*vtu")), "HDG writes its fields")

    # With u = 1 the stiffness vanishes, and with u = 0 inside, the load of a rate is the mass matrix's coupling to the boundary.
    dm = create_box(2)
    ones, product, matrix = dm.createGlobalVec(), dm.createGlobalVec(), dm.createMat()
    ones.set(1)
    sumfac.compute_operator(dm, matrix, shift=3)
    matrix.mult(ones, product)
    check(abs(product.sum() - 3) < 1e-12, "a shift adds the mass matrix")
    dm = create_box(2, "sumfacsip")
    sumfac.set_dirichlet(dm, 1, 1)
    loads = dm.createGlobalVec(), dm.createGlobalVec()
    for factor, b in zip([1, 3], loads):
        sumfac.set_penalty(dm, factor)
        sumfac.compute_load(dm, b)
    check(abs(loads[1].sum() / loads[0].sum() - 3) < 1e-12, "the penalty takes its factor")
    dm = create_box(2)
    sumfac.set_dirichlet(dm, 1, 0)
    sumfac.set_dirichlet_rate(dm, 1, lambda x: 1)
    b = dm.createGlobalVec()
    sumfac.compute_load(dm, b)
    check(abs(b.sum() + (1 / 6 - 2 / 15) / 6) < 1e-12, "a Dirichlet rate enters the load")

    public = {name for name in dir(sumfac) if re.fullmatch("[a-z_0-9]+", name) and getattr(getattr(sumfac, name), "__module__", "") == "sumfac"}
    manual = Path("docs/python.md").read_text()
    check(all(name in sumfac.__all__ and f"`{name}(" in manual for name in public if name[0] != "_"), "the manual has every function")


check_polynomial_solutions()
check_many_points_at_once()
check_materials()
check_point_source()
check_exceptions()
check_late_exceptions()
check_settings()
check_adaptivity_and_checkpoint()
