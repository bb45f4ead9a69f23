"""Error against solve time for every method, and the time that a given error takes."""
import math
import time
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path
from typing import Any

import plots
from cases import Case
from launch import BUILD, Bench, Failure, reports
from tables import Row, groups, markdown

TARGETS = {"cube": 1e-6, "slit": 1e-5}
REACH = 30  # a series that ends within this factor of its target is extrapolated
RATE_SPAN = 4  # at the rate of the last runs that reduced the error by this factor


@dataclass(frozen=True)
class Method:
    mat_type: str
    options: tuple[str, ...] = ()
    colour: str | None = None


METHODS = {"continuous": Method("sumfac"), "interior penalty": Method("sumfacsip"), "HDG": Method("sumfachdg"),
           "HDG in P_k": Method("sumfachdgaij", ("-dm_hexforest_hdg_space", "p"), plots.GOLD),
           "condensed": Method("sumfaccondensedaij"), "continuous, AIJ": Method("aij")}


def refine_uniformly(bench: Bench, name: str, degree: int, rows: list[Row]) -> None:
    """Goes on until the target is met or a run has taken its share of the time; the next would take three times as long."""
    method = METHODS[name]
    share = 0 if bench.quick else bench.effort * (2.5 if method.mat_type in ("sumfac", "sumfacsip", "sumfachdg") else 1.2)
    runs = 0
    for case in Case(method.mat_type, "cube", degree).ladder():
        if case.cells() < 27 or case.nodes() < 4000:
            continue
        start = time.monotonic()
        rows.append(bench.solve(case, *method.options, repeat=1 if case.nodes() > 1e6 else 2) | {"method": name})
        runs += 1
        if runs > 1 and (rows[-1]["l2_error"] < TARGETS["cube"] or time.monotonic() - start > share):
            return


def refine_adaptively(bench: Bench, name: str, degree: int, rows: list[Row]) -> None:
    case = Case(METHODS[name].mat_type, "slit", degree, refine=1)
    end = time.monotonic() + (1 if bench.quick else 7 * bench.effort)
    output = bench.run(BUILD / "examples/poisson", [*case.options(), "-adapt_steps", "3" if bench.quick else "25", "-report", "stdout"],
                       lambda row: (row["l2_error"] or 0) < TARGETS["slit"] or time.monotonic() > end)
    rows.extend(asdict(case) | row | {"method": name} for row in reports(output) if row["converged"])


def measure(bench: Bench, rows: list[Row], problem: str) -> None:
    names, degrees = (list(METHODS), [2, 3, 4, 6, 8]) if problem == "cube" else (list(METHODS)[:3], [2, 3, 4, 5])
    for name, degree in product(names, [2] if bench.quick else degrees):
        if name == "continuous, AIJ" and degree > 4:
            continue
        try:
            (refine_uniformly if problem == "cube" else refine_adaptively)(bench, name, degree, rows)
            bench.say(f"{problem}, {name}, k={degree}: error {rows[-1]['l2_error']:.1e} in {rows[-1]['solve_s']:.3g} s")
        except Failure as failure:
            bench.note_failure(f"{problem}, {name}, k={degree}", failure)


def time_to(target: float, runs: list[Row]) -> tuple[float, bool] | None:
    """Scales the time of the run nearest to the target by the unknowns it lacks or has too many. Tells whether any run met the target."""
    met = next((i for i, row in enumerate(runs) if row["l2_error"] <= target), None)
    if len(runs) < 2 or runs[-1]["l2_error"] > REACH * target:
        return None
    last = len(runs) - 1 if met is None else max(met, 1)
    coarse, fine = runs[last - 1], runs[last]
    if met is None:  # one adaptive step may gain next to nothing, so the rate comes from a longer stretch
        coarse = next((row for row in reversed(runs) if row["l2_error"] >= RATE_SPAN * fine["l2_error"]), runs[0])
    if fine["l2_error"] >= coarse["l2_error"]:
        return None
    rate = math.log(fine["dofs"] / coarse["dofs"]) / math.log(coarse["l2_error"] / fine["l2_error"])
    return fine["solve_s"] * (fine["l2_error"] / target)**rate, met is not None


def style(name: str) -> dict[str, Any]:
    method = METHODS[name.removesuffix(", post-processed")]
    look = plots.style(method.mat_type) | {"label": name} | ({"color": method.colour} if method.colour else {})
    return look | ({} if name in METHODS else {"linestyle": ":", "marker": "^"})


def show(rows: list[Row], out: Path) -> str:
    problem, degrees = rows[0]["problem"], sorted({row["degree"] for row in rows})
    target = TARGETS[problem]
    rows = rows + [row | {"method": row["method"] + ", post-processed", "l2_error": row["l2_error_post"]} for row in rows if row.get("l2_error_post")]
    axes = plots.panels([*(f"{problem}, k = {k}" for k in degrees), f"Time to {target:g}; hollow: extrapolated"], 3, "solve, s", "L2 error", "log")
    summary, lines = axes[-1], []
    summary.set(xscale="linear", xlabel="degree k", ylabel="solve, s", xticks=degrees)
    for (name,), series in groups(rows, "method").items():
        times = {}
        for (degree,), runs in groups(series, "degree").items():
            axes[degrees.index(degree)].plot([row["solve_s"] for row in runs], [row["l2_error"] for row in runs], **style(name))
            if found := time_to(target, runs):
                times[degree] = found
        summary.plot(list(times), [seconds for seconds, _ in times.values()], **style(name) | {"markerfacecolor": "white", "label": None})
        measured = {k: seconds for k, (seconds, met) in times.items() if met}
        summary.plot(list(measured), list(measured.values()), **style(name) | {"linestyle": "", "label": None})
        lines.append([name, *(("{:.3g}" if times[k][1] else "({:.2g})").format(times[k][0]) if k in times else "" for k in degrees)])
    plots.save(axes, out / f"{problem}.png")
    return (f"Seconds of the solve that reaches an error of {target:g}; in brackets, extrapolated from an error at most {REACH} times larger\n\n"
            + markdown(["Method", *(f"k = {k}" for k in degrees)], lines))
