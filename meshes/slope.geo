// A 2:1 slope 10 m high, from its crest at (15, 10) to its toe at (35, 0), on a foundation 5 m thick.
Point(1) = {0, -5, 0}; Point(2) = {50, -5, 0}; Point(3) = {50, 0, 0}; Point(4) = {35, 0, 0};
Point(5) = {15, 10, 0}; Point(6) = {0, 10, 0}; Point(7) = {0, 0, 0};
For i In {1:7}
  Line(i) = {i, i % 7 + 1};
EndFor
Line(8) = {7, 4};
Curve Loop(1) = {8, 4, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {1, 2, 3, -8, 7}; Plane Surface(2) = {2};

Physical Surface("slope") = {1};
Physical Surface("foundation") = {2};
Physical Curve("crest") = {5};
Physical Curve("face") = {4};
Physical Curve("ground") = {3};
Physical Curve("base") = {1};
Physical Curve("sides") = {2, 6, 7};

MeshSize{1, 2, 3, 6, 7} = 2.2;
MeshSize{4, 5} = 1.05;
