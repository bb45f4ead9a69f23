#!/usr/bin/env bash
# sumfac-mesh: one part from every format gives the exact solution, curved cells keep their shape, and bad input is refused.
# shellcheck source=test/support/script.sh
. test/support/script.sh
if ! "$PYTHON" -c 'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ["meshio", "netCDF4", "vtkmodules"])))'; then
  echo "SKIPPED $PYTHON lacks meshio, netCDF4 or VTK"
  exit
fi

# save FILE ARGUMENT...: Gmsh takes the format from the name of the file.
save() {
  gmsh -v 2 "${@:2}" -o "$scratch/$1" || echo "FAILED Gmsh saves $1"
}

save part.msh -3 test/data/part.geo -format msh41
for file in named-gmsh.inp numbered-gmsh.vtk numbered-gmsh.mesh; do save $file -3 test/data/part.geo; done
for file in bend.msh bend.inp; do save $file -3 -order 2 examples/bend.geo; done

# Single cells, which show Gmsh's order of nodes.
cat >"$scratch/square.geo" <<'END'
Point(1) = {0, 0, 0};
line[] = Extrude {1, 0, 0} { Point{1}; Layers{1}; };
square[] = Extrude {0, 1, 0} { Curve{line[1]}; Layers{1}; Recombine; };
END
echo 'Extrude {0, 0, 1} { Surface{square[1]}; Layers{1}; Recombine; }' | cat "$scratch/square.geo" - >"$scratch/cube.geo"
for cell in square-8 square-9 square-25 cube-20 cube-27 cube-125; do
  order=2 incomplete=0
  case $cell in *-8 | *-20) incomplete=1 ;; *25) order=4 ;; esac
  save $cell.msh -3 -order $order -string "Mesh.SecondOrderIncomplete = $incomplete;" "$scratch/${cell%-*}.geo" -format msh22
done

PYTHONPATH=$BUILD/share/sumfac${PYTHONPATH:+:$PYTHONPATH} "$PYTHON" -B test/support/convert.py "$scratch" || echo "FAILED convert.py ends"
SUMFAC_PART=$(echo "$scratch"/named*.msh) SUMFAC_PART_UNNAMED=$(echo "$scratch"/numbered*.msh) "$BUILD/test/part" || echo "FAILED part ends"

for form in format22 format41-binary; do
  check_prints "the summary of $form has groups that overlap" 'boundary 4 "ends"' "$BUILD/bin/sumfac-mesh" test/data/part/$form.msh
  grep -E '^(boundary|material)' "$scratch/output" >"$scratch/$form.groups"
done
check "both list the same" diff "$scratch"/format*.groups

materials=("$BUILD/examples/materials" -dm_hexforest_degree 3 -ksp_rtol 1e-12 -dm_hexforest_filename)
check "the curved bend solves from Gmsh's own file" "${materials[@]}" "$scratch/bend.msh"
direct=$(number_after temperature)
check_prints "sumfac-mesh says what that file holds" 'material 21 "copper": 8 cells' "$BUILD/bin/sumfac-mesh" "$scratch/bend.msh"
sed -i 's/\(hot\|cold\).*end/"\1 end"/' "$scratch/bend.inp"
check_prints "it converts the bend from Abaqus's format" '16 hexahedra of order 2' "$BUILD/bin/sumfac-mesh" "$scratch"/{bend.inp,converted.msh}
check "that solves too" "${materials[@]}" "$scratch/converted.msh"
check_holds "it has the same solution" "($(number_after temperature) / $direct - 1)^2 < 1e-14"
check_refused "without meshio, the message names the package" 'python3-meshio' "$PYTHON" -S -E "$BUILD/bin/sumfac-mesh" "$scratch/bend.inp"
