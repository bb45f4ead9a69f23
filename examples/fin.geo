// A pin fin along z, 50 mm long and 5 mm thick, in metres. Its cross-section is a square with four curved cells around it.
//   gmsh -3 -order 4 fin.geo -o fin.msh
radius = 0.0025;
length = 0.05;
Point(1) = {0, 0, 0};
For i In {0:3}
  Point(10 + i) = {0.5 * radius * Cos(i * Pi / 2), 0.5 * radius * Sin(i * Pi / 2), 0};
  Point(20 + i) = {radius * Cos(i * Pi / 2), radius * Sin(i * Pi / 2), 0};
EndFor
For i In {0:3}
  Line(10 + i) = {10 + i, 10 + (i + 1) % 4};
  Circle(20 + i) = {20 + i, 1, 20 + (i + 1) % 4};
  Line(30 + i) = {10 + i, 20 + i};
EndFor
For i In {0:3}
  Curve Loop(1 + i) = {30 + i, 20 + i, -(30 + (i + 1) % 4), -(10 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Curve Loop(5) = {10:13};
Plane Surface(5) = {5};
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};

// For each surface, the extrusion lists its far end, its volume, and the side over each of its four curves.
made[] = Extrude {0, 0, length} { Surface{1:5}; Layers{30}; Recombine; };
Physical Surface("base", 1) = {1:5};
Physical Surface("tip", 2) = {made[{0:24:6}]};
Physical Surface("side", 3) = {made[{3:21:6}]};
Physical Volume("fin", 4) = {made[{1:25:6}]};
