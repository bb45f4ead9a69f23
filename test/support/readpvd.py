"""readpvd.py FILE EXPRESSION: opens a time series with VTK, and prints how far its pictures are from an expression in x, y, z and t.

ParaView's reader of .pvd files is no part of VTK, so this takes the same two steps: VTK's XML parser, and its reader for each picture.
"""
import math
import os
import sys

from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
from vtkmodules.vtkIOXMLParser import vtkXMLDataParser

parser = vtkXMLDataParser()
parser.SetFileName(sys.argv[1])
if not parser.Parse() or parser.GetRootElement().GetAttribute("type") != "Collection":
    sys.exit("no collection")
collection = parser.GetRootElement().FindNestedElementWithName("Collection")
exact = eval("lambda x, y, z, t: " + sys.argv[2], vars(math))
times, errors, names = [], [], []
for picture in map(collection.GetNestedElement, range(collection.GetNumberOfNestedElements())):
    time = float(picture.GetAttribute("timestep"))
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(os.path.join(os.path.dirname(sys.argv[1]), picture.GetAttribute("file")))
    reader.Update()
    grid = reader.GetOutput()
    fields = [grid.GetPointData().GetArray(i) for i in range(grid.GetPointData().GetNumberOfArrays())]
    errors.append(max(abs(field.GetValue(p) - exact(*grid.GetPoint(p), time)) for field in fields for p in range(grid.GetNumberOfPoints())))
    times.append(f"{time:g}")
    names = [field.GetName() for field in fields]
print(f"times {' '.join(times)}, names {ascii(names)}, off by {max(errors) if math.isfinite(sum(errors)) else 1e300:.3e}")
