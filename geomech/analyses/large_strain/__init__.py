"""Finite-strain consolidation of a column: Gibson's equation in solids coordinates."""

from geomech.analyses.large_strain.analysis import LargeStrain
from geomech.analyses.large_strain.fitting import fit_law

__all__ = ["LargeStrain", "fit_law"]
