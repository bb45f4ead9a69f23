// Saves the part in each way that Gmsh has, into the folder of this file: gmsh save.geo -parse_and_exit
Include "../part.geo";

// A stray point, line and face, all in groups. The face is even in that of the walls.
Point(101) = {0, 3, 0};
edge[] = Extrude{1, 0, 0}{Point{101}; Layers{1};};
sheet[] = Extrude{0, 1, 0}{Curve{edge[1]}; Layers{1}; Recombine;};
Mesh 3;

Mesh.MshFileVersion = 1; Save "format1.msh";
Mesh.MshFileVersion = 4.0; Save "format40.msh";
Mesh.MshFileVersion = 2.2; Save "format22.msh";
Mesh.Binary = 1; Save "format22-binary.msh";
Mesh.SaveParametric = 1; Save "parametric22-binary.msh";
Mesh.SaveParametric = 0; Mesh.MshFileVersion = 4.1; Save "format41-binary.msh";
Mesh.Binary = 0; Save "format41.msh";

Physical Point("tip", 21) = {101};
Physical Curve("wire", 22) = {edge[1]};
Physical Surface(3) += {sheet[1]};
Save "strays.msh";

Mesh.PartitionCreateGhostCells = 1;
PartitionMesh 3;
Save "partitioned41.msh";
Mesh.Binary = 1; Save "partitioned41-binary.msh";
Mesh.Binary = 0; Mesh.MshFileVersion = 4.0; Save "partitioned40.msh";
Mesh.MshFileVersion = 2.2; Save "partitioned22.msh";
Mesh.PartitionSplitMeshFiles = 1; Save "split22.msh";
Mesh.MshFileVersion = 4.1; Save "split41.msh";

// Each from a new model, as Gmsh 4.8 cannot take these cells back to order 1.
Mesh.PartitionSplitMeshFiles = 0;
Delete Model;
Include "../part.geo";
Mesh.SecondOrderIncomplete = 1; Mesh 3; SetOrder 2; Save "nodes20.msh";
Delete Model;
Include "../part.geo";
Mesh.SecondOrderIncomplete = 0; Mesh 3; SetOrder 2; Mesh.Binary = 1; Save "nodes27-binary.msh";
