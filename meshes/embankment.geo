// Half of an embankment 3 m high, with a crest 12 m wide and 2:1 sides, on 2 m of crust over 10 m of soft clay.
// The fill has a line at each metre, so that it can be placed in three equal lifts.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, -12, 0, 40, 10};
Rectangle(2) = {0, -2, 0, 40, 2};
For lift In {0:2}
  p = newp; c = newc; loop = newcl;
  Point(p) = {0, lift, 0};
  Point(p + 1) = {12 - 2 * lift, lift, 0};
  Point(p + 2) = {10 - 2 * lift, lift + 1, 0};
  Point(p + 3) = {0, lift + 1, 0};
  For side In {0:3}
    Line(c + side) = {p + side, p + (side + 1) % 4};
  EndFor
  Curve Loop(loop) = {c:c + 3};
  Plane Surface(3 + lift) = {loop};
EndFor
Coherence;

e = 1e-3;
Physical Surface("clay") = Surface In BoundingBox{-e, -12 - e, -e, 40 + e, -2 + e, e};
Physical Surface("crust") = Surface In BoundingBox{-e, -2 - e, -e, 40 + e, e, e};
Physical Surface("embankment") = Surface In BoundingBox{-e, -e, -e, 12 + e, 3 + e, e};
Physical Curve("base") = Curve In BoundingBox{-e, -12 - e, -e, 40 + e, -12 + e, e};
Physical Curve("axis") = Curve In BoundingBox{-e, -12 - e, -e, e, 3 + e, e};
Physical Curve("far") = Curve In BoundingBox{40 - e, -12 - e, -e, 40 + e, e, e};
Physical Curve("ground") = Curve In BoundingBox{-e, -e, -e, 40 + e, e, e};
Physical Curve("crest") = Curve In BoundingBox{-e, 3 - e, -e, 6 + e, 3 + e, e};

Field[1] = MathEval;
Field[1].F = "0.75 + 0.07 * max(x - 14, 0) + 0.05 * max(-2 - y, 0)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
