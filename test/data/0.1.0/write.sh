#!/usr/bin/env bash
# write.sh LIBDIR: makes vectors.tar.xz beside this script, with the release whose library is in LIBDIR and with 32-bit indices.
set -eu
library=$(realpath "$1") here=$(realpath "$(dirname "$0")") scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/vectors" && cd "$scratch/vectors"
mpicc "$here/vectors.c" -I"$here/include" -L"$library" -Wl,-rpath,"$library" -lsumfac $(pkg-config --cflags --libs PETSc) -lm -o ../write

cat >../disk.geo <<END
SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1, 0.8}; Mesh.MeshSizeMin = 0.115; Mesh.MeshSizeMax = 0.115;
Mesh.RecombineAll = 1; Mesh.RecombinationAlgorithm = 3; Physical Curve(1) = {1}; Physical Surface(2) = {1};
END
cat >../split.geo <<END
SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 2, 1, 0.75}; Mesh.MeshSizeMin = 0.9; Mesh.MeshSizeMax = 0.9;
Mesh.SubdivisionAlgorithm = 2; Physical Surface(1) = {1}; Physical Volume(2) = {1};
END
gmsh -v 1 -2 ../disk.geo -format msh22 -o disk.msh
gmsh -v 1 -3 ../split.geo -o split.msh
gmsh -v 1 -3 -order 3 "$here/examples/bend.geo" -o bend.msh

for ranks in 1 2 3; do mpiexec -n $ranks ../write -write; done
tar --sort=name --owner=0 --group=0 --mtime=@0 -cf - -- * | xz -9e >"$here/vectors.tar.xz"
