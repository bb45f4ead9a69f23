"""The command line of sumfac-mesh, which turns every failure into one message and leaves no file half written."""
import argparse
import contextlib
import io
import multiprocessing
import os
import signal
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Optional, Sequence

if TYPE_CHECKING:
    from .model import Source

# A damaged file can send meshio into an endless loop. Reading a sound one takes under a second for each megabyte, even if it is compressed.
READING_SECONDS, READING_SECONDS_PER_BYTE = 3, 20e-6
FAILED = 1


def parse_arguments(words: Optional[Sequence[str]]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="sumfac-mesh", description="Says what a mesh holds, and with OUT converts it for Sumfac.")
    parser.add_argument("input", type=Path, metavar="IN", help="VTK, VTU, Abaqus, Medit, Exodus, or another format that meshio reads")
    parser.add_argument("output", type=Path, metavar="OUT.msh", nargs="?", help="the Gmsh file to write")
    parser.add_argument("--labels", metavar="ARRAY", help="the array of the cells that numbers the materials and boundaries")
    arguments = parser.parse_args(words)
    if not arguments.input.is_file():
        parser.error(f"there is no file {arguments.input}")
    if arguments.output and arguments.output.suffix != ".msh":
        parser.error(f"{arguments.output} does not end in .msh")
    if arguments.output and arguments.output.exists() and arguments.output.samefile(arguments.input):
        parser.error(f"{arguments.output} is the input: give the output another name")
    return arguments


def read_guarded(path: Path, label_array: Optional[str]) -> "Source":
    """meshio reports by any exception, by sys.exit() or by printing alone."""
    from .model import BadMesh
    from .reading import read

    printed = io.StringIO()
    # An Abaqus deck may include larger files, and its reader has no endless loop.
    if path.suffix.lower() != ".inp":
        signal.setitimer(signal.ITIMER_PROF, READING_SECONDS + READING_SECONDS_PER_BYTE * path.stat().st_size)
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            source = read(path, label_array)
    except (BadMesh, ImportError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        said = printed.getvalue() if isinstance(error, SystemExit) else f"{type(error).__name__}: {error}"
        remedy = "save it again"
        if ".msh" in path.suffixes:
            remedy = f"Sumfac itself reads more of Gmsh's forms, and shows them with -dm_hexforest_filename {path} -dm_view"
        raise BadMesh(f"it is damaged, or in a form that meshio does not read ({' '.join(said.split())[:300]}): {remedy}") from error
    signal.setitimer(signal.ITIMER_PROF, 0)
    remarks = " ".join(printed.getvalue().split())
    if "cannot handle" in remarks:
        raise BadMesh(f"meshio would leave cells out ({remarks[:300]}): save them as hexahedra or quadrilaterals")
    source.notes += [f"meshio says: {remarks[:300]}"] * bool(remarks)
    return source


def convert(arguments: argparse.Namespace, unfinished: Optional[Path]) -> None:
    from .groups import to_mesh
    from .model import BadMesh
    from .quality import measure
    from .summary import describe, locate_cell
    from .writing import write

    mesh = to_mesh(read_guarded(arguments.input, arguments.labels))
    quality = measure(mesh)
    with contextlib.suppress(BrokenPipeError):  # as under head, which is no reason to stop
        print(describe(mesh, quality), *(f"note: {note}" for note in mesh.notes), sep="\n", flush=True)
    if not quality.inside.min() > 0:
        raise BadMesh(f"{locate_cell(mesh, int(quality.inside.argmin()))} is tangled or flat: mesh that place again")
    if unfinished:
        with unfinished.open("w", encoding="utf-8", errors="replace") as file:
            write(mesh, file)
            file.flush()
            os.fsync(file.fileno())


def complain(path: Path, cause: object) -> int:
    print(f"sumfac-mesh: {path}: {cause}", file=sys.stderr)
    return FAILED


def run_child(arguments: argparse.Namespace, unfinished: Optional[Path]) -> None:
    warnings.simplefilter("ignore")  # NumPy's, about damaged numbers that the checks then refuse
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        convert(arguments, unfinished)
    except ImportError as error:
        remedy = f"on Debian and Ubuntu install python3-meshio, python3-netcdf4 and python3-h5py, and elsewhere: {sys.executable} -m pip install"
        sys.exit(complain(arguments.input, f"a Python module is missing ({error}): {remedy} meshio netCDF4 h5py"))
    except MemoryError:
        sys.exit(complain(arguments.input, "it does not fit in memory, or a count in it is damaged"))
    except OSError as error:
        sys.exit(complain(arguments.output, f"it cannot be written: {error.strerror}"))
    except KeyboardInterrupt:
        sys.exit(FAILED)
    except Exception as error:
        from .model import BadMesh

        sys.exit(complain(arguments.input, error if isinstance(error, BadMesh) else f"its parts do not fit together ({error!r}): save it again"))


def main(words: Optional[Sequence[str]] = None) -> int:
    """The work is done in a child, since the C libraries under meshio can crash on a damaged file."""
    arguments = parse_arguments(words)
    output = arguments.output.resolve() if arguments.output else None
    unfinished = output.with_name(f".{output.name}.{os.getpid()}") if output else None
    child = multiprocessing.get_context("fork").Process(target=run_child, args=(arguments, unfinished))
    child.start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        child.join()
        if child.exitcode == -signal.SIGPROF:
            return complain(arguments.input, "meshio does not come to its end, so it is damaged or cut off: save it again")
        if child.exitcode and child.exitcode < 0:
            return complain(arguments.input, f"the work ended by {signal.Signals(-child.exitcode).name}: the file is damaged, or too large")
        if child.exitcode:
            return FAILED
        if output and unfinished:
            unfinished.replace(output)
        return 0
    except OSError as error:
        return complain(arguments.output, f"it cannot be written: {error.strerror}")
    except KeyboardInterrupt:
        child.kill()
        child.join()
        return complain(arguments.input, "interrupted")
    finally:
        if unfinished:
            with contextlib.suppress(OSError):
                unfinished.unlink()
