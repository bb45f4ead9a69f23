"""Sumfac for petsc4py: registers its types of DM, Mat and PC, and offers the functions of the forest.

Each function is that of petscsumfac.h with the like name: set_source() is DMHexForestSetSource(). Wherever C takes a constant or a
function of one point, these take a number or a function of many points, whose x[0], x[1] and x[2] are arrays.
"""
from __future__ import annotations

import os
from typing import Any, Literal, Mapping, NamedTuple, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._functions import Array, FluxFunction, Function, PointFunction, constant_and_pointer, is_function, lasting_context
from ._library import adopt, call, ffi, handle, lib, original_exceptions, raise_on_all_ranks
from petsc4py import PETSc  # after _library, which starts PETSc with the command line

__all__ = [
    "ALL_BOUNDARIES", "Evaluation", "adapt", "compute_boundary_flux", "compute_hdg_error", "compute_indicator", "compute_l2_error", "compute_load",
    "compute_operator", "create_forest", "evaluate", "get_boundary_id", "get_cell_labels", "get_degree", "interpolate", "mark_fractions",
    "original_exceptions", "read_file", "recover_hdg", "set_box", "set_degree", "set_diffusion", "set_diffusion_tensor", "set_dirichlet",
    "set_dirichlet_rate", "set_hdg_space", "set_hdg_tau", "set_neumann", "set_penalty", "set_point_sources", "set_reaction", "set_refinement",
    "set_robin", "set_shape", "set_source", "transfer", "write_hdg",
]

ALL_BOUNDARIES: int = lib.DM_HEXFOREST_ALL_BOUNDARIES

Boundary = Union[int, str]  # an id or a name
# A dictionary gives a value for each material, by its name or label.
PointDatum = Union[float, PointFunction, Mapping[Any, Union[float, PointFunction]]]
FluxDatum = Union[float, FluxFunction, Mapping[Any, Union[float, FluxFunction]]]
TensorDatum = Union[ArrayLike, PointFunction, Mapping[Any, Union[ArrayLike, PointFunction]]]
HDGField = Literal["solution", "flux", "post"]
Path = Union[str, "os.PathLike[str]"]


class Evaluation(NamedTuple):
    values: Array  # [point]
    gradients: Array  # [point][dimension]
    found: NDArray[np.bool_]  # [point]


def _function(dm: PETSc.DM, given: Any, indices: int = 0) -> Function:
    if not isinstance(given, Mapping):
        return Function(given, indices)
    by_label = {}
    for material, value in given.items():
        for label in get_cell_labels(dm, material) if isinstance(material, str) else [material]:
            by_label[label] = value
    return Function(by_label, indices)


def _datum(dm: PETSc.DM, given: Any, pointer: str = "FirstAtPoint") -> tuple[float, Any, Any]:
    """The constant, the function and the context that a setter takes."""
    function = _function(dm, given)
    return *constant_and_pointer(function, pointer), lasting_context(function)


def _passing_function(dm: PETSc.DM, given: Any, indices: int = 0) -> tuple[Any, Any]:
    """The function and the context for a call that does not keep them."""
    if given is None:
        return ffi.NULL, ffi.NULL
    return ffi.addressof(lib, "FirstAtPoint"), ffi.new_handle([_function(dm, given, indices)])


def _boundary_id(dm: PETSc.DM, boundary: Boundary) -> int:
    return get_boundary_id(dm, boundary) if isinstance(boundary, str) else boundary


def _choose(prefix: str, choices: Sequence[str], name: str) -> Any:
    if name not in choices:
        raise ValueError(f"{name!r} is none of {', '.join(choices)}")
    return getattr(lib, prefix + name.upper())


def _hdg_field(name: str) -> Any:
    return _choose("DM_HEXFOREST_HDG_", ["solution", "flux", "post"], name)


def _real_array(given: ArrayLike) -> Array:
    return np.asarray(given).astype(np.float64, order="C", casting="same_kind", copy=False)


def _points(dm: PETSc.DM, given: ArrayLike) -> Array:
    points, dim = _real_array(given), dm.getDimension()
    if points.size == 0:
        return points.reshape(0, dim)
    if points.ndim != 2 or points.shape[1] != dim:
        raise ValueError(f"The points have the shape {points.shape}: give one row of {dim} coordinates for each")
    return points


def _pointer(array: Array) -> Any:
    return ffi.from_buffer("double[]", array)


# The mesh

def create_forest(comm: Any = None) -> PETSc.DM:
    """A DM of the type hexforest, by default on PETSc.COMM_WORLD."""
    dm = PETSc.DM().create(comm)
    dm.setType("hexforest")
    return dm


def set_degree(dm: PETSc.DM, degree: int) -> None:
    call(lib.DMHexForestSetDegree, dm, degree)


def get_degree(dm: PETSc.DM) -> int:
    degree = ffi.new("PetscInt *")
    call(lib.DMHexForestGetDegree, dm, degree)
    return int(degree[0])


def set_refinement(dm: PETSc.DM, refinements: int) -> None:
    """Uniform refinements of the base mesh, as by -dm_refine."""
    call(lib.DMForestSetInitialRefinement, dm, refinements)


def set_shape(dm: PETSc.DM, shape: Literal["box", "shell", "slit"]) -> None:
    call(lib.DMHexForestSetShape, dm, _choose("DM_HEXFOREST_", ["box", "shell", "slit"], shape))


def set_box(dm: PETSc.DM, faces: Optional[Sequence[int]] = None, lower: Optional[Sequence[float]] = None, upper: Optional[Sequence[float]] = None,
            periodic: Optional[Sequence[bool]] = None) -> None:
    """Each sequence has an entry for each dimension, which dm.setDimension() sets."""
    def array(kind: str, entries: Optional[Sequence[Any]]) -> Any:
        if entries is None:
            return ffi.NULL
        if len(entries) != dm.getDimension():
            raise ValueError(f"{entries} does not have {dm.getDimension()} entries: call dm.setDimension() first")
        return ffi.new(f"{kind}[]", list(entries))

    call(lib.DMHexForestSetBox, dm, array("PetscInt", faces), array("PetscReal", lower), array("PetscReal", upper), array("PetscBool", periodic))


def read_file(dm: PETSc.DM, path: Path) -> None:
    call(lib.DMHexForestReadFile, dm, os.fsencode(path))


def get_boundary_id(dm: PETSc.DM, name: str) -> int:
    number = ffi.new("PetscInt *")
    call(lib.DMHexForestGetBoundaryId, dm, os.fsencode(name), number)
    return int(number[0])


def get_cell_labels(dm: PETSc.DM, name: str) -> list[int]:
    """The labels of a material's cells. There are several if it overlaps other materials."""
    labels = ffi.new("IS *")
    call(lib.DMHexForestGetCellLabels, dm, os.fsencode(name), labels)
    return [int(label) for label in adopt(dm, labels[0]).getIndices()]


# The problem -div(kappa grad u) + c u = f

def set_diffusion(dm: PETSc.DM, kappa: PointDatum) -> None:
    call(lib.DMHexForestSetDiffusion, dm, *_datum(dm, kappa))


def set_diffusion_tensor(dm: PETSc.DM, kappa: TensorDatum) -> None:
    """A symmetric positive definite matrix. A function returns rows of numbers or arrays, as in [[1, x[0]], [x[0], 2]]."""
    if is_function(kappa):
        context = lasting_context(_function(dm, kappa, indices=2))
        call(lib.DMHexForestSetDiffusionTensor, dm, ffi.NULL, ffi.addressof(lib, "FirstAtPoint"), context)
        return
    matrix, dim = _real_array(np.asarray(kappa)), dm.getDimension()
    if matrix.shape != (dim, dim):
        raise ValueError(f"The tensor has the shape {matrix.shape}, and the forest {dim} dimensions")
    call(lib.DMHexForestSetDiffusionTensor, dm, _pointer(matrix), ffi.NULL, ffi.NULL)


def set_reaction(dm: PETSc.DM, c: PointDatum) -> None:
    call(lib.DMHexForestSetReaction, dm, *_datum(dm, c))


def set_source(dm: PETSc.DM, f: PointDatum) -> None:
    call(lib.DMHexForestSetSource, dm, *_datum(dm, f))


def set_point_sources(dm: PETSc.DM, points: ArrayLike, strengths: ArrayLike) -> None:
    """All ranks give the same points, one in each row."""
    places, amounts = _points(dm, points), _real_array(strengths)
    if amounts.shape != (len(places),):
        raise ValueError(f"There are {len(places)} points, and strengths of the shape {amounts.shape}")
    call(lib.DMHexForestSetPointSources, dm, len(places), _pointer(places), _pointer(amounts))


def set_dirichlet(dm: PETSc.DM, boundary: Boundary, value: PointDatum) -> None:
    call(lib.DMHexForestSetDirichlet, dm, _boundary_id(dm, boundary), *_datum(dm, value))


def set_dirichlet_rate(dm: PETSc.DM, boundary: Boundary, rate: PointDatum) -> None:
    """The time derivative of the Dirichlet values."""
    call(lib.DMHexForestSetDirichletRate, dm, _boundary_id(dm, boundary), *_datum(dm, rate))


def set_neumann(dm: PETSc.DM, boundary: Boundary, flux: FluxDatum) -> None:
    """The outward flux -kappa du/dn. A function takes the points and their outward normals."""
    call(lib.DMHexForestSetNeumann, dm, _boundary_id(dm, boundary), *_datum(dm, flux, "FirstOnFace"))


def set_robin(dm: PETSc.DM, boundary: Boundary, alpha: FluxDatum, g: FluxDatum) -> None:
    """kappa du/dn + alpha u = g. A function takes the points and their outward normals."""
    first, second = _function(dm, alpha), _function(dm, g)
    call(lib.DMHexForestSetRobin, dm, _boundary_id(dm, boundary), *constant_and_pointer(first, "FirstOnFace"),
         *constant_and_pointer(second, "SecondOnFace"), lasting_context(first, second))


def set_penalty(dm: PETSc.DM, factor: float) -> None:
    call(lib.DMHexForestSetPenalty, dm, factor)


# Matrices, vectors and results

def compute_operator(dm: PETSc.DM, matrix: PETSc.Mat, shift: float = 0.0) -> None:
    """Brings a matrix of dm.createMat() up to date, and adds `shift` times the mass matrix."""
    call(lib.DMHexForestComputeOperator, dm, shift, handle("Mat", matrix))


def compute_load(dm: PETSc.DM, b: PETSc.Vec) -> None:
    call(lib.DMHexForestComputeLoad, dm, handle("Vec", b))


def interpolate(dm: PETSc.DM, function: PointDatum, u: PETSc.Vec) -> None:
    call(lib.DMHexForestInterpolate, dm, *_passing_function(dm, function), handle("Vec", u))


def compute_l2_error(dm: PETSc.DM, exact: Optional[PointDatum], u: PETSc.Vec) -> float:
    """With None for `exact`, the norm of the solution."""
    error = ffi.new("PetscReal *")
    call(lib.DMHexForestComputeL2Error, dm, *_passing_function(dm, exact), handle("Vec", u), error)
    return float(error[0])


def compute_boundary_flux(dm: PETSc.DM, boundary: Boundary, u: PETSc.Vec) -> float:
    """The integral of kappa du/dn, with n outward."""
    flux = ffi.new("PetscScalar *")
    call(lib.DMHexForestComputeBoundaryFlux, dm, _boundary_id(dm, boundary), handle("Vec", u), flux)
    return float(flux[0])


def evaluate(dm: PETSc.DM, u: PETSc.Vec, points: ArrayLike, allow_outside: bool = False) -> Evaluation:
    """Collective: each rank gives its own points, one in each row, or none. A point outside the mesh is an error, or else gets NaN."""
    fault = None
    try:
        places = _points(dm, points)
    except (TypeError, ValueError) as error:
        fault = error
    raise_on_all_ranks(dm, fault)
    values, gradients = np.empty(len(places)), np.empty(places.shape)
    flags = np.ones(len(places), f"u{ffi.sizeof('PetscBool')}")
    call(lib.DMHexForestEvaluate, dm, handle("Vec", u), len(places), _pointer(places), _pointer(values), _pointer(gradients),
         ffi.from_buffer("PetscBool[]", flags) if allow_outside else ffi.NULL)
    found = flags.astype(bool)
    values[~found] = gradients[~found] = np.nan
    return Evaluation(values, gradients, found)


# Adaptivity

def compute_indicator(dm: PETSc.DM, u: PETSc.Vec) -> PETSc.Vec:
    indicator = ffi.new("Vec *")
    call(lib.DMHexForestComputeIndicator, dm, handle("Vec", u), indicator)
    return adopt(dm, indicator[0])


def mark_fractions(dm: PETSc.DM, indicator: PETSc.Vec, refine: float, coarsen: float = 0.0) -> PETSc.DMLabel:
    label = ffi.new("DMLabel *")
    call(lib.DMHexForestMarkFractions, dm, handle("Vec", indicator), refine, coarsen, label)
    return adopt(dm, label[0])


def adapt(dm: PETSc.DM, label: PETSc.DMLabel) -> Optional[PETSc.DM]:
    """DMAdaptLabel(): the new forest, which has the same problem, or None if no cell changes."""
    adapted = ffi.new("DM *")
    call(lib.DMAdaptLabel, dm, handle("DMLabel", label), adapted)
    return adopt(dm, adapted[0])


def transfer(dm: PETSc.DM, u: PETSc.Vec, to_dm: PETSc.DM, to_u: PETSc.Vec, is_solution: bool = True) -> None:
    """DMForestTransferVec(). A solution has the Dirichlet values on its boundary, and any other vector zero."""
    call(lib.DMForestTransferVec, dm, handle("Vec", u), handle("DM", to_dm), handle("Vec", to_u), is_solution, 0.0)


# Hybridizable DG

def set_hdg_space(dm: PETSc.DM, space: Literal["q", "p"]) -> None:
    call(lib.DMHexForestSetHDGSpace, dm, _choose("DM_HEXFOREST_HDG_", ["q", "p"], space))


def set_hdg_tau(dm: PETSc.DM, factor: Optional[float] = None, length: Optional[float] = None) -> None:
    call(lib.DMHexForestSetHDGTau, dm, *(lib.PETSC_DEFAULT if number is None else number for number in (factor, length)))


def recover_hdg(dm: PETSc.DM, field: HDGField, x: PETSc.Vec) -> tuple[PETSc.Vec, PETSc.Vec]:
    """The field at the nodes of each cell, and the positions of those nodes."""
    values, positions = ffi.new("Vec *"), ffi.new("Vec *")
    call(lib.DMHexForestRecoverHDG, dm, _hdg_field(field), handle("Vec", x), values, positions)
    return adopt(dm, values[0]), adopt(dm, positions[0])


def compute_hdg_error(dm: PETSc.DM, field: HDGField, exact: Optional[PointDatum], x: PETSc.Vec) -> float:
    """For the flux, `exact` returns one component for each dimension."""
    error, indices = ffi.new("PetscReal *"), int(field == "flux")
    call(lib.DMHexForestComputeHDGError, dm, _hdg_field(field), *_passing_function(dm, exact, indices), handle("Vec", x), error)
    return float(error[0])


def write_hdg(dm: PETSc.DM, x: PETSc.Vec, path: Path) -> None:
    call(lib.DMHexForestWriteHDG, dm, handle("Vec", x), os.fsencode(path))
