"""Measures cells by their scaled Jacobian: 1 for right angles, 0 where a cell is flat, and below 0 where it is tangled."""
import itertools
from typing import NamedTuple

import numpy as np

from .model import Indices, Mesh, Reals
from .orderings import gmsh_places, order_of

NUMBERS_AT_ONCE = 1 << 20  # points whose Jacobians are held in memory together


class Quality(NamedTuple):
    """Each has an entry for each cell."""
    scaled_jacobian: Reals  # the least, at the nodes
    inside: Reals  # the same at Gauss points, which is where a solver needs it to be positive
    aspect_ratio: Reals  # the greatest, of the lengths of the cell's axes


def derivative_matrices(dim: int, nodes: int, samples: Reals) -> Reals:
    """From the nodes of a cell to the derivatives on a grid of samples in [-1, 1], as [direction][sample][node]."""
    order = order_of(dim, nodes)
    powers = np.array(list(itertools.product(range(order + 1), repeat=dim)))
    if nodes < len(powers):  # the cells of 8 and 20 nodes are quadratic in one variable at a time
        powers = powers[np.sum(powers == 2, axis=1) <= 1]
    places = 2 * gmsh_places(dim, order)[:nodes, None, :dim] / order - 1
    grid = np.array(list(itertools.product(samples, repeat=dim)))[:, None, :]
    to_monomials = np.linalg.inv(np.prod(places ** powers, axis=2))
    lowered = [np.maximum(powers - step, 0) for step in np.eye(dim, dtype=int)]
    return np.array([(powers[:, d] * np.prod(grid ** lowered[d], axis=2)) @ to_monomials for d in range(dim)])


def scaled_jacobians(axes: Reals) -> Reals:
    """From axes[direction][cell][sample][3]. A cell may be numbered either way round, so the sign is relative to its own mean."""
    unit = axes / np.linalg.norm(axes, axis=3, keepdims=True)
    normal = np.nan_to_num(np.cross(unit[0], unit[1]))
    if len(axes) == 3:
        determinant = np.nan_to_num(np.sum(normal * unit[2], axis=2))
        return np.asarray(determinant * np.sign(np.sum(determinant, axis=1, keepdims=True)))
    mean = np.sum(normal, axis=1, keepdims=True)
    return np.asarray(np.nan_to_num(np.sum(normal * mean, axis=2) / np.linalg.norm(mean, axis=2)))


def measure_block(dim: int, points: Reals, nodes: Indices) -> Reals:
    per_side = order_of(dim, nodes.shape[1]) + 1
    at_nodes = derivative_matrices(dim, nodes.shape[1], np.linspace(-1, 1, per_side))
    at_gauss = derivative_matrices(dim, nodes.shape[1], np.polynomial.legendre.leggauss(per_side)[0])  # type: ignore[no-untyped-call]
    results = []
    for part in np.array_split(nodes, 1 + nodes.size // NUMBERS_AT_ONCE):
        positions = points[part] - points[part[:, :1]]
        on_nodes, inside = at_nodes[:, None] @ positions, at_gauss[:, None] @ positions
        lengths = np.linalg.norm(inside, axis=3)
        results.append([scaled_jacobians(on_nodes).min(axis=1), scaled_jacobians(inside).min(axis=1), (lengths.max(0) / lengths.min(0)).max(axis=1)])
    return np.concatenate(results, axis=1)


def measure(mesh: Mesh) -> Quality:
    with np.errstate(all="ignore"):  # a flat cell divides by zero, and gets 0
        return Quality(*np.concatenate([measure_block(mesh.dim, mesh.points, nodes) for nodes in mesh.blocks], axis=1))
