"""What is measured: a discretization of a model problem on a mesh."""
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

MATRIX_FREE = ("sumfac", "sumfacsip", "sumfachdg", "sumfachdgmixed")
ASSEMBLED = ("aij", "sumfaccondensedaij", "sumfacsipaij", "sumfachdgaij")


@dataclass(frozen=True)
class Case:
    mat_type: str
    problem: str
    degree: int
    dim: int = 3
    trees: int = 1  # along an edge of the cube
    refine: int = 0

    def cells(self) -> int:
        base = 12 if self.problem == "shell" else self.trees**self.dim
        return int(base * 2**(self.dim * self.refine))

    def nodes(self) -> int:
        """About the unknowns in the volume."""
        continuous = self.mat_type in ("sumfac", "aij", "sumfaccondensedaij")
        return int(self.cells() * (self.degree if continuous else self.degree + 1)**self.dim)

    def options(self) -> list[str]:
        words = f"-problem {self.problem} -mat_type {self.mat_type} -dm_hexforest_dim {self.dim} -dm_hexforest_degree {self.degree}"
        box = ["-dm_hexforest_box_faces", ",".join([str(self.trees)] * self.dim)] if self.problem == "cube" else []
        return [*words.split(), "-dm_refine", str(self.refine), *box]

    def ladder(self) -> Iterator["Case"]:
        """The same on ever larger meshes: the cube with 1, 2, 3, 4, 6, 8, 12, ... cells along an edge."""
        for refine in count():
            yield replace(self, trees=1, refine=refine)
            if self.problem == "cube" and refine > 0:
                yield replace(self, trees=3, refine=refine - 1)

    def with_nodes(self, least: float) -> "Case":
        return next(case for case in self.ladder() if case.nodes() >= least)

    def __str__(self) -> str:
        return f"{self.problem} {self.dim}D {self.mat_type} k={self.degree}, {self.cells()} cells"
