// Half of a strip footing 2 m wide, on an upper layer 3 m thick over a lower one 7 m thick.
Point(1) = {0, -10, 0}; Point(2) = {15, -10, 0}; Point(3) = {15, -3, 0}; Point(4) = {15, 0, 0};
Point(5) = {1, 0, 0}; Point(6) = {0, 0, 0}; Point(7) = {0, -3, 0};
For i In {1:7}
  Line(i) = {i, i % 7 + 1};
EndFor
Line(8) = {7, 3};
Curve Loop(1) = {8, 3, 4, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {1, 2, -8, 7}; Plane Surface(2) = {2};

Physical Surface("upper") = {1};
Physical Surface("lower") = {2};
Physical Curve("footing") = {5};
Physical Curve("ground") = {4};
Physical Curve("base") = {1};
Physical Curve("axis") = {6, 7};
Physical Curve("far") = {2, 3};

// Finest at the footing's edge, where stress is singular.
Field[1] = MathEval;
Field[1].F = "0.06 + 0.16 * sqrt((x - 1)^2 + y^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
