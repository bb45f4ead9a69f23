"""Repeats contests between programs in rounds, so that a slow spell of the machine falls on all of them alike."""
import time
from collections.abc import Callable

from launch import Bench, Failure
from tables import Row, select

# Runs each of its programs once, given its runs of the earlier rounds.
Contest = Callable[[list[Row]], list[Row]]


def run_rounds(bench: Bench, contests: dict[str, Contest], rows: list[Row], summarize: Callable[[list[Row]], str], seconds: float) -> None:
    """The first round is always whole. Later, a contest is left out if it would end after so many seconds."""
    end = time.monotonic() + seconds * bench.effort
    durations = {name: 0.0 for name in contests if bench.wants(name)}
    for number in range(1, bench.rounds + 1):
        for name, duration in list(durations.items()):
            start = time.monotonic()
            if number > 1 and start + duration > end:
                continue
            try:
                rows.extend(row | {"contest": name, "round": number} for row in contests[name](select(rows, contest=name)))
                durations[name] = time.monotonic() - start
                bench.say(f"{name}, best of {number}: {summarize(select(rows, contest=name))}")
            except Failure as failure:
                bench.note_failure(name, failure)
                del durations[name]
