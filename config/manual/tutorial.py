"""Runs the tutorial's console blocks as a reader would, in a folder and a home of their own."""
import os
import re
import subprocess
import tempfile
from pathlib import Path

STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ |```).*\n)*)", re.M)
NUMBER = re.compile(r"(\d+(?:\.\d*)?(?:e[-+]\d+)?)")


def updated(page: str) -> str:
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        (home / "build").symlink_to(Path(os.environ.get("BUILD", "build")).resolve())
        (home / "share").symlink_to(Path("share").resolve())
        subprocess.run(["config/install", "install"], env=os.environ | {"PREFIX": f"{home}/sumfac", "DESTDIR": ""}, check=True, capture_output=True)
        for program, file in re.findall(r"```c\n(/\* (\w+\.c).*?)```", page, re.S):
            (home / file).write_text(program)

        def run(step: re.Match[str]) -> str:
            command = step[1].replace("mpiexec ", os.environ.get("MPIEXEC", "mpiexec") + " ")
            done = subprocess.run(["bash", "-o", "pipefail", "-c", command], cwd=home, text=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                  env=os.environ | {"HOME": name, "PKG_CONFIG_PATH": f"{home}/sumfac/lib/pkgconfig"}, check=True)
            printed = re.sub(r"set-up .*", "set-up ...", done.stdout)
            return step[0] if agree(step[2], printed) else f"$ {step[1]}\n{printed}"

        return STEP.sub(run, page)


def agree(shown: str, printed: str) -> bool:
    """Another CPU or PETSc may take an iteration more or less, and move the last digits of a real number."""
    ours, theirs = NUMBER.split(shown), NUMBER.split(printed)
    if ours[::2] != theirs[::2]:
        return False
    for a, b, after in zip(ours[1::2], theirs[1::2], ours[2::2]):
        slack = 1 if after.startswith(" iterations") else 0 if a.isdigit() else 0.02 * float(a)
        if abs(float(a) - float(b)) > slack:
            return False
    return True
