"""Measurements as rows: stored as CSV, selected, and printed as Markdown."""
import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

Row = dict[str, Any]


def write(path: Path, rows: Sequence[Row]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def read(path: Path) -> list[Row]:
    def parse(text: str) -> Any:
        try:
            return json.loads(text)
        except ValueError:
            return text

    with path.open(newline="") as file:
        return [{key: parse(text) for key, text in row.items() if text} for row in csv.DictReader(file)]


def select(rows: Iterable[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]


def groups(rows: Iterable[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    grouped: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        grouped.setdefault(tuple(row[key] for key in keys), []).append(row)
    return grouped


def best(rows: Sequence[Row]) -> Row:
    """The run with the fastest solve, given the best of each time over all runs."""
    fastest = min(rows, key=lambda row: float(row["solve_s"]))
    return fastest | {key: min(row[key] for row in rows) for key in fastest if key.endswith("_s")}


def milliseconds(*seconds: float) -> str:
    """To three digits, without an exponent."""
    return " / ".join(f"{float(f'{1e3 * time:.3g}'):g}" for time in seconds)


def markdown(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in (header, ["---"] * len(header), *lines))
