"""Says what a mesh holds."""
from collections import Counter

import numpy as np

from .model import Indices, Key, Mesh, Reals
from .orderings import order_of
from .quality import Quality


def format_point(point: Reals) -> str:
    return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + ")"


def locate_cell(mesh: Mesh, cell: int) -> str:
    """Its number from 1 among the cells of the file, and its centre."""
    corners = np.concatenate([nodes[:, :2 ** mesh.dim] for nodes in mesh.blocks])[cell]
    return f"cell {cell + 1} at {format_point(mesh.points[corners].mean(axis=0))}"


def list_groups(kind: str, members: str, groups: dict[Key, Indices], others: int) -> list[str]:
    lines = [f"{kind} {key.number}{f' {key}' * bool(key.name)}: {len(listed)} {members}" for key, listed in groups.items()]
    return lines + [f"{kind} 0, in no group: {others} {members}"] * (others > 0)


def describe(mesh: Mesh, quality: Quality) -> str:
    counts: Counter[int] = Counter()
    for nodes in mesh.blocks:
        counts[nodes.shape[1]] += len(nodes)
    shape = "hexahedra" if mesh.dim == 3 else "quadrilaterals"
    used = mesh.points[np.unique(np.concatenate([nodes.ravel() for nodes in mesh.blocks]))]
    in_materials = np.unique(np.concatenate([[], *mesh.materials.values()]))
    worst, longest = int(np.argmin(quality.scaled_jacobian)), int(np.argmax(quality.aspect_ratio))
    return "\n".join([
        *(f"{cells} {shape} of order {order_of(mesh.dim, nodes)}, with {nodes} nodes each" for nodes, cells in counts.items()),
        f"{len(used)} nodes, from {format_point(used.min(axis=0))} to {format_point(used.max(axis=0))}",
        *list_groups("material", "cells", mesh.materials, sum(counts.values()) - len(in_materials)),
        *list_groups("boundary", "faces", mesh.boundaries, mesh.unnamed_faces),
        f"worst cell: scaled Jacobian {quality.scaled_jacobian[worst]:.3f} in {locate_cell(mesh, worst)}",
        f"most stretched cell: aspect ratio {quality.aspect_ratio[longest]:.3g} in {locate_cell(mesh, longest)}"])
