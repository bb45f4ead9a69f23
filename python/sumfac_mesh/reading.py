"""Reads a file with meshio, and finds the groups in the places where each format has them."""
import gzip
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any, Optional

import meshio
import numpy as np

from . import abaqus, exodus
from .model import BadMesh, Block, Indices, Key, Source

# Arrays of cells that hold the numbers of groups, by their names in lower case; the first that a file has is taken.
LABEL_ARRAYS = ["gmsh:physical", "medit:ref", "cellentityids", "materialid", "materialids", "material_id", "material", "attribute", "objectid",
                "blockid", "su2:tag", "nastran:ref", "ugrid:ref", "avsucd:material", "netgen:index"]
FLUENT_FACES = rb"\((?:20|30)?13 *\("  # begins a section of them, in text or binary
MORE_SUFFIXES = {".cas": "ansys", ".g": "exodus", ".gen": "exodus", ".exii": "exodus"}
SHAPES = {"hexahedron": "hexahedron", "quad": "quad", "line": "line", "vtk_lagrange_hexahedron": "hexahedron",
          "vtk_lagrange_quadrilateral": "quad", "vtk_lagrange_curve": "line"}


def find_format(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise BadMesh("it is empty")
    if b"$MeshFormat" in head:
        return "gmsh"
    if head.startswith(b"MFEM"):
        raise BadMesh("meshio does not read MFEM's format: save the mesh from MFEM as VTK")
    for suffix, formats in meshio.extension_to_filetypes.items():
        if path.name.lower().endswith(suffix):
            return str(formats[0])
    if path.suffix.lower() in MORE_SUFFIXES:
        return MORE_SUFFIXES[path.suffix.lower()]
    raise BadMesh("its name tells no format: end it in .vtk, .vtu, .inp, .mesh, .exo or another suffix that meshio knows")


def to_source(mesh: Any) -> Source:
    blocks = []
    for block in mesh.cells:
        shape = re.sub(r"\d+$", "", block.type).lower()
        nodes = np.zeros((len(block), 0)) if shape == "polyhedron" else block.data
        blocks.append(Block(SHAPES.get(shape, shape), block.dim, np.array(nodes, dtype=np.int64)))
    return Source(np.array(mesh.points, dtype=np.float64), blocks)


def whole_number_arrays(arrays: dict[str, Any]) -> dict[str, Indices]:
    """Those with one integer for each cell or point."""
    flat = {name: array.ravel() for name, array in arrays.items() if array.size == len(array) and array.dtype.kind in "iuf"}
    return {name: array.astype(np.int64) for name, array in flat.items() if np.all(np.abs(array) < 2 ** 31) and np.all(array == np.round(array))}


def sets_in_array(name: str, values: Indices) -> dict[Key, Indices]:
    """A format without sets may mark one by 1 among 0. meshio joins the names of its sets by "-", and numbers them from 0."""
    names, present = name.split("-"), set(np.unique(values).tolist())
    if present - {-1} == set(range(len(names))) and (len(names) > 1 or -1 in present):
        return {Key(part): np.flatnonzero(values == number) for number, part in enumerate(names)}
    return {Key(name): np.flatnonzero(values)} if present == {0, 1} else {}


def choose_label_array(arrays: dict[str, Indices], wanted: Optional[str], candidates: list[str]) -> Optional[str]:
    if wanted is not None:
        if wanted not in arrays:
            raise BadMesh(f"it has no array {wanted} with a whole number for each cell; it has {', '.join(arrays) or 'none'}")
        return wanted
    by_lower_case = {name.lower(): name for name in arrays}
    known = [by_lower_case[name] for name in LABEL_ARRAYS if name in by_lower_case]
    if known:
        return known[0]
    return candidates[0] if len(candidates) == 1 else None


def add_numbered_sets(mesh: Any, source: Source, labels: Indices) -> None:
    """Gmsh numbers the groups of each dimension on their own, and has their names beside them."""
    names = {tuple(int(number) for number in entry): name for name, entry in mesh.field_data.items() if np.shape(entry) == (2,)}
    dims = np.concatenate([np.full(len(block.nodes), block.dim) for block in source.blocks])
    for dim in np.unique(dims).tolist():
        for number in np.unique(labels[(dims == dim) & (labels > 0)]).tolist():
            key, members = Key(names.get((number, dim), ""), number), np.flatnonzero((labels == number) & (dims == dim))
            source.element_sets[key] = np.union1d(source.element_sets.get(key, members), members)
    if np.any(labels < -1):
        source.notes.append("elements with negative labels are in no group")


def add_named_sets(mesh: Any, source: Source) -> None:
    starts = np.cumsum([0] + [len(block.nodes) for block in source.blocks])
    for name, parts in mesh.cell_sets.items():
        members = [start + np.asarray(part, dtype=np.int64) for start, part in zip(starts, parts) if part is not None]
        if members and not name.startswith("gmsh:"):
            number = int(mesh.field_data[name][0]) if name in mesh.field_data else None
            source.element_sets[Key(name, number)] = np.concatenate(members)
    source.node_sets.update({Key(name): np.array(nodes, dtype=np.int64) for name, nodes in mesh.point_sets.items()})
    # MED puts each element into one family, which lists its groups.
    families = getattr(mesh, "cell_tags", {})
    for name in sorted({name for names in families.values() for name in names}):
        numbers = [number for number, names in families.items() if name in names]
        source.element_sets[Key(name)] = np.flatnonzero(np.isin(np.concatenate(mesh.cell_data["cell_tags"]), numbers))


def add_sets_of_arrays(mesh: Any, source: Source, wanted: Optional[str]) -> None:
    def is_users(name: str) -> bool:
        return ":" not in name and not name.startswith("vtk") and name not in ("cell_tags", "point_tags")

    of_cells = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items() if parts}
    arrays = whole_number_arrays(of_cells)
    marks = {name: sets_in_array(name, values) for name, values in arrays.items() if is_users(name)}
    chosen = choose_label_array(arrays, wanted, [name for name, sets in marks.items() if not sets and of_cells[name].dtype.kind != "f"])
    if chosen is not None:
        add_numbered_sets(mesh, source, arrays[chosen])
    for name, sets in marks.items():
        if name != chosen:
            source.element_sets.update(sets)
            source.notes += [f"the array {name} is not used: --labels {name} takes the groups from it"] * (not sets)
    for name, values in whole_number_arrays(mesh.point_data).items():
        source.node_sets.update(sets_in_array(name, values) if is_users(name) else {})


def merge_repeated_elements(source: Source) -> None:
    """Gmsh's format 2 lists an element once for each of its groups."""
    seen: dict[bytes, int] = {}
    renumbered = []
    for block in source.blocks:
        is_new = []
        for nodes in block.nodes:
            is_new.append(nodes.tobytes() not in seen)
            renumbered.append(seen.setdefault(nodes.tobytes(), len(seen)))
        block.nodes = block.nodes[is_new]
    source.element_sets = {key: np.array(renumbered)[members] for key, members in source.element_sets.items()}


def read_vtu(path: Path) -> Any:
    """meshio refuses version 2 of the format. That differs only in the ordering of Lagrange cells, which their positions tell."""
    with path.open("rb") as file:
        version = re.search(rb'<VTKFile[^>]* version="(2\.\d)"', file.read(4096))
    if not version:
        return meshio.read(path, "vtu")
    with tempfile.NamedTemporaryFile() as copy:
        shutil.copyfile(path, copy.name)
        copy.seek(version.start(1))
        copy.write(b"1.0")
        copy.flush()
        return meshio.read(copy.name, "vtu")


def read(path: Path, label_array: Optional[str]) -> Source:
    if path.suffix == ".gz":
        with tempfile.TemporaryDirectory() as folder:
            with gzip.open(path) as packed, Path(folder, path.stem).open("wb") as plain:
                shutil.copyfileobj(packed, plain)
            return read(Path(folder, path.stem), label_array)
    file_format = find_format(path)
    if file_format == "ansys" and re.search(FLUENT_FACES, path.read_bytes()):
        raise BadMesh("Fluent's format lists faces, from which meshio builds no cells: export the mesh as Exodus or Abaqus")
    deck = abaqus.Deck(path) if file_format == "abaqus" else None
    if deck:
        mesh = deck.read_mesh()
    else:
        mesh = read_vtu(path) if file_format == "vtu" else meshio.read(path, file_format)
    source = to_source(mesh)
    if not source.blocks:
        raise BadMesh("it has no cells")
    if deck:
        deck.add_sets(source)
    elif file_format == "exodus":
        exodus.add_sets(path, source)
    else:
        add_named_sets(mesh, source)
    add_sets_of_arrays(mesh, source, label_array)
    if file_format == "gmsh":
        merge_repeated_elements(source)
        source.notes += ["periodic surfaces are not converted: give Sumfac the Gmsh file itself"] * bool(mesh.gmsh_periodic)
    return source
