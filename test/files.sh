#!/usr/bin/env bash
# Meshes as Gmsh really saves them, pictures as VTK reads them, and the examples that use both.
# shellcheck source=test/support/script.sh
. test/support/script.sh
poisson=$BUILD/examples/poisson materials=$BUILD/examples/materials

# mesh NAME: runs the Gmsh script on standard input, in the scratch folder.
mesh() {
  cat >"$scratch/$1.geo"
  check "Gmsh meshes $1" gmsh "$scratch/$1.geo" -parse_and_exit
}

# save NAME SETTINGS: a line for such a script.
save() {
  echo "Mesh.MshFileVersion = 4.1; Mesh.Binary = 0; Mesh.SaveAll = 0; Mesh.SaveParametric = 0; ${2:-} Save \"$1.msh\";"
}

# sine NAME OPTION...
sine() {
  "$poisson" -problem sine -dm_hexforest_filename "$scratch/$1.msh" -ksp_rtol 1e-12 "${@:2}"
}

# picture TEXT FILE FIELD EXPRESSION TOLERANCE PATTERN
picture() {
  check_prints "VTK reads $1" "$6" "$PYTHON" test/support/readvtu.py "$scratch/$2.vtu" "$3" "$4"
  check_holds "it holds the right values at the right points" "$(number_after 'off by') < $5"
}

mesh bend <<EOF
$(cat examples/bend.geo)
Mesh 3; SetOrder 2; $(save order2)
SetOrder 4; $(save order4)
SetOrder 3; $(save clean) $(save binary 'Mesh.Binary = 1;') $(save old 'Mesh.MshFileVersion = 2.2;')
$(save old-binary 'Mesh.MshFileVersion = 2.2; Mesh.Binary = 1;') $(save all 'Mesh.SaveAll = 1;') $(save parametric 'Mesh.SaveParametric = 1;')
Delete Physicals; $(save no-groups) Physical Volume(1) = {1, 2}; $(save no-boundary)
EOF
{ printf '\xEF\xBB\xBF' && sed 's/$/\r/' "$scratch/clean.msh"; } >"$scratch/windows.msh"

check "a curved mesh is solved on" sine clean -dm_refine 1
clean=$(number_after 'L2 error')
for variant in binary old old-binary all parametric no-groups no-boundary windows; do
  check_prints "the variant $variant gives the same" "L2 error $clean" sine $variant -dm_refine 1
done
for type in sumfac sumfacsip; do
  check "$type solves on it" sine order4 -dm_refine 1 -dm_hexforest_degree 3 -mat_type $type
  coarse=$(number_after 'L2 error')
  check "and on a finer one" sine order4 -dm_refine 2 -dm_hexforest_degree 3 -mat_type $type
  check_holds "at rate 4" "$coarse / $(number_after 'L2 error') > 14"
done

# The temperature is linear in the angle within each material, if the cells keep their arcs.
temperature='100 - 40 / pi * atan2(y, x) if label == 21 else 170 - 320 / pi * atan2(y, x)'
for run in 'order2 sumfac 2e-3' 'clean sumfacsip 1e-3' 'order4 sumfac 5e-4'; do
  read -r name type tolerance <<<"$run"
  check "materials solves on $name.msh" launch 2 "$materials" -dm_hexforest_filename "$scratch/$name.msh" -dm_hexforest_degree 4 -mat_type "$type" \
    -solution_view "vtk:$scratch/bend.vtu"
  picture "its temperature" bend temperature "$temperature" "$tolerance" 'cells 16, type 72, ranks 2'
done
check_refused "materials misses its groups in a mesh without" 'no group of cells named "copper"' "$materials"

# The installed Gmsh saves the part as the stored files have it.
mkdir "$scratch/part"
cp test/data/part.geo "$scratch"
cp test/data/part/save.geo "$scratch/part"
check "Gmsh saves the part in every way" gmsh "$scratch/part/save.geo" -parse_and_exit
rm "$scratch"/part/format1.msh # it has no names
check "each gives the exact solution" env SUMFAC_PART="$(echo "$scratch"/part/{format,nodes,pa,strays}*.msh "$scratch"/part/split{22,41}.msh)" "$BUILD/test/part"

mesh disk <<EOF
SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMin = 0.7; Mesh.MeshSizeMax = 0.7;
Mesh 2; $(save triangles)
Mesh.SubdivisionAlgorithm = 1; RefineMesh; SetOrder 4; $(save disk)
Delete Model; SetFactory("OpenCASCADE"); Mesh.SubdivisionAlgorithm = 0; Box(1) = {0, 0, 0, 1, 1, 1}; Mesh 3; $(save tetrahedra)
Mesh.SubdivisionAlgorithm = 2; RefineMesh; $(save split)
Delete Model; SetFactory("OpenCASCADE"); Mesh.SubdivisionAlgorithm = 0; Rectangle(1) = {0, 0, 0, 1, 1};
Transfinite Curve{1:4} = 4; Transfinite Surface{1}; Recombine Surface{1}; Periodic Curve{2} = {4} Translate{1, 0, 0};
Mesh 2; $(save periodic) $(save periodic-old 'Mesh.MshFileVersion = 2.2; Mesh.Binary = 1;') $(save periodic-binary 'Mesh.Binary = 1;')
EOF
check_refused "triangles are refused" 'Cell [0-9]+ of .*triangles.msh is a triangle' sine triangles
check_refused "tetrahedra are refused" 'Cell [0-9]+ of .*tetrahedra.msh is a tetrahedron' sine tetrahedra
check "a disk of order 4 is solved on" sine disk -dm_hexforest_degree 4
check_holds "closely" "$(number_after 'L2 error') < 1e-4"
for variant in periodic periodic-old periodic-binary; do
  check_prints "$variant.msh joins its sides" ' 30 unknowns' sine $variant
done
check "split tetrahedra, with edges of every valence, are adapted" sine split -problem linear -adapt_steps 1
check_holds "and hold a linear solution" "$(number_after 'L2 error') < 1e-9"

mesh cracks <<EOF
SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};
Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:}; Mesh 2; $(save unmerged)
Delete Meshes; Coherence; Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:};
Physical Surface("copper", 1) = {1, 2}; Physical Curve(2) = Curve In BoundingBox{0.9, -1, -1, 1.1, 2, 1};
Physical Point(3) = Point In BoundingBox{0.9, -1, -1, 1.1, 2, 1};
Mesh 2; $(save merged) $(save all-old 'Mesh.MshFileVersion = 2.2; Mesh.SaveAll = 1;')
Plugin(Crack).Dimension = 1; Plugin(Crack).PhysicalGroup = 2; Plugin(Crack).OpenBoundaryPhysicalGroup = 3; Plugin(Crack).Run; $(save cracked)
Delete Model; SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 0, 0, 1, 1}; Box(2) = {-2, -2, 0, 4, 4, 1};
BooleanDifference(3) = {Volume{2}; Delete;}{Volume{1}; Delete;}; Cylinder(4) = {0, 0, 0, 0, 0, 1, 1};
Rotate{{0, 0, 1}, {0, 0, 0}, 0.3} {Volume{4};} Mesh.MeshSizeMin = 1; Mesh.MeshSizeMax = 1; Mesh.SubdivisionAlgorithm = 2;
Mesh 3; $(save plug) SetOrder 2; $(save curved-plug)
EOF
check_refused "parts without Coherence are refused" 'Cells [0-9]+ and [0-9]+ of .*unmerged.msh touch' sine unmerged
check_prints "with it they are one" ' 21 unknowns' sine merged
check_prints "the plugin Crack cuts them apart again" ' 18 unknowns' sine cracked
check_refused "a plug that is meshed apart from its hole is refused" 'Cells [0-9]+ and [0-9]+ of .*plug.msh (meet|overlap)' sine plug
check_refused "also with curved cells" 'Cells [0-9]+ and [0-9]+ of .*plug.msh (meet|overlap)' sine curved-plug
check_refused "a group that -save_all has emptied is refused" '"copper" has no cells' "$materials" -dm_hexforest_filename "$scratch/all-old.msh"

sines='sin(1.1 * x + 0.3) * sin(1.1 * y + 0.3)'
check "poisson writes a continuous field" launch 3 "$poisson" -problem sine -dm_hexforest_degree 5 -dm_refine 1 -adapt_steps 1 -solution_view "vtk:$scratch/a.vtu"
picture "it" a u "$sines * sin(1.1 * z + 0.3)" 1e-5 'type 72, ranks 3'
check "poisson writes a discontinuous field and a mesh" sine disk -dm_hexforest_degree 6 -adapt_steps 1 -mat_type sumfacsip \
  -solution_view "vtk:$scratch/b.vtu" -dm_view "vtk:$scratch/c.vtu"
picture "the field" b u "$sines" 1e-5 'type 70, ranks 1'
picture "the mesh" c none 'max(hypot(x, y) - 1, 0) + z' 1e-5 'type 70, ranks 1'
check_refused "a missing folder is refused" 'none/u.vtu cannot be written' launch 3 "$poisson" -solution_view "vtk:$scratch/none/u.vtu"
check_refused "another format is refused" 'ends in .vtu' "$poisson" -solution_view "vtk:$scratch/u.vts"
check_prints "other viewers are PETSc's own" '^Vec Object' "$poisson" -solution_view

check "adaptive solves" launch 2 "$BUILD/examples/adaptive" -dm_hexforest_dim 2 -dm_hexforest_degree 3 -steps 8
check_holds "it finds the peak with few unknowns" "$(number_after 'L2 error') < 1e-5 && $(number_after unknowns) < 15000"

for type in sumfac sumfacsip; do
  for ranks in 1 3; do
    check "poisson adapts to the slit, $type on $ranks" launch $ranks "$poisson" -problem slit -dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_refine 1 \
      -adapt_steps 12 -mat_type $type -report "$scratch/slit$ranks.json"
  done
  check "the error falls and the iterations stay, on any ranks" "$PYTHON" -c 'import json, sys
one, three = ([json.loads(line) for line in open(name)] for name in sys.argv[1:])
print(*one, *three, sep="\n")
assert len(one) == 13 and one[-1]["l2_error"] < 1e-3 * one[0]["l2_error"] and max(r["iterations"] for r in one) <= one[0]["iterations"] + 3
assert all(a["dofs"] == b["dofs"] and abs(a["iterations"] - b["iterations"]) <= 1 for a, b in zip(one, three))' "$scratch"/slit{1,3}.json
done
