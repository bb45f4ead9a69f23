"""sinker.py stokes.vtu sinker.png: draws the picture in fields.md, from a solution on a square box."""
import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

reader = vtkXMLUnstructuredGridReader()
reader.SetFileName(sys.argv[1])
reader.Update()
grid = reader.GetOutput()
points = vtk_to_numpy(grid.GetPoints().GetData()).round(9)
side = round(len(points) ** 0.5)
by_rows = np.lexsort((points[:, 0], points[:, 1]))
velocity = vtk_to_numpy(grid.GetPointData().GetArray("flowu"))[by_rows].reshape(side, side, 3)
pressure = vtk_to_numpy(grid.GetPointData().GetArray("flowp.0"))[by_rows].reshape(side, side)
line = np.linspace(0, 1, side)
reach = np.percentile(abs(pressure), 97)  # the corners of the block are singular

figure, axes = plt.subplots(1, 2, figsize=(9.4, 4.0), layout="constrained")
speed = axes[0].pcolormesh(line, line, np.linalg.norm(velocity, axis=2), shading="gouraud", cmap="YlGnBu")
axes[0].streamplot(line, line, velocity[..., 0], velocity[..., 1], color="0.15", linewidth=0.5, arrowsize=0.7)
colours = axes[1].pcolormesh(line, line, pressure, shading="gouraud", cmap="RdBu_r", vmin=-reach, vmax=reach)
for axis, shown, title in zip(axes, (speed, colours), ("speed and streamlines", "pressure")):
    axis.add_patch(Rectangle((0.375, 0.5), 0.25, 0.25, fill=False, edgecolor="crimson", linewidth=1.5, zorder=3))
    axis.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", title=title, xticks=[], yticks=[])
    figure.colorbar(shown, ax=axis, shrink=0.85)
figure.savefig(sys.argv[2], dpi=100)
