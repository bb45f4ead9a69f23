"""A mesh as a file states it, whatever its format."""
from dataclasses import dataclass, field
from typing import NamedTuple, Optional

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
Reals = NDArray[np.float64]

# The corners of each side of a quadrilateral and of a hexahedron, in Exodus's order of sides.
SIDES = {2: np.array([[0, 1], [1, 2], [2, 3], [3, 0]]),
         3: np.array([[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [0, 4, 7, 3], [0, 3, 2, 1], [4, 5, 6, 7]])}


class BadMesh(Exception):
    """Its text names the cause and, where there is one, the remedy."""


class Key(NamedTuple):
    """What a file calls a group: a name, a number, or both."""
    name: str = ""
    number: Optional[int] = None

    def __str__(self) -> str:
        return f'"{self.name}"' if self.name else str(self.number)


@dataclass
class Block:
    """Elements of one kind. `shape` is meshio's word, such as hexahedron or triangle."""
    shape: str
    dim: int
    nodes: Indices  # [element][node]


@dataclass
class Source:
    """Elements count from 0 through all blocks, be they cells, faces or anything lower."""
    points: Reals
    blocks: list[Block]
    element_sets: dict[Key, Indices] = field(default_factory=dict)
    side_sets: dict[Key, Indices] = field(default_factory=dict)  # rows of an element and its side, as in SIDES
    node_sets: dict[Key, Indices] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # of what is not kept


@dataclass
class Mesh:
    """Cells count from 0 through all blocks, and have their nodes in Gmsh's order. Each group has a number."""
    dim: int
    points: Reals  # [point][3]
    blocks: list[Indices]  # [cell][node]
    materials: dict[Key, Indices]  # the cells of each
    boundaries: dict[Key, Indices]  # [face][corner]
    unnamed_faces: int  # on the boundary, and in no group
    notes: list[str]
