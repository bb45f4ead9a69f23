"""The look that all plots share."""
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from cases import ASSEMBLED

matplotlib.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True, "lines.markersize": 4})

# A discretization keeps its colour, from a palette that colour-blind readers can tell apart. Assembled forms are dashed.
BLUE, ORANGE, GREEN, PINK, SKY, GOLD, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#666666"
COLOURS = {"sumfac": BLUE, "aij": BLUE, "sumfaccondensedaij": SKY, "sumfacsip": ORANGE, "sumfacsipaij": ORANGE,
           "sumfachdg": GREEN, "sumfachdgaij": GREEN, "sumfachdgmixed": PINK}


def style(mat_type: str) -> dict[str, Any]:
    dashed = mat_type in ASSEMBLED
    return {"color": COLOURS[mat_type], "linestyle": "--" if dashed else "-", "marker": "s" if dashed else "o", "label": mat_type}


def panels(titles: Sequence[str], columns: int, xlabel: str, ylabel: str, xscale: str = "linear", yscale: str = "log") -> list[Any]:
    rows = -(-len(titles) // columns)
    figure = Figure(figsize=(max(7, 4.2 * columns), 3.3 * rows + 0.6))
    axes = [figure.add_subplot(rows, columns, i + 1, title=title, xlabel=xlabel, ylabel=ylabel, xscale=xscale, yscale=yscale)
            for i, title in enumerate(titles)]
    for panel in axes:
        panel.grid(color="#e4e4e4")
    return axes


def save(axes: Sequence[Any], path: Path, columns: int = 4) -> None:
    """Puts one legend below all panels."""
    figure = axes[0].figure
    legend = {label: handle for panel in axes for handle, label in zip(*panel.get_legend_handles_labels())}
    figure.legend(legend.values(), legend.keys(), loc="lower center", ncol=columns, frameon=False)
    figure.tight_layout(rect=(0, (0.1 + 0.2 * -(-len(legend) // columns)) / figure.get_figheight(), 1, 1))
    figure.savefig(path, dpi=110)
