"""The solution and its gradient at a million random points of the shell, against a solve on the same mesh."""
from pathlib import Path

from cases import Case
from launch import BUILD, Bench, Failure, reports
from tables import Row, markdown, milliseconds

GOAL_UNKNOWNS = 2e6  # the points are to cost less than three solves of this size


def measure(bench: Bench, rows: list[Row]) -> None:
    points, degrees_and_refinements = (10_000, [(2, 1)]) if bench.quick else (1_000_000, [(2, 5), (4, 4), (7, 3)])
    for degree, refine in degrees_and_refinements:
        case = Case("sumfac", "shell", degree, refine=refine)
        arguments = ["-dm_hexforest_degree", str(degree), "-dm_refine", str(refine), "-points", str(points)]
        try:
            probed = reports(bench.run(BUILD / "bench/points", arguments))[-1]
            rows.append(probed | bench.solve(case))
            bench.say(f"{case}: {probed['evaluate_s']:.3g} s")
        except Failure as failure:
            bench.note_failure(case, failure)


def show(rows: list[Row], _: Path) -> str:
    def line(row: Row) -> list[object]:
        goal_solve = row["solve_s"] * GOAL_UNKNOWNS / row["dofs"]
        return [row["degree"], row["cells"], f"{row['dofs'] / 1e6:.3g}", row["points"], milliseconds(row["evaluate_s"]), milliseconds(row["solve_s"]),
                f"{row['evaluate_s'] / goal_solve:.2f}", f"{row['error']:.1e}"]

    return markdown(["k", "Cells", "Million unknowns", "Points", "Points, ms", "Solve, ms", "In solves of 2 million unknowns", "Largest error"],
                    map(line, rows))
