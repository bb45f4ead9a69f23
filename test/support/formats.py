"""Saves meshes as other programs do, for the test of sumfac-mesh. It shares no code with the converter.

A part is the cells of a Gmsh file, turned at random, with its named groups of faces and of cells.
"""
import meshio
import netCDF4
import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

# The nodes of each side, counting from 1, as the manuals of the two formats list them.
EXODUS_SIDES = [(1, 2, 6, 5), (2, 3, 7, 6), (3, 4, 8, 7), (1, 5, 8, 4), (1, 4, 3, 2), (5, 6, 7, 8)]
ABAQUS_FACES = [(1, 2, 3, 4), (5, 8, 7, 6), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 8, 4), (4, 8, 5, 1)]
QUARTER_TURNS = [[1, 2, 3, 0, 5, 6, 7, 4], [3, 2, 6, 7, 0, 1, 5, 4]]


class Part:
    def __init__(self, path):
        mesh = meshio.read(path, "gmsh")
        sets = {name: members for name, members in mesh.cell_sets_dict.items() if not name.startswith("gmsh:")}
        self.points, self.cells = mesh.points, mesh.cells_dict["hexahedron"].copy()
        self.materials = {name: members["hexahedron"].astype(int) for name, members in sets.items() if "hexahedron" in members}
        self.boundaries = {name: mesh.cells_dict["quad"][members["quad"]] for name, members in sets.items() if "quad" in members}
        random = np.random.default_rng(1)
        for cell in self.cells:
            for turn in random.integers(2, size=random.integers(4, 9)):
                cell[:] = cell[QUARTER_TURNS[turn]]

    def sides(self, name, table):
        """Pairs of a cell and its side, which counts from 1."""
        wanted = {frozenset(face) for face in self.boundaries[name]}
        return [(c, s) for c, cell in enumerate(self.cells) for s, side in enumerate(table, 1) if frozenset(cell[np.array(side) - 1]) in wanted]

    def nodes(self, name):
        return np.unique(self.boundaries[name])


def write_vtk(path, points, cells, cell_arrays=None, point_arrays=None):
    """By VTK itself, from pairs of a type and its nodes."""
    grid, positions = vtkUnstructuredGrid(), vtkPoints()
    positions.SetData(numpy_to_vtk(np.array(points, dtype=float), deep=True))
    grid.SetPoints(positions)
    for kind, nodes in cells:
        grid.InsertNextCell(kind, len(nodes), [int(node) for node in nodes])
    for data, arrays in ((grid.GetCellData(), cell_arrays), (grid.GetPointData(), point_arrays)):
        for name, values in (arrays or {}).items():
            array = numpy_to_vtk(np.array(values, dtype=np.int32), deep=True)
            array.SetName(name)
            data.AddArray(array)
    writer = vtkXMLUnstructuredGridWriter() if path.suffix == ".vtu" else vtkUnstructuredGridWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(grid)
    writer.Write()


def write_marked_vtk(path, part, by_nodes):
    """VTK has no sets, so each group is an array of 0 and 1."""
    names = ["inlet", "outlet"]
    faces = [] if by_nodes else [(name, face) for name in names for face in part.boundaries[name]]
    cells = [(12, cell) for cell in part.cells] + [(9, face) for _, face in faces]
    of_cells = {name: np.isin(np.arange(len(cells)), part.materials[name]) for name in ("soft", "hard")}
    if by_nodes:
        write_vtk(path, part.points, cells, of_cells, {name: np.isin(np.arange(len(part.points)), part.nodes(name)) for name in names})
    else:
        write_vtk(path, part.points, cells, of_cells | {name: [0] * len(part.cells) + [group == name for group, _ in faces] for name in names})


def write_exodus(path, points, blocks, side_sets=None, node_sets=None, form="NETCDF3_64BIT_OFFSET", shape="HEX"):
    """Each dictionary goes from a name to its members, which count from 0 but for the sides. The numbers are 10, 20, ..."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        def store(name, kind, values, dimensions=()):
            dimensions = dimensions or [f"{name}_size{axis}" for axis in range(np.ndim(values))]
            for dimension, size in zip(dimensions, np.shape(values)):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            file.createVariable(name, kind, dimensions)[:] = values

        file.createDimension("num_dim", points.shape[1])
        for axis, coordinates in zip("xyz", points.T):
            store(f"coord{axis}", "f8", coordinates, ["num_nodes"])
        for prefix, sets in (("eb", blocks), ("ss", side_sets), ("ns", node_sets)):
            if sets:
                store(f"{prefix}_prop1", "i4", 10 * np.arange(1, len(sets) + 1))
                store(f"{prefix}_names", "S1", np.array(list(sets), dtype="S33").view("S1").reshape(-1, 33))
        for index, cells in enumerate(blocks.values(), 1):
            store(f"connect{index}", "i4", np.array(cells) + 1)
            file[f"connect{index}"].elem_type = f"{shape}{len(cells[0])}"
        for index, sides in enumerate((side_sets or {}).values(), 1):
            store(f"elem_ss{index}", "i4", [cell + 1 for cell, _ in sides])
            store(f"side_ss{index}", "i4", [side for _, side in sides])
        for index, nodes in enumerate((node_sets or {}).values(), 1):
            store(f"node_ns{index}", "i4", np.array(nodes) + 1)


def write_exodus_part(path, part, by_nodes):
    order = [*part.materials["soft"], *part.materials["hard"]]
    blocks = {name: part.cells[part.materials[name]] for name in ("soft", "hard")}
    if by_nodes:
        write_exodus(path, part.points, blocks, node_sets={name: part.nodes(name) for name in ("inlet", "outlet")}, form="NETCDF4")
    else:
        write_exodus(path, part.points, blocks, {name: [(order.index(c), s) for c, s in part.sides(name, EXODUS_SIDES)] for name in part.boundaries})


def write_abaqus(path, part):
    """As Abaqus/CAE lays it out: a part, its instance, a surface of internal sets, and a set of nodes. The nodes lie in a file of their own."""
    def listed(numbers):
        return [", ".join(map(str, numbers[start:start + 16])) + "," for start in range(0, len(numbers), 16)]

    nodes = [f"{7 + 2 * node}, " + ", ".join(map(repr, map(float, point))) for node, point in enumerate(part.points)]
    path.with_suffix(".nodes").write_text("\n".join(["*Node", *nodes]))
    lines = ["*Heading", "** a comment", "*Part, name=Bar", f"*Include, input={path.with_suffix('.nodes').name}", "*Element, type=DC3D8"]
    lines += [", ".join(map(str, [101 + c, *(7 + 2 * cell)])) for c, cell in enumerate(part.cells)]
    lines += ["*Elset, elset=all, generate", f"101, {100 + len(part.cells)}, 1"]
    for name in ("soft", "hard"):
        lines += [f"*Elset, elset={name}", *listed(101 + part.materials[name])]
        lines += [f"*Nset, nset={name}", *listed(7 + 2 * np.unique(part.cells[part.materials[name]]))]
    lines += ["*Nset, nset=outlet", *listed(7 + 2 * part.nodes("inlet"))]  # not the assembly's set of that name
    lines += ["*End Part", "*Assembly, name=Assembly", "*Instance, name=Bar-1, part=Bar", "*End Instance"]
    sides = part.sides("inlet", ABAQUS_FACES)
    faces = sorted({face for _, face in sides})
    for face in faces:
        lines += [f"*Elset, elset=_inlet_S{face}, internal, instance=Bar-1", *listed([101 + c for c, s in sides if s == face])]
    lines += ["*Surface, type=ELEMENT, name=inlet", *(f"_INLET_S{face}, S{face}" for face in faces)]
    lines += ["*Nset, nset=outlet, instance=Bar-1", *listed(7 + 2 * part.nodes("outlet")), "*End Assembly"]
    path.write_text("\r\n".join(lines))
