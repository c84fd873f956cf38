"""Linear solvers and time integration."""
