"""Settlement of layered ground at full consolidation."""

from geomech.analyses.settlement.analysis import Settlement

__all__ = ["Settlement"]
