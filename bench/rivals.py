"""Sumfac against deal.II and against stock PETSc, in turns on the same mesh, and against itself on more unknowns and ranks."""
import time
from dataclasses import replace
from pathlib import Path

import plots
from cases import Case
from launch import ROOT, Bench, Failure, build_peers, processor
from tables import Row, best, groups, markdown, select

NAMES = {"sumfac": "continuous", "sumfacsip": "interior penalty"}
# The multiples of deal.II's speed that Sumfac aims at, in a product and in a solve.
GOALS = {("cube", "sumfac"): (3, 3), ("cube", "sumfacsip"): (2.5, 2.5), ("shell", "sumfac"): (1.5, 2), ("shell", "sumfacsip"): (1.3, 2.5)}
# The Chebyshev steps that deal.II may choose from. On the shell, where a solve takes many seconds, 6 and 8 are slower than these.
SMOOTHERS = {"cube": [2, 3, 4, 5, 6], "shell": [1, 2, 3, 4]}
FMG = str(ROOT / "share/petsc-options/fmg.opts")


def run_variants(bench: Bench, case: Case, rows: list[Row]) -> None:
    variants: dict[str, list[str]] = {"sumfac": []}
    if case.problem == "cube" and "avx512" in processor():  # elsewhere it is the same run
        variants["avx2"] = ["-sumfac_isa", "avx2"]
    if case.problem == "cube" and case.degree == 4:
        variants["fmg"] = ["-options_file", FMG, "-mat_type", case.mat_type]
    for name, options in variants.items():
        try:
            rows.append(bench.solve(case, *options) | {"program": name})
        except Failure as failure:
            bench.note_failure(case, failure)


def duel_dealii(bench: Bench, case: Case, rows: list[Row]) -> None:
    """Takes turns for up to three rounds, as time allows. It goes on until the peer's best smoother lies between two slower ones."""
    start, tried, smoothers = time.monotonic(), set(), SMOOTHERS[case.problem]
    if case.degree == 1 and case.mat_type == "sumfac":  # its best lies higher, and another round would repeat a long set-up
        smoothers = [4, 5, 6, 7, 8]
    peer: list[Row] = []
    while smoothers:
        run_variants(bench, case, rows)
        peer.append(bench.peer(case, smoothers, 1 if case.problem == "shell" and not peer else 2) | {"program": "dealii"})
        rows.append(peer[-1])
        tried.update(smoothers)
        steps = best(peer)["smooth"]
        smoothers = [other for other in (steps - 1, steps + 1) if other > 0 and other not in tried]
        if not bench.quick and len(peer) < 3 and time.monotonic() - start < 20 * bench.effort:
            smoothers.append(steps)
        bench.say(f"{case}: deal.II solves in {best(peer)['solve_s']:.3g} s with {steps} steps")


def dealii_cases(bench: Bench, every_degree: bool = False) -> list[Case]:
    degrees = {"cube": [1, 2, 3, 4, 6, 8], "shell": [2, 4]} if every_degree else {"cube": [2, 4, 8], "shell": [4]}
    if bench.quick:
        degrees = {"cube": [4], "shell": [4]}
    return [Case(mat_type, problem, degree).with_nodes(3e4 if bench.quick else 2e6) for problem, mat_type in GOALS for degree in degrees[problem]]


def measure_dealii(bench: Bench, rows: list[Row], every_degree: bool = False) -> None:
    cases = [case for case in dealii_cases(bench, every_degree) if bench.wants(case)]
    if cases:
        build_peers(sorted({case.degree for case in cases}))
    for case in cases:
        try:
            duel_dealii(bench, case, rows)
        except Failure as failure:
            bench.note_failure(case, failure)


def measure_stock(bench: Bench, rows: list[Row]) -> None:
    """The size is what an assembled matrix allows: its entries grow with the sixth power of the degree."""
    for degree in [2] if bench.quick else [1, 2, 3, 4]:
        case = Case("sumfac", "cube", degree).with_nodes(2e4 if bench.quick else 2.5e5)
        try:
            for _ in range(1 if bench.quick or degree > 2 else 2):
                rows.append(bench.solve(case) | {"program": "sumfac"})
                rows.append(bench.solve(replace(case, mat_type="aij")) | {"program": "stock", "mat_type": case.mat_type})
            bench.say(f"{case}: AIJ with {rows[-1]['pc_type']} solves in {rows[-1]['solve_s']:.3g} s")
        except Failure as failure:
            bench.note_failure(case, failure)


def measure_large(bench: Bench, rows: list[Row]) -> None:
    """One cell shows the memory that MPI and PETSc take for themselves."""
    meshes = [(1, 0), (1, 3), (1, 4)] if bench.quick else [(1, 0), (1, 5), (9, 3), (1, 5)]
    for case in (Case("sumfac", "cube", 4, trees=trees, refine=refine) for trees, refine in meshes):
        rows.append(bench.solve(case, "-memory_view"))
        bench.say(f"{case}: {rows[-1]['solve_s']:.3g} s, {rows[-1]['memory'] / 1e6:.0f} MB")


def measure_ranks(bench: Bench, rows: list[Row]) -> None:
    case = Case("sumfac", "cube", 4).with_nodes(3e4 if bench.quick else 2e6)
    for _ in range(1 if bench.quick else 3):
        rows.extend(replace(bench, ranks=ranks).solve(case) for ranks in (1, bench.ranks))


def pairs(rows: list[Row], ours: str, rival: str) -> list[tuple[Row, Row]]:
    cases = [(select(runs, program=ours), select(runs, program=rival)) for runs in groups(rows, "problem", "mat_type", "degree").values()]
    return [(best(we), best(they)) for we, they in cases if we and they]


def judge(ratio: float, goal: float, at_most: bool = False, show_goal: bool = False) -> str:
    """A goal that is missed is always named."""
    met = ratio <= goal if at_most else ratio >= goal
    if not met:
        return f"{ratio:.2f}× (misses {round(goal, 2)}×)"
    return f"{ratio:.2f}×" + (f" (meets {round(goal, 2)}×)" if show_goal else "")


def compare(rows: list[Row], ours: str, rival: str, goal: tuple[float, float] | None = None) -> str:
    """Speeds are in million unknowns per second, with Sumfac's count of unknowns on both sides."""
    lines = []
    for we, they in pairs(rows, ours, rival):
        line = [f"{we['problem']}, {NAMES[we['mat_type']]}", we["degree"], f"{we['dofs'] / 1e6:.2f} M"]
        for key, aim in zip(("matmult_s", "solve_s"), goal or GOALS[we["problem"], we["mat_type"]]):
            line += [f"{we['dofs'] / we[key] / 1e6:.4g} / {we['dofs'] / they[key] / 1e6:.4g}", judge(they[key] / we[key], aim)]
        lines.append([*line, f"{we['iterations']} / {they['iterations']}", they.get("smooth", "")])
    return markdown(["Case", "k", "Unknowns", "Product, M/s", "Ratio", "Solve, M/s", "Ratio", "Iterations", "Rival's steps"], lines)


def draw_ratios(found: list[tuple[Row, Row]], rival: str, path: Path) -> None:
    if not found:
        raise Failure(f"no case ran on both Sumfac and {rival}")
    problems = list(dict.fromkeys(we["problem"] for we, _ in found))
    axes = plots.panels(["One product", "Solve to 1e-9"], 2, "degree k", f"speed as a multiple of {rival}", yscale="linear")
    for panel, key in zip(axes, ("matmult_s", "solve_s")):
        for problem in problems:
            for mat_type, name in NAMES.items():
                points = [(we["degree"], they[key] / we[key]) for we, they in found if (we["problem"], we["mat_type"]) == (problem, mat_type)]
                if points:
                    look = {"label": f"{problem}, {name}"} | ({"linestyle": ":", "marker": "^"} if problem == "shell" else {})
                    panel.plot(*zip(*points), **plots.style(mat_type) | look)
        panel.axhline(1, color=plots.GREY, linewidth=1)
        panel.set(ylim=(0, 1.1 * panel.get_ylim()[1]), xticks=sorted({we["degree"] for we, _ in found}))
    plots.save(axes, path)


def show_dealii(rows: list[Row], out: Path) -> str:
    draw_ratios(pairs(rows, "sumfac", "dealii"), "deal.II", out / "dealii.png")
    text = f"Sumfac / deal.II, which has {select(rows, program='dealii')[0]['lanes']} lanes in double precision\n\n"
    text += compare(rows, "sumfac", "dealii") + "\n"
    if select(rows, program="avx2"):
        text += "With -sumfac_isa avx2, against the same deal.II\n\n" + compare(rows, "avx2", "dealii", (1, 1)) + "\n"
    for (full, converged), (_, peer) in zip(pairs(rows, "fmg", "sumfac"), pairs(rows, "fmg", "dealii")):
        text += (f"- Full multigrid, {NAMES[full['mat_type']]}, k = 4: {judge(full['l2_error'] / converged['l2_error'], 1.1, True)} the converged "
                 f"error, at {judge(peer['solve_s'] / full['solve_s'], 8)} the speed of deal.II's solve\n")
    for we, _ in pairs(select(rows, problem="cube", degree=4), "sumfac", "dealii"):
        text += f"- Set-up, {NAMES[we['mat_type']]}, k = 4: {judge(we['setup_s'] / we['solve_s'], 2, True)} one solve\n"
    return text


def show_stock(rows: list[Row], out: Path) -> str:
    rival = "AIJ with " + ("GAMG" if select(rows, pc_type="gamg") else "BoomerAMG")
    draw_ratios(pairs(rows, "sumfac", "stock"), rival, out / "stock.png")
    return f"Sumfac / {rival}\n\n" + compare(rows, "sumfac", "stock", (1, 1))


def show_large(rows: list[Row], _: Path) -> str:
    idle, small, large = (best(runs) for runs in groups(rows, "dofs").values())
    costs = {"Solve, ns": [1e9 * row["solve_s"] / row["dofs"] for row in (small, large)],
             "Product, ns": [1e9 * row["matmult_s"] / row["dofs"] for row in (small, large)],
             "Set-up, ns": [1e9 * row["setup_s"] / row["dofs"] for row in (small, large)],
             "Resident bytes": [(row["memory"] - idle["memory"]) / row["dofs"] for row in (small, large)]}
    return markdown(["Per unknown", f"{small['dofs'] / 1e6:.2f} M", f"{large['dofs'] / 1e6:.2f} M", "Ratio"],
                    ([name, f"{a:.4g}", f"{b:.4g}", judge(b / a, 1.25, True)] for name, (a, b) in costs.items()))


def show_ranks(rows: list[Row], _: Path) -> str:
    one, many = (best(select(rows, ranks=row["ranks"])) for row in rows[:2])
    return markdown(["Seconds", "1 rank", f"{many['ranks']} ranks", "Speed-up"],
                    ([name, f"{one[key]:.4g}", f"{many[key]:.4g}", f"{one[key] / many[key]:.2f}×"]
                     for name, key in {"Solve": "solve_s", "Product": "matmult_s", "Set-up": "setup_s"}.items()))
