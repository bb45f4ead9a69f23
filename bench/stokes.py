"""Stokes flow on meshes from files: the drop-in with stokes.opts against deal.II."""
from functools import partial
from pathlib import Path

import files
from launch import BUILD, PEERS, ROOT, Bench, build_peers
from rivals import judge
from rounds import Contest, run_rounds
from tables import Row, best, groups, markdown, milliseconds, select

GOALS = {"matmult_s": 1.3, "solve_s": 2, "whole_s": 2}  # multiples of deal.II's speed
BOXES = {2: 24, 4: 12}  # cells a side, by degree
QUICK_SIDE = 6
SMOOTHERS = [2, 3, 5]  # the Chebyshev steps that deal.II tries in the first round


def run_dropin(bench: Bench, degree: int, mesh: Path) -> Row:
    dropin = ["-dll_append", str(BUILD / "lib/libsumfac.so"), "-options_file", str(ROOT / "share/petsc-options/stokes.opts")]
    said = files.read_figures(bench.run(files.MODEL, ["-dm_plex_filename", str(mesh), "-physics", "stokes", "-degree", str(degree), *dropin]))
    return {"program": "drop-in", "dofs": int(said["dofs"]), "iterations": int(said["its"]), "work": said["work"],
            "matmult_s": said["matmult_s"], "solve_s": said["solve_s"], "whole_s": said["mesh_s"] + said["snes_s"]}


def run_peer(bench: Bench, degree: int, mesh: Path, earlier: list[Row]) -> Row:
    """After the first round it repeats its best number of steps."""
    smoothers = [best(earlier)["smooth"]] if earlier else SMOOTHERS
    arguments = [f"mesh={mesh}", "physics=stokes", f"smooth={','.join(map(str, smoothers))}", "solve=1"]
    said = files.read_figures(bench.run(PEERS / f"meshpeer{degree}", arguments))
    return {"program": "rival", "iterations": int(said["its"]), "work": said["work"], "smooth": int(said["smooth"]),
            "matmult_s": said["matmult_s"], "solve_s": said["solve_s"], "whole_s": said["setup_s"] + said["solve_s"]}


def run_on_mesh(bench: Bench, degree: int, side: int | None, earlier: list[Row]) -> list[Row]:
    """On a box of so many cells a side, or else on the flange."""
    mesh = files.make_kershaw(side, 1) if side else files.find_mesh(bench, "flange")
    dropin = run_dropin(bench, degree, mesh)
    peer = run_peer(bench, degree, mesh, select(earlier, program="rival"))
    files.check_work(dropin, peer)
    return [dropin, peer]


def measure(bench: Bench, rows: list[Row]) -> None:
    build_peers(list(BOXES), "meshpeer")
    files.build_model()
    contests: dict[str, Contest] = {}
    for degree, full_side in BOXES.items():
        side = QUICK_SIDE if bench.quick else full_side
        contests[f"box {side}³, k = {degree}"] = partial(run_on_mesh, bench, degree, side)
    contests["flange, k = 2"] = partial(run_on_mesh, bench, 2, None)
    run_rounds(bench, contests, rows, files.summarize, seconds=150)


def show(rows: list[Row], _: Path) -> str:
    lines = []
    for (name,), runs in groups(rows, "contest").items():
        for we, they in files.against_rival(runs):
            line = [name]
            for key, goal in GOALS.items():
                line += [milliseconds(we[key], they[key]), judge(they[key] / we[key], goal, show_goal=True)]
            lines.append([*line, f"{we['iterations']} / {they['iterations']}", runs[-1]["round"], they["smooth"]])
    times = (word for key in GOALS for word in (f"{files.TIMES[key]}, ms", "Speed"))
    return "Sumfac / deal.II\n\n" + markdown(["Case", *times, "Iterations", "Rounds", "deal.II's steps"], lines)
