// A wall bracket, held by two bolts and loaded at a pin. Its lower edge is an arc, and it has a window.
SetFactory("OpenCASCADE");
height = {{height}}; waist = {{waist}}; tip = {{tip}};

Point(1) = {0, 0, 0}; Point(2) = {200, 0, 0}; Point(3) = {200, -tip, 0};
Point(4) = {110, -waist, 0}; Point(5) = {30, -height, 0}; Point(6) = {0, -height, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Spline(3) = {3, 4, 5}; Line(4) = {5, 6}; Line(5) = {6, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};

Disk(2) = { {{window_x}}, -waist / 2, 0, {{window_length}} / 2, {{window}} * waist / 2 };
Disk(11) = {15, -15, 0, 6}; Disk(12) = {15, 15 - height, 0, 6}; Disk(13) = {188, -12, 0, 5};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
BooleanDifference(4) = { Surface{3}; Delete; }{ Surface{11:13}; };
Coherence;
ReverseMesh Surface{4};  // CalculiX needs every element to run anticlockwise

Physical Surface("PLATE") = {4}; Physical Surface("BOLTS") = {11, 12}; Physical Surface("PIN") = {13};
Mesh.MeshSizeMax = {{mesh}}; Mesh.MeshSizeFromCurvature = 12;
Mesh.ElementOrder = 2; Mesh.SaveGroupsOfNodes = 1;
