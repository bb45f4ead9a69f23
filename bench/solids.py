"""Solids through the drop-in: linear elasticity against deal.II, Newton's method and a thin plate against the release, and the memory."""
import os
from functools import partial
from pathlib import Path

import files
import release
from launch import BUILD, Bench, build_peers
from rivals import judge
from rounds import Contest, run_rounds
from tables import Row, best, groups, markdown, milliseconds, select

PEER_GOALS = {"matmult_s": 1.4, "solve_s": 2, "whole_s": 2.5}
NEWTON_GOAL, PLATE_GOAL = 3, 4  # for the whole run, as multiples of the release's speed
MEMORY_GOAL = 300  # bytes an unknown
MEMORY = "memory of the flange, k = 4"
SMALL_BLOCK_SIZE = "0.3"
SMOOTHERS = [3]  # the Chebyshev steps that deal.II tries first; later rounds try their neighbours


def find_mesh(bench: Bench, name: str) -> Path:
    if name != "small block":
        return files.find_mesh(bench, name)
    if "MESHES" in os.environ:
        return files.find_mesh(bench, "small")
    return files.make_mesh("small", "gmsh", "-3", "-v", "2", "-setnumber", "size", SMALL_BLOCK_SIZE, files.SOURCES / "block.geo",
                           "-format", "msh22", "-o")


def box(*faces: int) -> list[str]:
    return ["-dm_plex_dim", "3", "-dm_plex_simplex", "0", "-dm_plex_box_faces", ",".join(map(str, faces))]


def run_beside_peer(bench: Bench, name: str, degree: int, earlier: list[Row]) -> list[Row]:
    mesh = find_mesh(bench, name)
    dropin = files.run_dropin(bench, degree, "-dm_plex_filename", str(mesh), physics="elasticity")
    peer = files.run_peer(bench, degree, mesh, select(earlier, program="rival"), physics="elasticity", first=SMOOTHERS)
    files.check_work(dropin, peer)
    return [dropin, peer]


def run_beside_release(bench: Bench, physics: str, degree: int, options: list[str], goal: float, _: list[Row]) -> list[Row]:
    dropin, released = (files.run_dropin(bench, degree, *options, physics=physics, build=build) for build in (BUILD, release.build_release()))
    files.check_work(dropin, released)
    return [dropin | {"goal": goal}, released | {"program": "rival"}]


def run_for_memory(bench: Bench, _: list[Row]) -> list[Row]:
    """The run on one cell shows what MPI and PETSc take for themselves."""
    flange = files.run_dropin(bench, 4, "-dm_plex_filename", str(find_mesh(bench, "flange")), physics="elasticity")
    return [flange, files.run_dropin(bench, 4, *box(1, 1, 1), physics="elasticity") | {"program": "one cell"}]


def bytes_per_unknown(runs: list[Row]) -> float:
    flange, idle = (best(select(runs, program=program)) for program in ("drop-in", "one cell"))
    return float((flange["memory"] - idle["memory"]) / flange["dofs"])


def summarize(runs: list[Row]) -> str:
    return f"{bytes_per_unknown(runs):.0f} bytes an unknown" if runs[0]["contest"] == MEMORY else files.summarize(runs)


def measure(bench: Bench, rows: list[Row]) -> None:
    build_peers(files.DEGREES, "meshpeer")
    files.build_model()
    contests: dict[str, Contest] = {f"{name}, k = {degree}": partial(run_beside_peer, bench, name, degree)
                                    for degree in files.DEGREES for name in ("small block", "flange")}
    for degree, side in ((2, 4), (4, 2)) if bench.quick else ((2, 20), (4, 12)):
        options = [*box(side, side, side), "-clamp", "-load", "0.2"]
        contests[f"neohooke {side}³, k = {degree}"] = partial(run_beside_release, bench, "neohooke", degree, options, NEWTON_GOAL)
    side = 4 if bench.quick else 16
    options = [*box(side, side, 2), "-dm_plex_box_upper", f"1,1,{0.32 / side}", "-clamp"]
    contests[f"plate {side} × {side} × 2, k = 3"] = partial(run_beside_release, bench, "elasticity", 3, options, PLATE_GOAL)
    contests[MEMORY] = partial(run_for_memory, bench)
    run_rounds(bench, contests, rows, summarize, seconds=330)


def show(rows: list[Row], _: Path) -> str:
    peers: list[list[object]] = []
    releases: list[list[object]] = []
    texts = []
    for (name,), runs in groups(rows, "contest").items():
        if name == MEMORY:
            continue
        (we, they), = files.against_rival(runs)
        goals = {"whole_s": we["goal"]} if "goal" in we else PEER_GOALS
        line: list[object] = [name, f"{we['dofs'] / 1e6:.3g} M"]
        for key in files.TIMES:
            line += [milliseconds(we[key], they[key]), judge(they[key] / we[key], goals.get(key, 0), show_goal=key in goals)]
        line += [f"{we['iterations']} / {they['iterations']}", runs[-1]["round"]]
        if "goal" in we:
            releases.append(line)
        else:
            peers.append([*line, they["smooth"]])
    header = ["Case", "Unknowns", *(word for name in files.TIMES.values() for word in (f"{name}, ms", "Speed")), "Iterations", "Rounds"]
    if peers:
        texts.append("Linear elasticity, Sumfac / deal.II\n\n" + markdown([*header, "deal.II's steps"], peers))
    if releases:
        texts.append(f"This tree / release {release.VERSION}\n\n" + markdown(header, releases))
    if runs := select(rows, contest=MEMORY):
        size = bytes_per_unknown(runs)
        verdict = "meets" if size <= MEMORY_GOAL else "misses"
        texts.append(f"The flange at k = 4 takes {size:.0f} bytes an unknown above a run on one cell ({verdict} {MEMORY_GOAL}).\n")
    return "\n".join(texts)
