"""Runs the user's NumPy functions on the points that the library asks for."""
import math
import traceback
from typing import Any, Callable, Mapping, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._library import check, ffi, lib, raised

Array = NDArray[np.float64]
PointFunction = Callable[[Array], Any]
FluxFunction = Callable[[Array, Array], Any]


class Function(NamedTuple):
    """A function of the user, or a constant or a function for each label of cells."""
    given: Any
    indices: int = 0  # of its value at one point: 1 for a vector, 2 for a tensor


def store(result: Any, value: Array) -> None:
    """Fills value[component..., point]. Each component may be a number or an array, as in [[1, x[0]], [x[0], 2]]."""
    if value.ndim == 1:
        np.copyto(value, result)
        return
    if not hasattr(result, "__len__") or len(result) != len(value):
        raise ValueError(f"The function must return {len(value)} components or rows, each a number or an array of the points")
    for component, place in zip(result, value):
        store(component, place)


def view_by_point(pointer: Any, shape: tuple[int, ...]) -> Array:
    """C's array [point][component...], with the points last."""
    array: Array = np.ndarray(shape, np.float64, ffi.buffer(pointer, 8 * math.prod(shape)))
    return array.transpose(*range(1, len(shape)), 0)


def evaluate(function: Function, dim: int, n: int, x: Any, normal: Any, label: int, value: Any) -> None:
    given = function.given
    if isinstance(given, dict):
        if label not in given:
            raise LookupError(f"There is no value for the cells of label {label}: add their material to the dictionary")
        given = given[label]
    if callable(given):
        # Copies, which the function may keep or change.
        arguments = [view_by_point(array, (n, dim)).copy() for array in (x, normal) if array]
        given = given(*arguments)
        if given is None:
            raise TypeError("The function returned None: it must return its values")
    store(given, view_by_point(value, (n,) + (dim,) * function.indices))


def report(error: BaseException) -> Any:
    """Keeps the exception, and starts PETSc's error, whose message says the same."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    raised[:] = [error]
    message = f"A Python function raised {type(error).__name__} at {place.filename}:{place.lineno}: {error}"
    return lib.RaiseCallbackError(message[:800].encode("ascii", "backslashreplace"))


def define_callback(name: str, index: int) -> None:
    def callback(dim: int, n: int, x: Any, normal: Any, label: int, value: Any, context: Any) -> Any:
        try:
            evaluate(ffi.from_handle(context)[index], dim, n, x, normal, label, value)
            return 0
        except BaseException as error:  # an interrupt too must reach the caller
            return report(error)

    ffi.def_extern(name=name, error=lib.PETSC_ERR_USER)(callback)


define_callback("EvaluateFirst", 0)
define_callback("EvaluateSecond", 1)
# Here and not in C, since cffi's address of a function is that of its own wrapper.
check(lib.DMHexForestRegisterVectorized(ffi.addressof(lib, "FirstAtPoint"), ffi.addressof(lib, "FirstOnFace"), lib.EvaluateFirst))
check(lib.DMHexForestRegisterVectorized(ffi.NULL, ffi.addressof(lib, "SecondOnFace"), lib.EvaluateSecond))

# Refining, adapting and cloning copy a forest's functions without telling Python, so a context that a forest was given is never freed.
_contexts: list[Any] = []


def lasting_context(*functions: Function) -> Any:
    if not any(is_function(function.given) for function in functions):
        return ffi.NULL
    _contexts.append(ffi.new_handle(functions))
    return _contexts[-1]


def is_function(given: object) -> bool:
    return callable(given) or isinstance(given, Mapping)


def constant_and_pointer(function: Function, pointer: str) -> tuple[float, Any]:
    """The two arguments in which C takes a scalar datum. `pointer` names the function of glue.h that stands for one of the user."""
    if is_function(function.given):
        return 0.0, ffi.addressof(lib, pointer)
    return float(function.given), ffi.NULL
