"""convert.py FOLDER: saves the part in FOLDER in other formats and converts them, and checks curved cells, bad input and damaged files.

The modules of sumfac-mesh must be on the path. They are called here directly, which saves a start of Python for each file.
"""
import gzip
import os
import re
import resource
import sys
from pathlib import Path

import formats
import meshio
import numpy as np
import sumfac_mesh.groups
import sumfac_mesh.reading
import sumfac_mesh.summary
from sumfac_mesh.command import main
from vtkmodules import vtkCommonDataModel as vtk

FOLDER = Path(sys.argv[1])
OUT = FOLDER / "out.msh"
MEMORY_BEYOND_START = 1 << 30
DAMAGES_PER_FILE = 12
CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]], dtype=float)
# The nodes beyond the corners of Exodus's HEX27, each by the corners that it lies between, counting from 1.
EXODUS_MIDDLES = [(1, 2), (2, 3), (3, 4), (4, 1), (1, 5), (2, 6), (3, 7), (4, 8), (5, 6), (6, 7), (7, 8), (8, 5),
                  (1, 7), (1, 3), (5, 7), (1, 8), (2, 7), (1, 6), (4, 7)]
FLUENT_SQUARE = """(2 2)
(10 (1 1 4 1 2)(
0 0
1 0
1 1
0 1
))
(12 (2 1 1 1 3))
(13 (3 1 4 3 2)(
1 2 1 0
2 3 1 0
3 4 1 0
4 1 1 0
))
"""


def check(condition, text, said=""):
    print("ok" if condition else "FAILED", text, *([] if condition else ["\n ", said]), flush=True)


def run(*words):
    """The exit status of sumfac-mesh, and all that it prints."""
    saved = os.dup(1), os.dup(2)
    with (FOLDER / "said").open("w") as file:
        os.dup2(file.fileno(), 1), os.dup2(file.fileno(), 2)
    try:
        status = main([str(word) for word in words])
    except SystemExit as end:
        status = end.code
    for stream, copy in enumerate(saved, 1):
        os.dup2(copy, stream), os.close(copy)
    return status, (FOLDER / "said").read_text(errors="replace")


def save_part(part):
    """Gmsh has saved some. Returns all."""
    formats.write_marked_vtk(FOLDER / "named-faces.vtk", part, by_nodes=False)
    formats.write_marked_vtk(FOLDER / "named-nodes.vtu", part, by_nodes=True)
    formats.write_exodus_part(FOLDER / "named-sides.exo", part, by_nodes=False)
    formats.write_exodus_part(FOLDER / "named-nodes.g", part, by_nodes=True)
    formats.write_abaqus(FOLDER / "named-cae.inp", part)
    blocks = [("hexahedron", part.cells), ("quad", part.boundaries["inlet"]), ("quad", part.boundaries["outlet"])]
    is_soft = np.isin(np.arange(len(part.cells)), part.materials["soft"])
    labels = [np.where(is_soft, 5, 6), np.full(len(blocks[1][1]), 5), np.full(len(blocks[2][1]), 8)]
    for name, array in (("numbered.meshb", "medit:ref"), ("numbered.vtu", "region")):
        meshio.write(FOLDER / name, meshio.Mesh(part.points, blocks, cell_data={array: labels}))
    (FOLDER / "numbered.vtu.gz").write_bytes(gzip.compress((FOLDER / "numbered.vtu").read_bytes()))
    return sorted(path for path in FOLDER.glob("n*") if path.suffix != ".nodes")


def convert_part(part, paths):
    inlet, outlet, soft = len(part.boundaries["inlet"]), len(part.boundaries["outlet"]), len(part.materials["soft"])
    for path in paths:
        status, said = run(path, f"{path}.msh")
        wanted = [f"{len(part.cells)} hexahedra of order 1"]
        if path.name.startswith("named"):
            wanted += [f'"inlet": {inlet} faces', f'"outlet": {outlet} faces', f'"soft": {soft} cells']
        elif "gmsh" not in path.name:
            wanted += [f"boundary 5: {inlet} faces", f"boundary 8: {outlet} faces", f"material 5: {soft} cells"]
        else:
            wanted += [f": {inlet} faces", f": {soft} cells"]
        check(status == 0 and all(words in said for words in wanted), f"{path.name} is converted with its groups", said)
    said = run(FOLDER / "named-cae.inp")[1]
    check("_inlet" not in said, "Abaqus's internal sets are no groups", said)
    check(re.findall('boundary.*"(.*)"', said) == ["inlet", "Bar-1.outlet", "outlet"], "a part and its assembly have their own names", said)


def bend(x):
    return x + 0.1 * np.sin(3 * np.roll(x, 1, axis=1)) * np.cos(2 * x)


def read_cell(path):
    """The positions of the nodes of the first cell of the highest dimension, in the order of the file, which is of format 2.2."""
    text = path.read_text()
    points = {row[0]: row[1:] for row in map(str.split, text.split("$Nodes")[1].split("$")[0].strip().splitlines()[1:])}
    cell = max(map(str.split, text.split("$Elements")[1].split("$")[0].strip().splitlines()[1:]), key=len)
    return cell[1], np.array([points[node] for node in cell[5:]], dtype=float)


def check_curved_cell(path, model):
    """`model` is a straight cell of the same kind from Gmsh, which tells where each node of the output belongs."""
    status, said = run(path, OUT)
    kind, straight = read_cell(FOLDER / model)
    axes = straight[[1, 3, 4] if "cube" in model else [1, 3]] - straight[0]
    wanted = bend(np.pad((straight - straight[0]) @ np.linalg.pinv(axes), ((0, 0), (0, 3 - len(axes)))))
    check(status == 0 and read_cell(OUT)[0] == kind and np.allclose(read_cell(OUT)[1], wanted), f"{path.name} keeps the curved cell of {model}", said)


def check_curved_cells():
    cases = [(vtk.vtkQuadraticQuad(), "square-8.msh"), (vtk.vtkBiQuadraticQuad(), "square-9.msh"), (vtk.vtkQuadraticHexahedron(), "cube-20.msh"),
             (vtk.vtkTriQuadraticHexahedron(), "cube-27.msh"), (vtk.vtkLagrangeQuadrilateral(), "square-25.msh"),
             (vtk.vtkLagrangeHexahedron(), "cube-125.msh")]
    for cell, model in cases:
        nodes = int(re.search(r"\d+", model)[0])
        cell.GetPoints().SetNumberOfPoints(nodes)
        cell.GetPointIds().SetNumberOfIds(nodes)
        if hasattr(cell, "SetUniformOrderFromNumPoints"):
            cell.SetUniformOrderFromNumPoints(nodes)
        formats.write_vtk(FOLDER / "curved.vtu", bend(np.reshape(cell.GetParametricCoords(), (-1, 3))), [(cell.GetCellType(), range(nodes))])
        check_curved_cell(FOLDER / "curved.vtu", model)
    places = np.concatenate([CUBE, [CUBE[np.array(pair) - 1].mean(axis=0) for pair in EXODUS_MIDDLES]])
    for nodes in (20, 27):
        formats.write_exodus(FOLDER / "curved.exo", bend(places[:nodes]), {"": [range(nodes)]})
        check_curved_cell(FOLDER / "curved.exo", f"cube-{nodes}.msh")


def check_plane_and_worst_cell(shape, first_edge):
    """Two quadrilaterals; the second is sheared by 60 degrees at its far side."""
    points = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [2, 0], [2 + np.sqrt(3), 1]])
    edges = {"": [(0, first_edge + 3)], 'far "end"': [(1, first_edge + 1)]}
    formats.write_exodus(FOLDER / "plane.exo", points, {"plate": [[0, 1, 2, 3], [1, 4, 5, 2]]}, edges, shape=shape)
    status, said = run(FOLDER / "plane.exo", OUT)
    wanted = ["2 quadrilaterals", 'material 10 "plate": 2 cells', "boundary 10: 1 faces", "no group: 4 faces", "scaled Jacobian 0.500 in cell 2"]
    check(status == 0 and all(words in said for words in wanted), "the summary has the cells, the groups and the worst cell", said)
    mesh = meshio.read(OUT, "gmsh")
    sides = {int(tag): sorted(line) for tag, line in zip(mesh.cell_data_dict["gmsh:physical"]["line"], mesh.cells_dict["line"].tolist())}
    check(sides == {10: [0, 3], 20: [4, 5]} and "far _end_" in mesh.field_data, f"the sides of a {shape} keep their numbers and names")


def check_refusals():
    def vtu(name, points, cells, arrays=None):
        formats.write_vtk(FOLDER / name, points, cells, arrays)
        return FOLDER / name

    def text(name, content):
        (FOLDER / name).write_text(content)
        return FOLDER / name

    cube, deck = vtu("cube.vtu", CUBE, [(12, range(8))], {"a": [3], "b": [4]}), (FOLDER / "named-cae.inp").read_text()
    cases = [("tetra (1)", vtu("tetra.vtu", CUBE, [(12, range(8)), (10, range(4))]), OUT),
             ("leave cells out", vtu("voxel.vtu", CUBE, [(12, range(8)), (11, range(8))]), OUT),
             ("cell 1 at (0.5, 0.5, 0.5) is tangled", vtu("tangled.vtu", CUBE, [(12, [0, 1, 3, 2, 4, 5, 7, 6])]), OUT),
             ("finite", vtu("infinite.vtu", np.where(CUBE, np.inf, 0), [(12, range(8))]), OUT),
             ("node that the file does not have", vtu("range.vtu", CUBE, [(12, range(1, 9))]), OUT),
             ("it is empty", text("empty.vtk", ""), OUT),
             ("tells no format", text("mesh.doc", "mesh"), OUT),
             ("Fluent's format lists faces", text("fluent.msh", FLUENT_SQUARE), OUT),
             ("includes itself", text("loop.inp", "*include, input=loop.inp"), OUT),
             ("flat input file", text("moved.inp", deck.replace("*End Instance", "1, 0, 0\n*End Instance")), OUT),
             ("_INLET_S9, which is not defined", text("unknown.inp", re.sub(r"_INLET_S\d", "_INLET_S9", deck)), OUT),
             ("it has a, b", cube, OUT, "--labels", "c"),
             ("there is no file", FOLDER / "absent.vtu", OUT),
             ("does not end in .msh", cube, FOLDER / "out.vtk"),
             ("is the input", OUT, OUT),
             ("cannot be written", cube, FOLDER / "absent/out.msh")]
    OUT.write_text("earlier")
    for words, *arguments in cases:
        status, said = run(*arguments)
        check(status != 0 and words in said and "Traceback" not in said and OUT.read_text() == "earlier", f"refused with {words!r}", said)

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    status, said = run(FOLDER / "named-sides.exo", OUT)
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    check(status != 0 and "cannot be written" in said and OUT.read_text() == "earlier", "a write that fails midway leaves the earlier file", said)
    check("--labels b" in run(cube)[1] and "material 4: 1 cells" in run(cube, "--labels", "b")[1], "of two arrays, --labels picks one")


def damage(data, random):
    place, length = random.integers(len(data)), random.integers(1, 40)
    numbers = list(re.finditer(rb"\d+", data[:place + 200]))
    kind = random.integers(5)
    if kind == 0:
        return data[:place]
    if kind == 1:
        return data[:place] + data[place + length:]
    if kind == 2 and numbers:
        number = numbers[random.integers(min(len(numbers), random.choice([12, len(numbers)])))]  # often a count near the start
        return data[:number.start()] + random.choice([b"0", b"-1", b"2147483647", b"99999999999", b"nan"]) + data[number.end():]
    return data[:place] + random.bytes(1 if kind == 3 else length) + data[place + (1 if kind == 3 else length):]


def is_whole_mesh(path):
    mesh = meshio.read(path, "gmsh")
    has_its_nodes = all(0 <= block.data.min() <= block.data.max() < len(mesh.points) for block in mesh.cells)
    return mesh.cells and has_its_nodes and np.all(np.isfinite(mesh.points))


def check_damage(paths):
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + MEMORY_BEYOND_START, resource.getrlimit(resource.RLIMIT_AS)[1]))
    for seed, path in enumerate(paths):
        random, damaged = np.random.default_rng(seed), path.with_name(f"damaged{''.join(path.suffixes)}")
        faults, refusals = [], 0
        for _ in range(int(os.environ.get("SUMFAC_DAMAGES", DAMAGES_PER_FILE))):
            damaged.write_bytes(damage(path.read_bytes(), random))
            OUT.unlink(missing_ok=True)
            status, said = run(damaged, OUT)
            refusals += status != 0
            is_clear = status == 1 and said.count(f"sumfac-mesh: {damaged}: ") == 1 and "Traceback" not in said and not OUT.exists()
            if not (is_whole_mesh(OUT) if status == 0 else is_clear):
                faults.append(said)
        check(not faults and refusals, f"{path.name} with damage gives a message ({refusals} times) or a mesh", "".join(faults))
    check(not list(FOLDER.glob(".*")), "no unfinished file is left")


assert sumfac_mesh.groups and sumfac_mesh.reading and sumfac_mesh.summary  # loaded once, for every child
the_part = formats.Part(FOLDER / "part.msh")
saved_files = save_part(the_part)
convert_part(the_part, saved_files)
check_curved_cells()
check_plane_and_worst_cell("QUAD", first_edge=1)
check_plane_and_worst_cell("SHELL", first_edge=3)
check_refusals()
check_damage(saved_files)
