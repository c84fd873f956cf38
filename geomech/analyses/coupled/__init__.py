"""Biot consolidation in a column, plane strain, axisymmetry and 3D, with staged excavation and fill."""

from geomech.analyses.coupled.analysis import Coupled

__all__ = ["Coupled"]
