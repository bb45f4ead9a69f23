// A forged lever, in millimetres: two eyes, and between them a shank with a rim around a thin, pierced web.
//   gmsh -3 lever.geo -o lever.msh
SetFactory("OpenCASCADE");
DefineConstant[size = 1.8, layers = 2];
length = 150;

// The plan.
Disk(1) = {0, 0, 0, 30};
Disk(2) = {length, 0, 0, 17};
Disk(3) = {0, 0, 0, 20};
Disk(4) = {length, 0, 0, 10};
// The outline of the shank and, further in, that of the web. Their sides are arcs.
For i In {0:1}
  inset = 4.5 * i;
  Point(100 + 10 * i) = {0, 27 - inset, 0};
  Point(101 + 10 * i) = {0.55 * length, 15.5 - inset, 0};
  Point(102 + 10 * i) = {length, 12.5 - inset, 0};
  Point(103 + 10 * i) = {length, inset - 12.5, 0};
  Point(104 + 10 * i) = {0.55 * length, inset - 15.5, 0};
  Point(105 + 10 * i) = {0, inset - 27, 0};
  Spline(100 + 10 * i) = {100 + 10 * i : 102 + 10 * i};
  Line(101 + 10 * i) = {102 + 10 * i, 103 + 10 * i};
  Spline(102 + 10 * i) = {103 + 10 * i : 105 + 10 * i};
  Line(103 + 10 * i) = {105 + 10 * i, 100 + 10 * i};
  Curve Loop(100 + 10 * i) = {100 + 10 * i : 103 + 10 * i};
  Plane Surface(5 + i) = {100 + 10 * i};
EndFor
Disk(7) = {47, 0, 0, 9};
Disk(8) = {72, 0, 0, 7};
Disk(9) = {94, 0, 0, 5.5};
Disk(10) = {114, 0, 0, 4.5};
rims() = BooleanDifference{ Surface{5}; Delete; }{ Surface{1, 2, 6}; };
web() = BooleanDifference{ Surface{6}; Delete; }{ Surface{1, 2, 7:10}; };
eyes() = BooleanDifference{ Surface{1, 2}; Delete; }{ Surface{3, 4}; Delete; };
Recursive Delete { Surface{7:10}; }
plan() = BooleanFragments{ Surface{rims(), web(), eyes()}; Delete; }{};
Recombine Surface{plan()};

// The web is 4 thick, the rims are 12, and the eyes 20. Each step is swept from the faces that the one before has ended in.
e = 1e-3;
For side In {-1:1:2}
  Extrude {0, 0, 2 * side} { Surface{plan()}; Layers{Ceil(layers / 2)}; Recombine; }
  raised() = Surface In BoundingBox{-31, -31, 2 * side - e, 31, 31, 2 * side + e};
  raised() += Surface In BoundingBox{length - 18, -18, 2 * side - e, length + 18, 18, 2 * side + e};
  raised() += Surface In BoundingBox{0, 1, 2 * side - e, length, 40, 2 * side + e};
  raised() += Surface In BoundingBox{0, -40, 2 * side - e, length, -1, 2 * side + e};
  Extrude {0, 0, 4 * side} { Surface{raised()}; Layers{layers}; Recombine; }
  raised() = Surface In BoundingBox{-31, -31, 6 * side - e, 31, 31, 6 * side + e};
  raised() += Surface In BoundingBox{length - 18, -18, 6 * side - e, length + 18, 18, 6 * side + e};
  Extrude {0, 0, 4 * side} { Surface{raised()}; Layers{layers}; Recombine; }
EndFor

Physical Volume("steel", 1) = Volume{:};
Physical Surface("clamped", 2) = Surface In BoundingBox{-21, -21, -11, 21, 21, 11};
Physical Surface("pulled", 3) = Surface In BoundingBox{length - 11, -11, -11, length + 11, 11, 11};

Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
Mesh.RecombinationAlgorithm = 2; // quadrilaterals alone
Mesh.Smoothing = 5;
