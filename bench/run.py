"""Measures Sumfac, and writes for each part its runs (CSV), its tables (Markdown) and its plots. Start it as make bench BENCH="..."."""
import argparse
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import accuracy
import files
import languages
import operators
import points
import release
import rivals
import scaling
import solids
import stokes
import tables
from launch import BUILD, ROOT, Bench, Failure, processor
from tables import Row


@dataclass(frozen=True)
class Part:
    about: str
    measure: Callable[[Bench, list[Row]], None]
    show: Callable[[list[Row], Path], str]
    always: bool = True


PARTS = {
    "dealii": Part("product, solve, full multigrid and set-up against deal.II", rivals.measure_dealii, rivals.show_dealii),
    "dealii-all": Part("the same at twice as many degrees", partial(rivals.measure_dealii, every_degree=True), rivals.show_dealii, False),
    "files": Part("the drop-in and the forest against deal.II on meshes from files", files.measure, files.show),
    "solids": Part("elasticity against deal.II; Newton's method and a thin plate against the release", solids.measure, solids.show),
    "stokes": Part("Stokes flow against deal.II", stokes.measure, stokes.show),
    "growth": Part("time and memory per cell of a file, at 0.1 and at 1 million cells", files.measure_growth, files.show_growth, False),
    "release": Part(f"product, solve and set-up against release {release.VERSION}", release.measure, release.show, False),
    "large": Part("time and memory per unknown at 2 and at 24 million unknowns", rivals.measure_large, rivals.show_large),
    "ranks": Part("one rank against all", rivals.measure_ranks, rivals.show_ranks),
    "stock": Part("product and solve against AIJ with algebraic multigrid", rivals.measure_stock, rivals.show_stock),
    "throughput": Part("the product of every matrix type against the degree, and the roofline", operators.measure_throughput,
                       operators.show_throughput),
    "latency": Part("the product against the size, from one cell up", operators.measure_latency, operators.show_latency),
    "cube": Part("error against solve time on the cube", partial(accuracy.measure, problem="cube"), accuracy.show),
    "slit": Part("error against solve time on the adaptive slit", partial(accuracy.measure, problem="slit"), accuracy.show),
    "points": Part("a million points on the shell against a solve", points.measure, points.show),
    "python": Part("the cooling fin in Python against C", languages.measure, languages.show),
    "scaling": Part("what a V-cycle communicates on 1 to 32 ranks, and a projection from it", scaling.measure, scaling.show, False),
}
# Parts that are scripts of their own, and run only when they are named.
SCRIPTS = {path.stem: path for path in sorted((ROOT / "bench").glob("*.sh"))}
VARIABLES = """environment:
  PEERS       a folder in which bench/peer-dealii is already built
  MESHES      a folder that holds flange.msh, block.msh and kershaw.msh
  RELEASE     a tree in which the release is already built
  ROUNDS      the most rounds of files, growth and release; by default 3, and 1 with --quick"""


def parse_arguments() -> argparse.Namespace:
    listed = [f"  {name:12}{part.about}{'' if part.always else ', only when named'}" for name, part in PARTS.items()]
    listed += [f"  {name:12}bench/{name}.sh, only when named" for name in SCRIPTS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
                                     epilog="\n".join(["parts:", *listed, "", VARIABLES]))
    parser.add_argument("parts", nargs="*", metavar="part", help="the parts to run")
    parser.add_argument("--quick", action="store_true", help="a few tiny cases of each part, to see that it works")
    parser.add_argument("--draw", action="store_true", help="measure nothing, and redo tables and plots from the CSV files")
    parser.add_argument("--ranks", type=int, default=min(2, os.cpu_count() or 1), help="default: %(default)s")
    parser.add_argument("--effort", type=float, default=1, help="scales the time for repeated rounds and for series of meshes")
    parser.add_argument("--only", default="", metavar="PATTERN", help="of dealii, files, growth and release, the cases whose names match")
    parser.add_argument("--out", type=Path, help="default: BUILD/bench/results, or BUILD/bench/quick")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS and name not in SCRIPTS]:
        parser.error(f"there is no part {unknown[0]}: choose from {', '.join([*PARTS, *SCRIPTS])}")
    if arguments.ranks < 1 or not arguments.effort > 0:
        parser.error("ranks and effort must be positive")
    rounds = os.environ.get("ROUNDS", "1" if arguments.quick else "3")
    if not rounds.isdecimal() or int(rounds) < 1:
        parser.error("ROUNDS must be a positive whole number")
    arguments.rounds = int(rounds)
    try:
        re.compile(arguments.only)
    except re.error as error:
        parser.error(f"--only takes a regular expression: {error}")
    return arguments


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", processor())
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"


def run_script(bench: Bench, script: Path, out: Path) -> None:
    with subprocess.Popen(["bash", script], cwd=ROOT, stdout=subprocess.PIPE, text=True) as process, (out / f"{script.stem}.txt").open("w") as log:
        for line in process.stdout or ():
            bench.say(line.rstrip())
            log.write(line)
    if process.returncode:
        raise Failure(f"exit status {process.returncode}")


def run_part(bench: Bench, name: str, out: Path, measure: bool) -> str:
    store = out / f"{name}.csv"
    if measure:
        rows: list[Row] = []
        try:
            PARTS[name].measure(bench, rows)
        finally:
            tables.write(store, [{"ranks": bench.ranks, "hardware": hardware()} | row for row in rows])
    if not store.exists() or not (rows := tables.read(store)):
        raise Failure(f"{store} holds no runs")
    ranks = ", ".join(map(str, sorted({row["ranks"] for row in rows})))
    text = f"## {name}: {PARTS[name].about}\n\n{ranks} ranks on {rows[0]['hardware']}\n\n{PARTS[name].show(rows, out)}"
    (out / f"{name}.md").write_text(text)
    return text


def main() -> int:
    arguments = parse_arguments()
    bench = Bench(arguments.ranks, arguments.quick, arguments.effort, arguments.rounds, arguments.only)
    out = arguments.out or BUILD / "bench" / ("quick" if bench.quick else "results")
    out.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts or [name for name, part in PARTS.items() if part.always]:
        bench.say(f"== {name}")
        try:
            if name in PARTS:
                print("\n" + run_part(bench, name, out, not arguments.draw), flush=True)
            elif not arguments.draw:
                run_script(bench, SCRIPTS[name], out)
        except Failure as failure:
            bench.note_failure(name, failure)
    bench.say(f"The results are in {out}" + (f"; {len(bench.failures)} cases FAILED, see above" if bench.failures else ""))
    return bool(bench.failures)


if __name__ == "__main__":
    sys.exit(main())
