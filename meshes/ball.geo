// A quarter disc of radius 1 m in curved quadratic triangles: in axisymmetry, the upper half of a ball.
Point(1) = {0, 0, 0, 0.16}; Point(2) = {1, 0, 0, 0.07}; Point(3) = {0, 1, 0, 0.07};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};

Physical Surface("ball") = {1};
Physical Curve("skin") = {2};
Physical Curve("equator") = {1};
Physical Curve("axis") = {3};

Mesh.ElementOrder = 2;
