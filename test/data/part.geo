// A bar along x of two materials, with one round side. Both its faces and its cells are in several groups.
Point(1) = {0, 0, 0};
Point(2) = {0, 1, 0.1};
Point(3) = {0, 0.8, 1.2};
Point(4) = {0, -0.1, 0.9};
Point(5) = {0, 0.35, 0.55};
Line(1) = {1, 2};
Circle(2) = {2, 5, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1:4} = 3;
Transfinite Surface{1};
Recombine Surface{1};
soft[] = Extrude{1, 0, 0}{Surface{1}; Layers{1}; Recombine;};
hard[] = Extrude{1, 0, 0}{Surface{soft[0]}; Layers{1}; Recombine;};

Physical Surface("inlet", 1) = {1};
Physical Surface("outlet", 2) = {hard[0]};
Physical Surface("walls", 3) = {soft[{2:5}], hard[{2:5}]};
Physical Surface("ends", 4) = {1, hard[0]};
Physical Volume("soft", 11) = {soft[1]};
Physical Volume("hard", 12) = {hard[1]};
Physical Volume("all", 13) = {soft[1], hard[1]};
