"""Lets pip build the package: make compiles the library and the binding, as for `make python`, and the wheel takes both."""
import os
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

BUILD = Path(os.environ.get("BUILD", "build"))


def choose_petsc() -> dict[str, str]:
    """That of petsc4py, unless the user names one or pkg-config finds the same."""
    if os.environ.get("PETSC_DIR") or os.environ.get("PETSC_PC"):
        return {}
    try:
        import petsc4py
    except ImportError:  # pip hides it in an isolated build
        return {}
    config = petsc4py.get_config()
    default = subprocess.getoutput("pkg-config --variable=prefix petsc")
    if os.path.realpath(default) == os.path.realpath(Path(config["PETSC_DIR"], config["PETSC_ARCH"])):
        return {}
    return {name: config[name] for name in ("PETSC_DIR", "PETSC_ARCH")}


class BuildWithMake(build_ext):  # type: ignore[misc]
    def run(self) -> None:
        # pip shows no prompt of sudo, so missing packages are only named.
        settings = {"BUILD": str(BUILD), "PYTHON": sys.executable, "NO_INSTALL": "1", **choose_petsc()}
        if subprocess.run(["make", "python"], env={**os.environ, **settings}).returncode:
            sys.exit("The library did not build; the reason stands above. PETSC_DIR and PETSC_ARCH choose the PETSc.")
        for product in ("_binding.abi3.so", Path("config/soname").read_text().strip()):
            shutil.copy(BUILD / "python/sumfac" / product, Path(self.build_lib, "sumfac"))


(BUILD / "pip").mkdir(parents=True, exist_ok=True)
setup(ext_modules=[Extension("sumfac._binding", [], py_limited_api=True)], cmdclass={"build_ext": BuildWithMake},
      options={"build": {"build_base": str(BUILD / "pip")}, "egg_info": {"egg_base": str(BUILD / "pip")}})
