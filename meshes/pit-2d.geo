// Half of a pit 16 m wide and 6 m deep, with a line at each 2 m lift, behind a wall 12 m deep.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, -20, 0, 40, 20};
For lift In {1:3}
  Rectangle(1 + lift) = {0, -2 * lift, 0, 8, 2};
EndFor
Point(100) = {8, -6, 0}; Point(101) = {8, -12, 0}; Line(100) = {100, 101};
BooleanFragments{Surface{:}; Curve{100}; Delete;}{}

e = 1e-3;
pit() = Surface In BoundingBox{-e, -6 - e, -e, 8 + e, e, e};
soil() = Surface{:};
soil() -= pit();
Physical Surface("pit") = pit();
Physical Surface("soil") = soil();
Physical Curve("wall") = Curve In BoundingBox{8 - e, -12 - e, -e, 8 + e, e, e};
Physical Curve("floor") = Curve In BoundingBox{-e, -6 - e, -e, 8 + e, -6 + e, e};
Physical Curve("ground") = Curve In BoundingBox{8 - e, -e, -e, 40 + e, e, e};
Physical Curve("base") = Curve In BoundingBox{-e, -20 - e, -e, 40 + e, -20 + e, e};
Physical Curve("axis") = Curve In BoundingBox{-e, -20 - e, -e, e, e, e};
Physical Curve("far") = Curve In BoundingBox{40 - e, -20 - e, -e, 40 + e, e, e};

// Finest along the wall.
Field[1] = MathEval;
Field[1].F = "0.6 + 0.11 * sqrt((x - 8)^2 + max(-12 - y, 0)^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
