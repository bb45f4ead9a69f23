// A bar bent through a right angle: copper from the hot end to the middle, then steel to the cold end.
//   gmsh -3 -order 3 bend.geo -o bend.msh
Point(1) = {1, 0, 0};
Point(2) = {2, 0, 0};
Point(3) = {2, 0, 1};
Point(4) = {1, 0, 1};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4};
Plane Surface(1) = {1};
Transfinite Curve{1:4} = 3;
Transfinite Surface{1};
Recombine Surface{1};
first[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 4} { Surface{1}; Layers{2}; Recombine; };
second[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 4} { Surface{first[0]}; Layers{2}; Recombine; };
Physical Surface("hot end", 11) = {1};
Physical Surface("cold end", 12) = {second[0]};
Physical Volume("copper", 21) = {first[1]};
Physical Volume("steel", 22) = {second[1]};
