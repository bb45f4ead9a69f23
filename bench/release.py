"""This tree against a build of the release, in turns on the same problems."""
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from cases import Case
from launch import BUILD, ROOT, Bench, prepare
from rivals import NAMES, dealii_cases, judge
from rounds import Contest, run_rounds
from tables import Row, best, groups, markdown, milliseconds, select

VERSION, COMMIT = "0.1.0", "27741c5"
TIMES = {"matmult_s": "Product", "solve_s": "Solve", "setup_s": "Set-up"}
# Multiples of the release's speed. What has no goal of its own may take 5% longer.
FLOOR = 1 / 1.05
GOALS = {("slit", "sumfac", 4, "solve_s"): 1.7, ("shell", "sumfachdg", 4, "solve_s"): 3, ("cube", "sumfac", 4, "setup_s"): 1.8}
METHODS = NAMES | {"sumfachdg": "HDG"}
SLIT_STEPS = 10


def build_release() -> Path:
    """Returns its build folder."""
    if "RELEASE" in os.environ:
        return Path(os.environ["RELEASE"]).resolve() / "build"
    tree = BUILD / f"release-{VERSION}"
    if not (tree / "makefile").exists():
        print(f"Building release {VERSION} from the history, which takes some minutes the first time", flush=True)
        tree.mkdir(parents=True, exist_ok=True)
        prepare("git", "-C", ROOT, "archive", "-o", tree / "sources.tar", COMMIT)
        prepare("tar", "-xf", tree / "sources.tar", "-C", tree)
    prepare("make", "-s", "-C", tree, "BUILD=build", "all")
    return tree / "build"


def run_both(bench: Bench, release: Path, case: Case, earlier: list[Row]) -> list[Row]:
    """Each goes first in every other round. On the slit the last adaptive step counts."""
    builds = [("sumfac", BUILD), ("release", release)]
    if earlier and earlier[-1]["round"] % 2:
        builds.reverse()
    options = ["-adapt_steps", str(2 if bench.quick else SLIT_STEPS)] if case.problem == "slit" else []
    repeat = 3 if case.problem == "cube" else 2
    return [replace(bench, build=build).solve(case, *options, repeat=repeat) | {"program": name} for name, build in builds]


def speedups(runs: list[Row]) -> dict[str, float]:
    """Per unknown, since rounding may lead two adaptive runs to slightly different meshes."""
    we, they = (best(select(runs, program=program)) for program in ("sumfac", "release"))
    return {key: (they[key] / they["dofs"]) / (we[key] / we["dofs"]) for key in TIMES}


def summarize(runs: list[Row]) -> str:
    return ", ".join(f"{TIMES[key].lower()} {ratio:.2f}×" for key, ratio in speedups(runs).items())


def measure(bench: Bench, rows: list[Row]) -> None:
    release = build_release()
    cases = [*dealii_cases(bench), Case("sumfac", "slit", 4, refine=1), Case("sumfachdg", "shell", 4, refine=0 if bench.quick else 2)]
    contests: dict[str, Contest] = {f"{case.problem}, {METHODS[case.mat_type]}, k = {case.degree}": partial(run_both, bench, release, case)
                                    for case in cases}
    run_rounds(bench, contests, rows, summarize, seconds=280)


def show(rows: list[Row], _: Path) -> str:
    lines = []
    for (name,), runs in groups(rows, "contest").items():
        we, they = (best(select(runs, program=program)) for program in ("sumfac", "release"))
        line = [name, f"{we['dofs'] / 1e6:.3g} M"]
        for key, ratio in speedups(runs).items():
            goal = GOALS.get((we["problem"], we["mat_type"], we["degree"], key), FLOOR)
            line += [milliseconds(we[key], they[key]), judge(ratio, goal, show_goal=goal != FLOOR)]
        lines.append([*line, f"{we['iterations']} / {they['iterations']}", runs[-1]["round"]])
    header = ["Case", "Unknowns", *(word for name in TIMES.values() for word in (f"{name}, ms", "Speed")), "Iterations", "Rounds"]
    return f"This tree / release {VERSION}. Where no goal is named, it is {FLOOR:.2f}×: at most 5% slower.\n\n" + markdown(header, lines)
