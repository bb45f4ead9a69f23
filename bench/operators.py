"""One product of each matrix type: against the degree, on the roofline, and against the size of the problem."""
from itertools import product, takewhile
from pathlib import Path

import plots
from cases import ASSEMBLED, MATRIX_FREE, Case
from launch import BUILD, Bench, Failure, reports
from tables import Row, groups, markdown, select

MESHES = {"cube": "Cartesian", "shell": "curved"}


def footprint(case: Case) -> int:
    """Roughly the bytes that a product reads."""
    block: int = 8 * case.cells() * (case.degree + 1)**(2 * case.dim)
    if case.mat_type in ASSEMBLED:
        return block * (3 if case.mat_type == "sumfacsipaij" else 1) + 400 * case.nodes()
    dense = case.mat_type == "sumfachdg" and case.problem == "shell"
    return block * dense + case.nodes() * (64 if case.problem == "shell" or "mixed" in case.mat_type else 24) + 300 * case.cells()


def sizes(case: Case, limit: float) -> list[Case]:
    return list(takewhile(lambda larger: footprint(larger) <= limit, case.ladder())) or [case]


def equivalent_speed(row: Row) -> float:
    """Million unknowns per second, counted as cells times k^d for every method."""
    return float(row["cells"] * row["degree"]**row["dim"] / row["matmult_s"] / 1e6)


def measure_throughput(bench: Bench, rows: list[Row]) -> None:
    ceilings = reports(bench.run(BUILD / "bench/machine", []))[0]
    for dim, problem, mat_type in product((2, 3), MESHES, MATRIX_FREE + ASSEMBLED):
        for degree in [2] if bench.quick else range(1, 9):
            case = sizes(Case(mat_type, problem, degree, dim), 1e6 if bench.quick else 1.5e8 * bench.effort)[-1]
            try:
                rows.append(bench.product(case) | ceilings)
            except Failure as failure:
                bench.note_failure(case, failure)
                break
        speeds = map(equivalent_speed, select(rows, dim=dim, problem=problem, mat_type=mat_type))
        bench.say(f"{problem} {dim}D {mat_type}, million equivalent unknowns per second: " + " ".join(f"{speed:.3g}" for speed in speeds))


def draw_roofline(rows: list[Row], path: Path) -> None:
    bandwidth, peak = rows[0]["bytes_per_s"] / 1e9, rows[0]["flops_per_s"] / 1e9
    axes = plots.panels([f"3D, {mesh}; digits are degrees" for mesh in MESHES.values()], 2, "flops per byte", "Gflop/s", xscale="log")
    for panel, problem in zip(axes, MESHES):
        panel.plot([0.1, peak / bandwidth, 50], [0.1 * bandwidth, peak, peak], color="black", label=f"{bandwidth:.0f} GB/s, {peak:.0f} Gflop/s")
        for (mat_type,), runs in groups(select(rows, dim=3, problem=problem), "mat_type").items():
            points = [(row["flops"] / row["bytes"], row["flops"] / row["matmult_s"] / 1e9, row["degree"]) for row in runs if row.get("flops")]
            if points and mat_type in (*MATRIX_FREE, "aij"):
                panel.plot(*list(zip(*points))[:2], **plots.style(mat_type) | {"linestyle": ""})
            for x, y, degree in points if mat_type in MATRIX_FREE else ():
                panel.annotate(degree, (x, y), (3, 2), textcoords="offset points", fontsize=7, color=plots.COLOURS[mat_type])
    plots.save(axes, path)


def show_throughput(rows: list[Row], out: Path) -> str:
    places = list(product((2, 3), MESHES))
    axes = plots.panels([f"{dim}D, {MESHES[problem]}" for dim, problem in places], 2, "degree k", "million equivalent unknowns per second")
    degrees, lines = sorted({row["degree"] for row in rows}), []
    for (dim, problem, mat_type), runs in groups(rows, "dim", "problem", "mat_type").items():
        speeds = {row["degree"]: equivalent_speed(row) for row in runs}
        axes[places.index((dim, problem))].plot(list(speeds), list(speeds.values()), **plots.style(mat_type))
        lines.append([f"{dim}D {MESHES[problem]}", mat_type, *(f"{speeds[k]:.4g}" if k in speeds else "" for k in degrees)])
    plots.save(axes, out / "throughput.png")
    draw_roofline(rows, out / "roofline.png")
    return "Million equivalent unknowns per second\n\n" + markdown(["Mesh", "-mat_type", *(f"k = {k}" for k in degrees)], lines)


def measure_latency(bench: Bench, rows: list[Row]) -> None:
    for mat_type in (*MATRIX_FREE, "aij"):
        try:
            for case in sizes(Case(mat_type, "cube", 4), 3e5 if bench.quick else 4e8):
                if case.trees == 1:
                    rows.append(bench.product(case))
            bench.say(f"{mat_type}: up to {rows[-1]['cells']} cells")
        except Failure as failure:
            bench.note_failure(mat_type, failure)


def show_latency(rows: list[Row], out: Path) -> str:
    axes = plots.panels(["3D, Cartesian, k = 4"], 1, "cells", "seconds per product", xscale="log")
    lines = []
    for (mat_type,), runs in groups(rows, "mat_type").items():
        axes[0].plot([row["cells"] for row in runs], [row["matmult_s"] for row in runs], **plots.style(mat_type))
        lines.append([mat_type, f"{1e6 * runs[0]['matmult_s']:.1f}", runs[-1]["cells"], f"{1e6 * runs[-1]['matmult_s']:.1f}"])
    plots.save(axes, out / "latency.png")
    return markdown(["-mat_type", "One cell, µs", "Most cells", "µs"], lines)
