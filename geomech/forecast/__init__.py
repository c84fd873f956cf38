"""The final settlement, forecast from readings."""

from geomech.forecast.back_analysis import BackAnalysis, back_analyse
from geomech.forecast.readings import Readings, read_readings
from geomech.forecast.side_by_side import Forecast, forecast_settlement

__all__ = ["BackAnalysis", "Forecast", "Readings", "back_analyse", "forecast_settlement", "read_readings"]
