"""Meshes from files, from the file to the answer: the drop-in and the forest against deal.II, and on ten times as many cells."""
import os
import re
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from launch import BUILD, PEERS, ROOT, Bench, Failure, build_peers, prepare, reports
from rivals import judge
from rounds import Contest, run_rounds
from tables import Row, best, groups, markdown, milliseconds, select

SOURCES = ROOT / "bench/meshes"
MODEL = BUILD / "bench/model"
DEGREES = [2, 4]
TIMES = {"matmult_s": "Product", "solve_s": "Solve", "whole_s": "Whole"}
# The multiples of the rival's speed that each program aims at. The rival of the plain box is the refined one, that of the others deal.II.
GOALS = {"drop-in": {"matmult_s": 1.4, "solve_s": 2, "whole_s": 1.8}, "forest": {"matmult_s": 1.4, "solve_s": 2, "whole_s": 2.5},
         "plain box": {"matmult_s": 0.8, "solve_s": 0.7}}
QUICK_PARAMETERS = {"flange": ("layers", "1"), "block": ("size", "0.3")}  # coarser paving would leave prisms in the flange
GROWTH_GOAL = 1.3
SMOOTHERS = [2, 3, 5]  # the Chebyshev steps that deal.II tries first
WORK_TOLERANCE = 1e-7  # relative; both programs print nine digits


def build_model() -> None:
    """With PETSc alone, as its user would build it."""
    MODEL.parent.mkdir(parents=True, exist_ok=True)
    prepare("sh", "-c", '. "$0" && $CC -O2 $PETSC_CFLAGS "$1" $PETSC_LIBS -lm -o "$2"', BUILD / "settings.sh", ROOT / "bench/model/model.c", MODEL)


def make_mesh(name: str, *command: str | Path) -> Path:
    """Runs the command, with the file to write as its last argument, unless an earlier run has left that file."""
    path = BUILD / f"bench/meshes/{name}.msh"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_name("unfinished.msh")
        prepare(*command, unfinished)
        unfinished.rename(path)
    return path


def make_kershaw(side: int, epsilon: float) -> Path:
    return make_mesh(f"kershaw-{side}-{epsilon}", sys.executable, SOURCES / "kershaw.py", str(side), str(epsilon))


def find_mesh(bench: Bench, name: str) -> Path:
    if "MESHES" in os.environ:
        return Path(os.environ["MESHES"]).resolve() / f"{name}.msh"
    if name == "kershaw":
        return make_kershaw(6 if bench.quick else 24, 0.3)
    coarser = ["-setnumber", *QUICK_PARAMETERS[name]] if bench.quick else []
    return make_mesh(f"{name}-quick" if bench.quick else name, "gmsh", "-3", "-v", "2", *coarser, SOURCES / f"{name}.geo", "-format", "msh22", "-o")


def read_figures(output: str) -> dict[str, float]:
    """What model.c and meshpeer print as name=number."""
    return {name: float(number) for name, number in re.findall(r"(\w+)=(-?\d\S*)", output)}


def run_with_peak(bench: Bench, program: Path, arguments: list[str]) -> tuple[str, Row]:
    """The program's output, and the sum over its ranks of their peak memory."""
    output = bench.run(Path(sys.executable), [str(ROOT / "bench/peak.py"), str(program), *arguments])
    return output, {"memory": sum(map(int, re.findall(r"peak_bytes=(\d+)", output)))}


def run_dropin(bench: Bench, degree: int, *options: str, physics: str = "diffusion", build: Path = BUILD) -> Row:
    dropin = ["-dll_append", str(build / "lib/libsumfac.so"), "-dm_mat_type", "sumfac", "-pc_type", "chebgmg"]
    output, memory = run_with_peak(bench, MODEL, [*options, "-physics", physics, "-degree", str(degree), *dropin])
    said = read_figures(output)
    return memory | {"program": "drop-in", "dofs": int(said["dofs"]), "iterations": int(said["its"]), "work": said["work"],
                     "matmult_s": said["matmult_s"], "solve_s": said["solve_s"], "whole_s": said["mesh_s"] + said["snes_s"]}


def run_forest(bench: Bench, degree: int, mesh: Path, repeat: int = 2) -> Row:
    options = f"-problem sine -dm_refine 0 -dm_hexforest_degree {degree} -repeat {repeat} -report stdout".split()
    output, memory = run_with_peak(bench, BUILD / "examples/poisson", [*options, "-dm_hexforest_filename", str(mesh)])
    row = reports(output)[-1]
    return row | memory | {"program": "forest", "whole_s": row["setup_s"] + row["solve_s"]}


def run_peer(bench: Bench, degree: int, mesh: Path, earlier: list[Row], physics: str = "diffusion", first: Sequence[int] = SMOOTHERS) -> Row:
    """After the first round it repeats its best number of steps, and tries those next to it that it has not yet."""
    smoothers = first
    if earlier:
        steps = best(earlier)["smooth"]
        tried = {int(word) for row in earlier for word in str(row["tried"]).split()}
        smoothers = [other for other in (steps - 1, steps + 1) if other > 0 and other not in tried] + [steps]
    arguments = [f"mesh={mesh}", f"physics={physics}", f"smooth={','.join(map(str, smoothers))}", f"solve={2 if earlier else 1}"]
    said = read_figures(bench.run(PEERS / f"meshpeer{degree}", arguments))
    return {"program": "rival", "iterations": int(said["its"]), "work": said["work"], "lanes": int(said["lanes"]),
            "smooth": int(said["smooth"]), "tried": " ".join(map(str, smoothers)),
            "matmult_s": said["matmult_s"], "solve_s": said["solve_s"], "whole_s": said["setup_s"] + said["solve_s"]}


def check_work(we: Row, they: Row) -> None:
    """The load times the solution tells whether two programs solved the same problem."""
    if not abs(we["work"] - they["work"]) <= WORK_TOLERANCE * abs(they["work"]):
        raise Failure(f"the work is {we['work']:.8e}, but the rival's is {they['work']:.8e}")


def run_on_file(bench: Bench, name: str, degree: int, earlier: list[Row]) -> list[Row]:
    mesh = find_mesh(bench, name)
    dropin = run_dropin(bench, degree, "-dm_plex_filename", str(mesh))
    peer = run_peer(bench, degree, mesh, select(earlier, program="rival"))
    check_work(dropin, peer)
    return [dropin, peer, run_forest(bench, degree, mesh)]


def run_on_box(bench: Bench, side: int, _: list[Row]) -> list[Row]:
    def run(faces: int, refine: int) -> Row:
        return run_dropin(bench, 2, *f"-dm_plex_dim 3 -dm_plex_simplex 0 -dm_plex_box_faces {faces},{faces},{faces} -dm_refine {refine}".split())

    plain, refined = run(side, 0), run(side // 8, 3)
    check_work(plain, refined)
    return [plain | {"program": "plain box"}, refined | {"program": "rival"}]


def against_rival(runs: list[Row]) -> list[tuple[Row, Row]]:
    """The best times of each program in one contest, each with the rival's."""
    rival = best(select(runs, program="rival"))
    return [(best(ours), rival) for (program,), ours in groups(runs, "program").items() if program != "rival"]


def summarize(runs: list[Row]) -> str:
    return "; ".join(f"{we['program']} " + ", ".join(f"{name.lower()} {they[key] / we[key]:.2f}×" for key, name in TIMES.items())
                     for we, they in against_rival(runs))


def measure(bench: Bench, rows: list[Row]) -> None:
    build_peers(DEGREES, "meshpeer")
    build_model()
    side = 8 if bench.quick else 32
    contests: dict[str, Contest] = {f"{name}, k = {degree}": partial(run_on_file, bench, name, degree)
                                    for degree in DEGREES for name in ("flange", "block", "kershaw")}
    contests[f"box {side}³, k = 2"] = partial(run_on_box, bench, side)
    run_rounds(bench, contests, rows, summarize, seconds=220)


def show(rows: list[Row], _: Path) -> str:
    files: list[list[object]] = []
    boxes: list[list[object]] = []
    for (name,), runs in groups(rows, "contest").items():
        for we, they in against_rival(runs):
            line, goals = [name, we["program"]], GOALS[we["program"]]
            for key in TIMES:
                ratio = they[key] / we[key]
                line += [milliseconds(we[key], they[key]), judge(ratio, goals.get(key, 0), show_goal=key in goals)]
            line += [f"{we['iterations']} / {they['iterations']}", runs[-1]["round"]]
            if we["program"] == "plain box":
                boxes.append(line)
            else:
                files.append([*line, they["smooth"]])
    header = ["Case", "Program", *(word for name in TIMES.values() for word in (f"{name}, ms", "Speed")), "Iterations", "Rounds"]
    texts = []
    if files:
        lanes = next(row["lanes"] for row in rows if "lanes" in row)
        texts.append(f"Sumfac / deal.II, which has {lanes} lanes in double precision\n\n" + markdown([*header, "deal.II's steps"], files))
    if boxes:
        texts.append("The drop-in on a plain box / on the same box from `-dm_refine 3`\n\n" + markdown(header, boxes))
    return "\n".join(texts)


def run_on_sizes(bench: Bench, program: str, _: list[Row]) -> list[Row]:
    """The smallest mesh shows the memory that MPI and PETSc take for themselves."""
    rows = []
    for side in (6, 12, 24) if bench.quick else (6, 48, 102):
        mesh = make_kershaw(side, 1)
        row = run_forest(bench, 2, mesh, repeat=1) if program == "forest" else run_dropin(bench, 2, "-dm_plex_filename", str(mesh))
        rows.append(row | {"cells": side**3})
        bench.say(f"{program}, {side**3} cells: {row['whole_s']:.3g} s, {row['memory'] / 1e6:.0f} MB")
    return rows


def costs_per_cell(runs: list[Row]) -> dict[str, list[float]]:
    idle, small, large = (best(same) for same in groups(runs, "cells").values())
    costs = {f"{name}, µs": [1e6 * row[key] / row["cells"] for row in (small, large)] for key, name in TIMES.items()}
    return costs | {"Peak memory, kB": [1e-3 * (row["memory"] - idle["memory"]) / (row["cells"] - idle["cells"]) for row in (small, large)]}


def summarize_growth(runs: list[Row]) -> str:
    return ", ".join(f"{name.split(',')[0].lower()} {large / small:.2f}×" for name, (small, large) in costs_per_cell(runs).items())


def measure_growth(bench: Bench, rows: list[Row]) -> None:
    build_model()
    run_rounds(bench, {program: partial(run_on_sizes, bench, program) for program in ("forest", "drop-in")}, rows, summarize_growth, seconds=180)


def show_growth(rows: list[Row], _: Path) -> str:
    sizes = sorted({row["cells"] for row in rows})[1:]
    lines = [[program, name, f"{small:.3g}", f"{large:.3g}", judge(large / small, GROWTH_GOAL, at_most=True, show_goal=True)]
             for (program,), runs in groups(rows, "contest").items() for name, (small, large) in costs_per_cell(runs).items()]
    return markdown(["Program", "Per cell", *(f"{cells:,} cells" for cells in sizes), "Ratio"], lines)
