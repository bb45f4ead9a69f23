"""Checks what was read, and turns its sets into materials, which hold cells, and boundaries, which hold faces."""
from collections import Counter

import numpy as np

from .model import SIDES, BadMesh, Indices, Key, Mesh, Source
from .orderings import to_gmsh_order

SHAPE_OF_DIM = {1: "line", 2: "quad", 3: "hexahedron"}
MAX_NUMBER = 2 ** 31 - 1  # of a group


def check_range(what: str, indices: Indices, end: int) -> None:
    if indices.size and not 0 <= indices.min() <= indices.max() < end:
        raise BadMesh(f"{what} that the file does not have")


def check_source(source: Source) -> int:
    """Returns the dimension of the cells."""
    dim = max((block.dim for block in source.blocks if len(block.nodes)), default=0)
    counts: Counter[str] = Counter()
    for block in source.blocks:
        counts[block.shape] += len(block.nodes) * (block.dim == dim)
        check_range("an element has a node", block.nodes, len(source.points))
    if dim < 2 or set(+counts) != {SHAPE_OF_DIM[dim]}:
        held = ", ".join(f"{shape} ({count})" for shape, count in (+counts).items()) or "none"
        raise BadMesh(f"its cells are {held}, and Sumfac takes only quadrilaterals or only hexahedra: mesh it again, or subdivide it in Gmsh")
    if source.points.ndim != 2 or not dim <= source.points.shape[1] <= 3 or not np.all(np.isfinite(source.points)):
        raise BadMesh(f"each node must have {dim} or 3 finite coordinates")
    elements = sum(len(block.nodes) for block in source.blocks)
    for key, members in source.element_sets.items():
        check_range(f"the set {key} has an element", members, elements)
    for key, members in source.side_sets.items():
        check_range(f"the set {key} has an element", members[:, 0], elements)
    for key, members in source.node_sets.items():
        check_range(f"the set {key} has a node", members, len(source.points))
    return dim


def number_faces(corners: Indices) -> Indices:
    """Rows with the same corners, in any order, get the same number."""
    keys = np.sort(corners, axis=1)
    order = np.lexsort(keys.T)
    is_new = np.any(keys[order[1:]] != keys[order[:-1]], axis=1)
    numbers = np.zeros(len(keys), dtype=np.int64)
    numbers[order[1:]] = np.cumsum(is_new)
    return numbers


class Faces:
    """The sides of all cells, where side s of cell c is number c * len(SIDES) + s, and their links to the elements of the file."""

    def __init__(self, source: Source, dim: int) -> None:
        def select(of_dim: int) -> tuple[Indices, Indices]:
            """The elements of that dimension, and their corners."""
            is_wanted = [block.shape == SHAPE_OF_DIM[of_dim] for block in source.blocks]
            corners = [block.nodes[:, :2 ** of_dim] for block, wanted in zip(source.blocks, is_wanted) if wanted]
            elements = np.flatnonzero(np.repeat(is_wanted, [len(block.nodes) for block in source.blocks]))
            return elements, np.concatenate([np.zeros((0, 2 ** of_dim), dtype=np.int64), *corners])

        elements = sum(len(block.nodes) for block in source.blocks)
        cell_elements, self.cell_corners = select(dim)
        face_elements, face_corners = select(dim - 1)
        self.corners = self.cell_corners[:, SIDES[dim]].reshape(-1, 2 ** (dim - 1))
        self.face_of_side, face_of_element = np.split(number_faces(np.concatenate([self.corners, face_corners])), [len(self.corners)])
        self.outer = np.flatnonzero(np.bincount(self.face_of_side)[self.face_of_side] == 1)

        # Each is -1 where there is none.
        side_of_face = np.full(len(self.corners) + len(face_corners), -1)
        side_of_face[self.face_of_side] = np.arange(len(self.corners))
        self.cell_of_element, self.side_of_element = np.full(elements, -1), np.full(elements, -1)
        self.cell_of_element[cell_elements] = np.arange(len(cell_elements))
        self.side_of_element[face_elements] = side_of_face[face_of_element]
        self.strays = int(np.sum(self.side_of_element[face_elements] < 0))

    def without_repeats(self, sides: Indices) -> Indices:
        return np.asarray(sides[np.unique(self.face_of_side[sides], return_index=True)[1]])


def present(indices: Indices) -> Indices:
    return np.asarray(np.unique(indices[indices >= 0]))


def find_boundaries(source: Source, dim: int, faces: Faces, material_names: set[str]) -> dict[Key, Indices]:
    """The sides in each. Where a file has a set of faces and one of nodes for the same boundary, the faces hold."""
    boundaries = {key: present(faces.side_of_element[members]) for key, members in source.element_sets.items()}
    boundaries = {key: sides for key, sides in boundaries.items() if sides.size}
    for key, members in source.side_sets.items():
        cells, sides = faces.cell_of_element[members[:, 0]], members[:, 1]
        if len(cells) and np.all((cells >= 0) & (sides >= 0) & (sides < len(SIDES[dim]))):
            boundaries[key] = np.union1d(boundaries.get(key, cells[:0]), cells * len(SIDES[dim]) + sides)
        else:
            source.notes.append(f"the set {key} is not kept: it must list sides of cells, and nothing else")
    for key, members in source.node_sets.items():
        is_member = np.zeros(len(source.points), dtype=bool)
        is_member[members] = True
        belongs_to_material = key.name in material_names and np.any(np.all(is_member[faces.cell_corners], axis=1))
        if belongs_to_material or key in boundaries or any(key.name == other.name != "" for other in boundaries):
            continue
        sides = faces.outer[np.all(is_member[faces.corners[faces.outer]], axis=1)]
        if sides.size:
            boundaries[key] = sides
        else:
            source.notes.append(f"the set of nodes {key} is not kept: it covers no face of the boundary")
    return {key: faces.without_repeats(sides) for key, sides in boundaries.items()}


def give_numbers(groups: dict[Key, Indices]) -> dict[Key, Indices]:
    """A group keeps its number if it is the first to have it, and otherwise gets the least that is free."""
    taken, numbered, free = {key.number for key in groups}, {}, 1
    given: set[int] = set()
    for key, members in groups.items():
        number = key.number
        if number is None or number in given or not 0 < number <= MAX_NUMBER:
            while free in taken or free in given:
                free += 1
            number = free
        given.add(number)
        numbered[Key(key.name, number)] = members
    return dict(sorted(numbered.items(), key=lambda group: group[0].number or 0))


def to_mesh(source: Source) -> Mesh:
    dim = check_source(source)
    points = np.pad(source.points, ((0, 0), (0, 3 - source.points.shape[1])))
    blocks = [to_gmsh_order(dim, points, block.nodes) for block in source.blocks if block.dim == dim and len(block.nodes)]
    faces = Faces(source, dim)
    materials = {key: present(faces.cell_of_element[members]) for key, members in source.element_sets.items()}
    materials = {key: cells for key, cells in materials.items() if cells.size}
    boundaries = give_numbers(find_boundaries(source, dim, faces, {key.name for key in materials if key.name}))
    if faces.strays:
        source.notes.append(f"{faces.strays} faces are not kept: they belong to no cell")
    unnamed = np.setdiff1d(faces.outer, np.concatenate([faces.outer[:0], *boundaries.values()]))
    return Mesh(dim, points, blocks, give_numbers(materials), {key: faces.corners[sides] for key, sides in boundaries.items()}, len(unnamed),
                source.notes)
