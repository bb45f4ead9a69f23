"""Loads the library into petsc4py's PETSc, and passes objects and errors between the two."""
import ctypes
import importlib
import pickle
import sys
from contextlib import contextmanager
from typing import Any, Iterator, Optional

import numpy as np

try:
    import petsc4py
except ModuleNotFoundError as missing:
    raise ImportError("sumfac needs petsc4py, built on the same PETSc; on Debian and Ubuntu that is python3-petsc4py") from missing

# This does nothing if the program has started PETSc already. Under python -c, the name of the program would pass for an option.
petsc4py.init([sys.argv[0].lstrip("-") or "python", *sys.argv[1:]])
from petsc4py import PETSc  # noqa: E402

REMEDY = f"install it again with PETSC_DIR={petsc4py.get_config()['PETSC_DIR']}"
try:
    _binding = importlib.import_module("sumfac._binding")
except ImportError as unloadable:
    raise ImportError(f"sumfac does not load, as happens if it was built on another PETSc or MPI than petsc4py: {REMEDY}") from unloadable
ffi: Any = _binding.ffi
lib: Any = _binding.lib

# What a function of the user has raised on this rank. It cannot pass through the library, so it waits here.
raised: list[BaseException] = []


def find_error_setter() -> Any:
    """PyPetscError_Set() of petsc4py's C interface. In newer versions, only it puts PETSc's message into the exception."""
    capsule = PETSc.__pyx_capi__["PyPetscError_Set"]
    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_int)(get_pointer(capsule, get_name(capsule)))


raise_error = find_error_setter()


def check(code: int) -> None:
    if code:
        raise_error(code)


def handle(kind: str, wrapper: Any) -> Any:
    """The C object inside one of petsc4py's. `kind` is its type in both languages."""
    if not isinstance(wrapper, getattr(PETSc, kind)):
        raise TypeError(f"Expected a PETSc.{kind}, not {type(wrapper).__name__}")
    if not wrapper.handle:
        raise ValueError(f"The {kind} is not yet created, or is destroyed")
    return ffi.cast(kind, wrapper.handle)


def adopt(dm: PETSc.DM, new: Any) -> Any:
    """The object of petsc4py that owns a new C object, or None for NULL."""
    name = "sumfac_new_object"
    if new == ffi.NULL:
        return None
    check(lib.HandOverObject(handle("DM", dm), name.encode(), new))
    wrapper = dm.query(name)
    dm.compose(name, None)
    return wrapper


def pack_exception(error: BaseException) -> bytes:
    """One that does not survive pickling travels as a RuntimeError."""
    try:
        packed = pickle.dumps(error)
        pickle.loads(packed)
        return packed
    except Exception:
        return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))


def raise_on_all_ranks(dm: PETSc.DM, error: Optional[BaseException]) -> None:
    """Collective. If any rank has an exception, all raise that of the lowest such rank."""
    packed = b"" if error is None else pack_exception(error)
    sender, size = ffi.new("int *"), ffi.new("int *", len(packed))
    check(lib.FindFirstMessage(handle("DM", dm), sender, size))
    if sender[0] < 0:
        return
    is_sender = sender[0] == dm.getComm().getRank()
    message = bytearray(packed if is_sender else size[0])
    check(lib.BroadcastMessage(handle("DM", dm), sender[0], size[0], ffi.from_buffer(message)))
    if error is not None and is_sender:
        raise error
    raise pickle.loads(message)


@contextmanager
def original_exceptions(dm: PETSc.DM) -> Iterator[None]:
    """Inside this block, an exception in a function of the forest is raised as itself on all ranks, rather than as a PETSc.Error.

    This package's own functions do so anyway. The block is for petsc4py's, such as dm.createMat() and ksp.solve().
    """
    raised.clear()
    try:
        yield
        return
    except PETSc.Error as error:
        if error.ierr != lib.PETSC_ERR_USER:
            raise
        from_petsc = error
    raise_on_all_ranks(dm, raised.pop() if raised else None)
    raise from_petsc


def call(function: Any, dm: PETSc.DM, *arguments: Any) -> None:
    """Calls a function of the library whose first argument is the DM."""
    with original_exceptions(dm):
        check(function(handle("DM", dm), *arguments))


def initialize() -> None:
    # A second PETSc in the process has not been started.
    is_started = ffi.new("PetscBool *")
    lib.PetscInitialized(is_started)
    built = (lib.PETSC_VERSION_MAJOR, lib.PETSC_VERSION_MINOR, ffi.sizeof("PetscInt"), np.float64)
    running = (*PETSc.Sys.getVersion()[:2], np.dtype(PETSc.IntType).itemsize, PETSc.ScalarType)
    if not is_started[0] or built != running:
        raise ImportError(f"sumfac was built on another PETSc ({built[0]}.{built[1]}, with {8 * built[2]}-bit indices) than petsc4py: {REMEDY}")
    check(lib.SumFacInitializePackage())


initialize()
