"""lever.py lever.vtu lever.png: draws the picture in solids.md."""
import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PolyCollection
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

ENLARGED = 25  # the displacement
PIECES = 2  # along each side of a face, each of one colour

reader = vtkXMLUnstructuredGridReader()
reader.SetFileName(sys.argv[1])
skin = vtkGeometryFilter()
skin.SetInputConnection(reader.GetOutputPort())
skin.Update()
surface = skin.GetOutput()
quads = vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 4)
data = surface.GetPointData()
arrays = {data.GetArrayName(i).split(".")[0]: vtk_to_numpy(data.GetArray(i)) for i in range(data.GetNumberOfArrays())}  # PETSc may append ".0"
displacement, stress = arrays["displacement"], arrays["von_mises"]
points = vtk_to_numpy(surface.GetPoints().GetData()) + ENLARGED * displacement

# The camera looks along -z, after the part is turned about y and then about x.
turn, tilt = np.radians(-24), np.radians(-28)
points = points @ np.array([[np.cos(turn), 0, -np.sin(turn)], [0, 1, 0], [np.sin(turn), 0, np.cos(turn)]])
points = points @ np.array([[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)], [0, -np.sin(tilt), np.cos(tilt)]])
normals = np.cross(points[quads[:, 2]] - points[quads[:, 0]], points[quads[:, 3]] - points[quads[:, 1]])
normals /= np.linalg.norm(normals, axis=1, keepdims=True)
visible = np.flatnonzero(normals[:, 2] > 0)
visible = visible[np.argsort(points[quads[visible], 2].mean(axis=1))]
corners, light = points[quads[visible], :2], 0.6 + 0.41 * np.clip(normals[visible] @ (-0.35, 0.45, 0.82), 0, 0.96)

# The bilinear weights of the corners of a face at those of each piece.
start = np.stack(np.meshgrid(range(PIECES), range(PIECES)), axis=-1).reshape(-1, 1, 2)
s, t = np.moveaxis(start + [(0, 0), (1, 0), (1, 1), (0, 1)], -1, 0) / PIECES
weights = np.stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t], axis=-1)
scale = plt.cm.ScalarMappable(plt.Normalize(0, np.percentile(stress, 99.7)), "turbo")
fill = scale.to_rgba((stress[quads[visible]] @ weights.mean(axis=1).T).ravel()).reshape(len(visible), -1, 4)
fill[..., :3] = (0.16 + 0.84 * fill[..., :3]) * light[:, None, None]

# From back to front: the pieces of a face, and then its outline.
polygons = np.concatenate([np.einsum("pcv,fvx->fpcx", weights, corners), corners[:, None]], axis=1)
nothing = np.zeros((len(visible), 1, 4))
figure, axes = plt.subplots(figsize=(11, 4.6), layout="constrained")
axes.add_collection(
    PolyCollection(polygons.reshape(-1, 4, 2), facecolors=np.hstack([fill, nothing]).reshape(-1, 4),
                   edgecolors=np.hstack([fill, nothing + (0, 0, 0, 0.3)]).reshape(-1, 4), linewidths=0.3))
axes.margins(0.01)
axes.set_aspect("equal")
axes.axis("off")
figure.colorbar(scale, ax=axes, shrink=0.7, pad=0.02, extend="max", label="von Mises stress, MPa")
figure.savefig(sys.argv[2], dpi=130)
