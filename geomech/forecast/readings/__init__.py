"""Readings as people keep them: what is assumed is noted, and what is ambiguous is an error."""

from geomech.forecast.readings.reader import Readings, read_readings

__all__ = ["Readings", "read_readings"]
