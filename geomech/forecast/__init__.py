"""The final settlement, forecast from readings."""

from geomech.forecast.side_by_side import Forecast, forecast_settlement

__all__ = ["Forecast", "forecast_settlement"]
