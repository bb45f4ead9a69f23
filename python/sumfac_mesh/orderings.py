"""The orders in which formats list the nodes of a curved cell. Each is a list of places on the cell's lattice of order + 1 nodes a side."""
import itertools
from typing import Sequence

import numpy as np

from .model import BadMesh, Indices, Reals

MAX_ORDER = 8  # that Sumfac reads
SAMPLE_CELLS = 1000  # enough to tell orderings apart
CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])

GMSH_EDGES = {2: [(0, 1), (1, 2), (2, 3), (3, 0)],
              3: [(0, 1), (0, 3), (0, 4), (1, 2), (1, 5), (2, 3), (2, 6), (3, 7), (4, 5), (4, 7), (5, 6), (6, 7)]}
GMSH_FACES = [(0, 3, 1), (0, 1, 4), (0, 4, 3), (1, 2, 5), (2, 3, 6), (4, 5, 7)]  # the first corner, and those along the two axes
VTK_EDGES = [(0, 1), (1, 2), (3, 2), (0, 3), (4, 5), (5, 6), (7, 6), (4, 7), (0, 4), (1, 5), (2, 6), (3, 7)]
VTK_8_EDGES = [*VTK_EDGES[:10], (3, 7), (2, 6)]  # of its Lagrange cells before version 9
VTK_FACES = [(0, 3, 4), (1, 2, 5), (0, 1, 4), (3, 2, 7), (0, 1, 3), (4, 5, 7)]
# Hexahedra of 20 and 27 nodes, by VTK's numbers.
EXODUS_NODES = [*range(12), 16, 17, 18, 19, 12, 13, 14, 15, 26, 24, 25, 20, 21, 22, 23]
ABAQUS_NODES = [*range(20), 26, 24, 25, 22, 21, 23, 20]


def order_of(dim: int, nodes: int) -> int:
    if (dim, nodes) in ((2, 8), (3, 20)):
        return 2
    for order in range(1, MAX_ORDER + 1):
        if nodes == (order + 1) ** dim:
            return order
    raise BadMesh(f"it has {dim}D cells of {nodes} nodes, which are of no one order from 1 to {MAX_ORDER}")


def inner_places(order: int, corners: Sequence[int], steps: Indices) -> Indices:
    """On the edge, face or cell that starts at the first corner and has its axes towards the others."""
    origin = CORNERS[corners[0]]
    return np.asarray(order * origin + steps @ (CORNERS[list(corners[1:])] - origin))


def lexicographic_steps(dim: int, order: int) -> Indices:
    return np.array(list(itertools.product(range(1, order), repeat=dim)), dtype=np.int64).reshape(-1, dim)[:, ::-1]


def gmsh_places(dim: int, order: int) -> Indices:
    """The inside of a face or a cell is listed as a cell of two orders less."""
    if order <= 0:
        return np.zeros((order + 1, 3), dtype=np.int64)
    parts = [order * CORNERS[:2 ** dim]]
    parts += [inner_places(order, edge, lexicographic_steps(1, order)) for edge in GMSH_EDGES[dim]]
    if dim == 3:
        parts += [inner_places(order, face, gmsh_places(2, order - 2)[:, :2] + 1) for face in GMSH_FACES]
    parts.append(gmsh_places(dim, order - 2) + CORNERS[6 if dim == 3 else 2])
    return np.concatenate(parts)


def vtk_places(dim: int, order: int, edges: Sequence[Sequence[int]]) -> Indices:
    entities = [*edges, *VTK_FACES, (0, 1, 3, 4)] if dim == 3 else [*edges[:4], (0, 1, 3)]
    inner = [inner_places(order, corners, lexicographic_steps(len(corners) - 1, order)) for corners in entities]
    return np.concatenate([order * CORNERS[:2 ** dim], *inner])


def known_orderings(dim: int, order: int) -> list[Indices]:
    vtk = vtk_places(dim, order, VTK_EDGES)
    others = [vtk[EXODUS_NODES], vtk[ABAQUS_NODES]] if (dim, order) == (3, 2) else []
    return [vtk, vtk_places(dim, order, VTK_8_EDGES), gmsh_places(dim, order), *others]


def distance_from_straight(dim: int, order: int, places: Indices, positions: Reals) -> float:
    """How far the nodes lie from where they would be in straight cells with the same corners."""
    reference = places[:, None, :] / order
    weights = np.prod(np.where(CORNERS[:2 ** dim], reference, 1 - reference), axis=2)
    return float(np.sum((weights @ positions[:, :2 ** dim] - positions) ** 2))


def to_gmsh_order(dim: int, points: Reals, nodes: Indices) -> Indices:
    """meshio passes most orderings on as they are, and writes its own into any format. So the positions tell which one this is."""
    count = nodes.shape[1]
    order = order_of(dim, count)
    sample = points[nodes[::1 + len(nodes) // SAMPLE_CELLS]]
    orderings = [places[:count] for places in known_orderings(dim, order)]
    given = orderings[int(np.argmin([distance_from_straight(dim, order, places, sample) for places in orderings]))]
    column = {tuple(place): index for index, place in enumerate(given)}
    return nodes[:, [column[tuple(place)] for place in gmsh_places(dim, order)[:count]]]
