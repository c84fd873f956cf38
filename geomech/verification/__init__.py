"""Problems with known answers, for `geomech verify`, the tests and the manual."""
