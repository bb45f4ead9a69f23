"""slit.py slit.vtu slit.png: draws the picture in adaptivity.md."""
import sys

import matplotlib.pyplot as plt
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

reader = vtkXMLUnstructuredGridReader()
reader.SetFileName(sys.argv[1])
reader.Update()
grid = reader.GetOutput()
side = round(grid.GetCell(0).GetNumberOfPoints() ** 0.5)
points = vtk_to_numpy(grid.GetPoints().GetData()).reshape(-1, side, side, 3)
values = vtk_to_numpy(grid.GetPointData().GetArray("u")).reshape(-1, side, side)
figure, axes = plt.subplots(1, 2, figsize=(9.4, 4.2), layout="constrained")
for axis, reach, title in zip(axes, (1, 1 / 32), (f"{len(points)} cells", "the tip, 32 times enlarged")):
    shown = abs(points).max(axis=(1, 2, 3)) <= reach
    for x, u in zip(points[shown], values[shown]):
        colours = axis.pcolormesh(x[..., 0], x[..., 1], u, shading="gouraud", vmin=0, vmax=values[shown].max(), cmap="YlGnBu")
        axis.plot(*x[[0, 0, -1, -1, 0], [0, -1, -1, 0, 0], :2].T, color="0.15", linewidth=0.25)
    axis.plot([0, 0], [-reach, 0], color="crimson", linewidth=1.5)
    axis.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", title=title, xticks=[], yticks=[])
    figure.colorbar(colours, ax=axis, shrink=0.85, label="u")
figure.savefig(sys.argv[2], dpi=100)
