// The plan of an L-shaped raft, in m: triangles, finer along the edge and at its ten columns.
// gmsh -2 l-raft.geo
Point(1) = {0, 0, 0};
Point(2) = {20, 0, 0};
Point(3) = {20, 8, 0};
Point(4) = {8, 8, 0};
Point(5) = {8, 14, 0};
Point(6) = {0, 14, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

x[] = {1, 7, 13, 19, 1, 7, 13, 19, 1, 7};
y[] = {1, 1, 1, 1, 7, 7, 7, 7, 13, 13};
For i In {0:9}
  Point(11 + i) = {x[i], y[i], 0};
EndFor
Point{11:20} In Surface{1};
Physical Surface("raft") = {1};

Field[1] = Distance;
Field[1].PointsList = {11:20};
Field[2] = Distance;
Field[2].CurvesList = {1:6};
Field[2].Sampling = 200;
Field[3] = MathEval;
Field[3].F = "Min(0.9, Min(0.22 + 0.3 * F1, 0.4 + 0.3 * F2))";
Background Field = 3;
Mesh.MeshSizeExtendFromBoundary = 0;
