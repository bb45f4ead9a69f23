"""readvtu.py FILE FIELD EXPRESSION: reads a file with VTK, and prints how far a field is from an expression in x, y, z and label.

Besides the points themselves, VTK's own shape functions are probed inside each cell, which any wrong order of points would tangle.
"""
import math
import sys

from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

reader = vtkXMLUnstructuredGridReader()
reader.SetFileName(sys.argv[1])
reader.Update()
grid = reader.GetOutput()
field, labels, ranks = grid.GetPointData().GetArray(sys.argv[2]), grid.GetCellData().GetArray("label"), grid.GetCellData().GetArray("rank")
exact = eval("lambda x, y, z, label: " + sys.argv[3], vars(math))
errors = []
for c in range(grid.GetNumberOfCells()):
    cell = grid.GetCell(c)
    points = [cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())]
    values, label = [field.GetValue(p) if field else 0 for p in points], labels.GetValue(c)
    errors += [abs(value - exact(*grid.GetPoint(p), label)) for p, value in zip(points, values)]
    for inside in (0.13, 0.71, 0.37), (0.9, 0.82, 0.6):
        x, weights = [0.0] * 3, [0.0] * len(points)
        cell.EvaluateLocation(reference(0), inside, x, weights)
        errors.append(abs(sum(w * value for w, value in zip(weights, values)) - exact(*x, label)))
print(f"cells {grid.GetNumberOfCells()}, type {grid.GetCellType(0)}, ranks {ranks.GetRange()[1] + 1:g}, "
      f"off by {max(errors) if math.isfinite(sum(errors)) else 1e300:.3e}")
