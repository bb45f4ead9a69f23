"""Starts the programs that are timed, and reads what they print."""
import json
import os
import re
import shlex
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from cases import Case
from tables import Row

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("BUILD", "build")
PEERS = Path(os.environ.get("PEERS", BUILD / "peer")).resolve()


class Failure(Exception):
    """A program failed, so its case has no figure."""


def prepare(*command: str | Path) -> None:
    """Runs a step that builds a program or a mesh."""
    try:
        subprocess.run(command, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise Failure(f"{shlex.join(map(str, command))}: {getattr(error, 'strerror', 'failed, see above')}") from error


def build_peers(degrees: Sequence[int], program: str = "peer") -> None:
    if "PEERS" in os.environ:
        return
    print("Building the deal.II programs, which takes some minutes the first time", flush=True)
    prepare(ROOT / "config/require", "peer")
    jobs = f"-j{min(os.cpu_count() or 1, 4)}"  # each compiler takes gigabytes
    prepare("make", "-s", jobs, "-C", ROOT / "bench/peer-dealii", f"OUT={PEERS}", *(f"{program}{k}" for k in degrees))


def processor() -> str:
    """What the system says about it, if anything."""
    path = Path("/proc/cpuinfo")
    return path.read_text() if path.exists() else ""


def reports(output: str) -> list[Row]:
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


@dataclass
class Bench:
    ranks: int
    quick: bool = False
    effort: float = 1  # scales the time that open-ended series may take
    rounds: int = 1  # at most, in the parts that go by rounds
    only: str = ""  # a regular expression that picks cases by their names
    build: Path = BUILD  # whose example solves
    start: float = field(default_factory=time.monotonic)
    failures: list[str] = field(default_factory=list)

    def say(self, text: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self.start), 60)
        print(f"[{minutes:2}:{seconds:02}] {text}", flush=True)

    def wants(self, case: object) -> bool:
        return bool(re.search(self.only, str(case)))

    def note_failure(self, what: object, failure: Failure) -> None:
        self.failures.append(f"{what}: {failure}")
        self.say(f"FAILED {self.failures[-1]}")

    def run(self, program: Path, arguments: Sequence[str], enough: Callable[[Row], bool] = lambda _: False) -> str:
        """The program's output, up to the first report that is enough."""
        command = [*shlex.split(os.environ.get("MPIEXEC", "mpiexec")), "-n", str(self.ranks), str(program), *arguments]
        output = ""
        if not program.exists():
            raise Failure(f"there is no {program}")
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
            for line in process.stdout or ():
                output += line
                if any(map(enough, reports(line))):
                    process.terminate()
                    process.communicate()
                    return output
        if process.returncode:
            cause = [line for line in output.splitlines() if "---" not in line][:3]
            raise Failure("\n    ".join([shlex.join(command), *cause]))
        return output

    def solve(self, case: Case, *options: str, repeat: int = 2) -> Row:
        output = self.run(self.build / "examples/poisson", [*case.options(), "-repeat", str(repeat), "-report", "stdout", *options])
        memory = re.search(r"Maximum \(over computational time\) process memory: +total (\S+)", output)
        return asdict(case) | reports(output)[-1] | ({"memory": float(memory[1])} if memory else {})

    def product(self, case: Case) -> Row:
        """The bytes are the least that must move: the operator's data, and each vector once."""
        output = self.run(BUILD / "bench/product", case.options())
        row = asdict(case) | reports(output)[-1]
        if cost := re.search(r"takes (\d+) flops and reads (\d+) bytes", output):
            row |= {"flops": int(cost[1]), "bytes": int(cost[2]) + 16 * row["dofs"]}
        elif nonzeros := re.search(r"total: nonzeros=(\d+)", output):
            row |= {"flops": 2 * int(nonzeros[1]), "bytes": 12 * int(nonzeros[1]) + 20 * row["dofs"]}
        return row

    def peer(self, case: Case, smoothers: Sequence[int], repeat: int) -> Row:
        """deal.II, at the fastest of these numbers of Chebyshev steps."""
        program = PEERS / f"peer{case.degree}"
        method, base = "sip" if case.mat_type == "sumfacsip" else "cg", case.trees if case.problem == "cube" else 12
        arguments = f"method={method} mesh={case.problem} base={base} refine={case.refine} solve={repeat} smooth={','.join(map(str, smoothers))}"
        said = dict(re.findall(r"(\w+)=(\S+)", self.run(program, arguments.split())))
        if "smooth" not in said or int(said["cells"]) != case.cells():
            raise Failure(f"{program} did not run this case: build it again from bench/peer-dealii")
        dofs = int(said["dofs"])
        return asdict(case) | {"cells": case.cells(), "dofs": dofs, "iterations": int(said["its"]), "solve_s": float(said["solve_s"]),
                               "matmult_s": 1e-6 * dofs / float(said["matvec_mdofs"]), "smooth": int(said["smooth"]), "lanes": int(said["lanes"])}
