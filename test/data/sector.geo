// A sixth of a disk, periodic by rotation, with one cell around its axis: gmsh -2 -order 3 sector.geo
angle = Pi / 3;
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0};
Point(3) = {2, 0, 0};
Point(4) = {Cos(angle), Sin(angle), 0};
Point(5) = {2 * Cos(angle), 2 * Sin(angle), 0};
Point(6) = {1.3 * Cos(angle / 2), 1.3 * Sin(angle / 2), 0};
Point(7) = {2 * Cos(angle / 2), 2 * Sin(angle / 2), 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {1, 4}; Line(4) = {4, 5};
Line(5) = {2, 6}; Line(6) = {4, 6}; Line(7) = {6, 7};
Circle(8) = {3, 1, 7}; Circle(9) = {5, 1, 7};
Curve Loop(1) = {1, 5, -6, -3}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 8, -7, -5}; Plane Surface(2) = {2};
Curve Loop(3) = {6, 7, -9, -4}; Plane Surface(3) = {3};
Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:};
Periodic Curve{3, 4} = {1, 2} Rotate{{0, 0, 1}, {0, 0, 0}, angle};

Physical Curve("seam") = {1, 2};
Physical Surface("disk") = {1:3};
