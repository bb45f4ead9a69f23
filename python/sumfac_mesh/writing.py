"""Writes Gmsh's format 2.2, which lists an element once for each of its groups. meshio's writers keep one group of each."""
import re
from typing import TextIO

import numpy as np

from .model import Indices, Mesh

# Gmsh's types of element, by dimension and nodes.
TYPES = {1: {2: 1},
         2: {4: 3, 8: 16, 9: 10, 16: 36, 25: 37, 36: 38, 49: 47, 64: 48, 81: 49},
         3: {8: 5, 20: 17, 27: 12, 64: 92, 125: 93, 216: 94, 343: 95, 512: 96, 729: 97}}


def list_elements(dim: int, groups: Indices, nodes: Indices) -> Indices:
    """Rows of the type, the count of tags, the group, a geometrical entity, and the nodes."""
    return np.column_stack([np.tile([TYPES[dim][nodes.shape[1]], 2], (len(nodes), 1)), groups, np.maximum(groups, 1), nodes + 1])


def list_cells(mesh: Mesh) -> list[Indices]:
    """Each cell once and in its order, so that Sumfac's messages give the same numbers as ours; then again for each further group."""
    starts = np.cumsum([0] + [len(nodes) for nodes in mesh.blocks])
    first_group = np.zeros(starts[-1], dtype=np.int64)
    repeats = []
    for key, cells in mesh.materials.items():
        again = cells[first_group[cells] != 0]
        first_group[np.setdiff1d(cells, again)] = key.number
        for nodes, start, end in zip(mesh.blocks, starts, starts[1:]):
            chosen = again[(again >= start) & (again < end)] - start
            repeats.append(list_elements(mesh.dim, np.full(len(chosen), key.number), nodes[chosen]))
    return [list_elements(mesh.dim, first_group[start:end], nodes) for nodes, start, end in zip(mesh.blocks, starts, starts[1:])] + repeats


def write(mesh: Mesh, file: TextIO) -> None:
    file.write("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n")
    named = [(dim, key) for dim, groups in ((mesh.dim - 1, mesh.boundaries), (mesh.dim, mesh.materials)) for key in groups if key.name]
    if named:
        file.write(f"$PhysicalNames\n{len(named)}\n")
        for dim, key in named:
            name = re.sub(r'["\x00-\x1f]', "_", key.name)  # the format has no escapes
            file.write(f'{dim} {key.number} "{name}"\n')
        file.write("$EndPhysicalNames\n")

    file.write(f"$Nodes\n{len(mesh.points)}\n")
    file.writelines(f"{number} {x!r} {y!r} {z!r}\n" for number, (x, y, z) in enumerate(mesh.points.tolist(), 1))
    file.write("$EndNodes\n")

    tables = list_cells(mesh) + [list_elements(mesh.dim - 1, np.full(len(corners), key.number), corners) for key, corners in mesh.boundaries.items()]
    file.write(f"$Elements\n{sum(map(len, tables))}\n")
    rows = (row for table in tables for row in table)
    file.writelines(f"{number} {' '.join(map(str, row.tolist()))}\n" for number, row in enumerate(rows, 1))
    file.write("$EndElements\n")
