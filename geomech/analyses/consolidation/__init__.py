"""Pore-pressure diffusion: through layers, in a drain's unit cell, or on any mesh."""

from geomech.analyses.consolidation.analysis import Consolidation
from geomech.analyses.consolidation.spacing import drain_spacing

__all__ = ["Consolidation", "drain_spacing"]
