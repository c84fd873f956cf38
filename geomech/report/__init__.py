"""Pictures and pages. The module named after an analysis gives its `pictures(solution)`."""
