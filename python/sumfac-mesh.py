"""Starts sumfac-mesh from its modules under ../share/sumfac. The build puts the line that names the interpreter above this one."""
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.dont_write_bytecode = True  # an installation stays as it is
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "share/sumfac"))
    from sumfac_mesh.command import main

    sys.exit(main())
