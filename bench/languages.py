"""The cooling fin in Python against the same program in C, from the start of the process to its end."""
import os
import re
import sys
import time
from functools import partial
from pathlib import Path

from files import make_mesh
from launch import BUILD, ROOT, Bench, Failure, prepare
from rivals import judge
from rounds import run_rounds
from tables import Row, groups, markdown, select

GOAL = 1.3  # the most that Python may take, as a multiple of C's time
PROGRAMS = {"C": [BUILD / "examples/fin"], "Python": [Path(sys.executable), ROOT / "examples/fin.py"]}


def run_fin(bench: Bench, language: str, options: list[str]) -> Row:
    program, *script = PROGRAMS[language]
    start = time.monotonic()
    output = bench.run(program, [*map(str, script), *options])
    seconds = time.monotonic() - start
    said = dict(re.findall(r"(unknowns|iterations|efficiency) ([\d.]+)", output))
    return {"language": language, "dofs": int(said["unknowns"]), "iterations": int(said["iterations"]), "efficiency": float(said["efficiency"]),
            "whole_s": seconds}


def run_both(bench: Bench, options: list[str], _earlier: list[Row]) -> list[Row]:
    in_c, in_python = (run_fin(bench, language, options) for language in PROGRAMS)
    if in_c["dofs"] != in_python["dofs"] or abs(in_c["efficiency"] - in_python["efficiency"]) > 2e-6:
        raise Failure(f"the two programs disagree: {in_c} and {in_python}")
    return [in_c, in_python]


def best_times(rows: list[Row]) -> list[float]:
    return [min(row["whole_s"] for row in select(rows, language=language)) for language in PROGRAMS]


def summarize(rows: list[Row]) -> str:
    in_c, in_python = best_times(rows)
    return f"Python takes {in_python / in_c:.2f} times as long as C"


def measure(bench: Bench, rows: list[Row]) -> None:
    prepare("make", "-s", "-C", ROOT, "python", f"PYTHON={sys.executable}")
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(BUILD / "python"), os.environ.get("PYTHONPATH")]))
    mesh = make_mesh("fin", "gmsh", "-3", "-order", "4", "-v", "2", ROOT / "examples/fin.geo", "-o")
    options = ["-dm_hexforest_filename", str(mesh), "-dm_hexforest_degree", "3", "-dm_refine", "1" if bench.quick else "3", "-fin_grade", "1"]
    run_rounds(bench, {"fin": partial(run_both, bench, options)}, rows, summarize, seconds=90)


def show(rows: list[Row], _out: Path) -> str:
    lines = []
    for (name, dofs), runs in groups(rows, "contest", "dofs").items():
        in_c, in_python = best_times(runs)
        lines.append([name, dofs, f"{in_c:.2f}", f"{in_python:.2f}", judge(in_python / in_c, GOAL, at_most=True, show_goal=True)])
    return markdown(["Example", "Unknowns", "C, s", "Python, s", "Python / C"], lines)
