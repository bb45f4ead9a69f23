"""What a V-cycle communicates, counted on more ranks than there are cores, and a model that projects it to a large machine."""
import math
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import plots
from cases import Case
from launch import BUILD, Bench, reports
from rivals import NAMES
from tables import Row, groups, markdown

# The machine of the projection. These are assumptions, not measurements.
FLOP_RATE = 15e9  # per rank
LATENCY = 1e-6  # seconds per message
BANDWIDTH = 0.5e9  # bytes per second and rank
SMALLEST_SHARE = 2000  # a level costs a rank at least as much as so many unknowns
FAN_IN = 16  # at most so many ranks hand their part of a level to one
KRYLOV_REDUCTIONS = 2  # beside the norm, which the cycle shares

PROJECTED_RANKS = [100, 1000, 10000, 100000]
WEAK_SHARES, STRONG_SIZE = [1e6, 1e5], 1e9


def measure(bench: Bench, rows: list[Row]) -> None:
    """On 27 ranks each has one of 27 trees, so that one rank has neighbours all around, as most have on a large machine."""
    for mat_type in NAMES:
        series = Case(mat_type, "cube", 4, refine=3 if bench.quick else 5)
        runs = [(series, ranks) for ranks in ([2] if bench.quick else [1, 2, 3, 4, 8, 16, 32])]
        for case, ranks in [*runs, (replace(series, trees=3, refine=series.refine - 2), 4 if bench.quick else 27)]:
            output = replace(bench, ranks=ranks).run(BUILD / "bench/traffic", case.options())
            rows.append(asdict(case) | reports(output)[-1] | {"levels": len(re.findall(r"level \d+: ", output))})
            bench.say(f"{case} on {ranks} ranks: {rows[-1]['messages']} messages")


@dataclass(frozen=True)
class Model:
    """Scales one measured run. No message overlaps with work or with another message."""
    run: Row

    def work(self, unknowns: float) -> float:
        return float(unknowns * self.run["flops"] / self.run["dofs"] / FLOP_RATE)

    def cycle(self, unknowns: float, ranks: int) -> float:
        run, share = self.run, unknowns / ranks
        levels = run["levels"] + math.log(unknowns / run["dofs"], 8)
        work = self.work(share * run["imbalance"] + levels * SMALLEST_SHARE)
        messages = run["messages"] * (levels - 1) / (run["levels"] - 1) + run["coarse_messages"] + 2 * FAN_IN * math.log(ranks, FAN_IN)
        volume = run["bytes"] * (share * run["ranks"] / run["dofs"])**(2 / 3)
        hops = (run["collectives"] + run["coarse_collectives"] + KRYLOV_REDUCTIONS) * 2 * math.log2(ranks)
        return float(work + LATENCY * (messages + hops) + volume / BANDWIDTH)

    def efficiency(self, unknowns: float, ranks: int) -> float:
        return self.work(unknowns / ranks) / self.cycle(unknowns, ranks)


def show(rows: list[Row], out: Path) -> str:
    counted = markdown(
        ["Elements", "Unknowns", "Ranks", "Levels", "Partners", "Messages", "kB", "Collectives", "Imbalance", "Coarse: messages", "collectives"],
        ([NAMES[row["mat_type"]], f"{row['dofs'] / 1e6:.2f} M", row["ranks"], row["levels"], row["partners"], row["messages"],
          f"{row['bytes'] / 1e3:.0f}", row["collectives"], f"{row['imbalance']:.2f}", row["coarse_messages"], row["coarse_collectives"]]
         for row in rows))
    weak, strong = axes = plots.panels(["Weak scaling, projected", f"Strong scaling of {STRONG_SIZE / 1e6:.0f} M, projected"], 2, "ranks",
                                       "efficiency, %", "log", "linear")
    lines = []
    for (mat_type,), runs in groups(rows, "mat_type").items():
        model, name = Model(runs[-1]), NAMES[mat_type]
        for share in [*WEAK_SHARES, None]:
            percent = [100 * model.efficiency(share * ranks if share else STRONG_SIZE, ranks) for ranks in PROJECTED_RANKS]
            scaling = f"weak, {share:,.0f} per rank" if share else f"strong, {STRONG_SIZE:,.0f} in all"
            look = {"label": f"{name}, {share / 1e6:g} M per rank" if share else None, "linestyle": ":" if share == WEAK_SHARES[1] else "-"}
            (weak if share else strong).plot(PROJECTED_RANKS, percent, **plots.style(mat_type) | look)
            lines.append([name, scaling, *(f"{value:.0f}%" for value in percent)])
    for panel in axes:
        panel.set_ylim(0, 100)
    plots.save(axes, out / "scaling.png", columns=2)
    projected = markdown(["Elements", "Unknowns", *(f"{ranks:,} ranks" for ranks in PROJECTED_RANKS)], lines)
    return f"Counted on the busiest rank\n\n{counted}\nProjected efficiency\n\n{projected}"
