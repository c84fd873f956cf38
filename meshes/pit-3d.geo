// A quarter of a pit 16 m by 12 m and 6 m deep, with a plane at each 2 m lift.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, -18, 30, 28, 18};
For lift In {1:3}
  Box(1 + lift) = {0, 0, -2 * lift, 8, 6, 2};
EndFor
Coherence;

e = 1e-3;
pit() = Volume In BoundingBox{-e, -e, -6 - e, 8 + e, 6 + e, e};
soil() = Volume{:};
soil() -= pit();
Physical Volume("pit") = pit();
Physical Volume("soil") = soil();
Physical Surface("wall") = {
  Surface In BoundingBox{8 - e, -e, -6 - e, 8 + e, 6 + e, e},
  Surface In BoundingBox{-e, 6 - e, -6 - e, 8 + e, 6 + e, e}
};
Physical Surface("floor") = Surface In BoundingBox{-e, -e, -6 - e, 8 + e, 6 + e, -6 + e};
Physical Surface("base") = Surface In BoundingBox{-e, -e, -18 - e, 30 + e, 28 + e, -18 + e};

// Cells grow with distance from the pit.
Field[1] = MathEval;
Field[1].F = "1.6 + 0.17 * sqrt(max(x - 8, 0)^2 + max(y - 6, 0)^2 + max(-6 - z, 0)^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
