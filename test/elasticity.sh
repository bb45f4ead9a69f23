#!/usr/bin/env bash
# The example elasticity, matrix-free and assembled, and its picture as VTK reads it.
# shellcheck source=test/support/script.sh
. test/support/script.sh
elasticity=("$BUILD/examples/elasticity" -petscpartitioner_type simple)
sumfac=(-dll_append "$(realpath "$BUILD/lib/libsumfac.so")" -dm_mat_type sumfac -pc_type chebgmg)

# compare NAME RANKS OPTIONS...: both kinds of matrix give the same answer, which stays in $displacement and $stress.
compare() {
  local apart
  check "$1 is solved assembled" "${elasticity[@]}" "${@:3}" -dm_mat_type aij -pc_type sor
  displacement=$(number_after 'largest displacement') stress=$(number_after 'von Mises stress')
  check "$1 is solved matrix-free" launch "$2" "${elasticity[@]}" "${@:3}" "${sumfac[@]}"
  apart="($(number_after 'largest displacement') / $displacement - 1)^2 + ($(number_after 'von Mises stress') / $stress - 1)^2"
  check_holds "with the same answer, in few iterations" "$apart < 1e-11 && $(number_after 'iterations:') <= 20"
}

check "Gmsh meshes the bend" gmsh -3 examples/bend.geo -o "$scratch/bend.msh"
bend=(-dm_plex_filename "$scratch/bend.msh" -clamped "hot end")
compare "the bend" 2 "${bend[@]}" -pulled "cold end" -traction 1,2,3
check_refused "an unknown group is refused" 'no group "handle"' "${elasticity[@]}" "${bend[@]}" -pulled handle

check "Gmsh meshes the lever" gmsh -3 examples/lever.geo -setnumber size 6 -setnumber layers 1 -o "$scratch/lever.msh"
compare "the lever" 1 -dm_plex_filename "$scratch/lever.msh" -degree 1 -output "$scratch/lever.vtu"
check "VTK reads its picture" "$PYTHON" -c '
import sys
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
reader = vtkXMLUnstructuredGridReader()
reader.SetFileName(sys.argv[1])
reader.Update()
data = reader.GetOutput().GetPointData()
for i in range(data.GetNumberOfArrays()):
    print(data.GetArrayName(i).split(".")[0], data.GetArray(i).GetRange(-1)[1])' "$scratch/lever.vtu"
check_holds "it holds both" "($(number_after displacement) / $displacement - 1)^2 + ($(number_after von_mises) / $stress - 1)^2 < 1e-11"
