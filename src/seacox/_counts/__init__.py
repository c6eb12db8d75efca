"""How many events a window should hold: the count forecast, and repeat crossers."""

from seacox._counts.distribution import CountDistribution
from seacox._counts.forecast import CountForecast, learn_forecast
from seacox._counts.vessels import RepeatCrossers, VesselWeights, repeat_crossers

__all__ = ["CountDistribution", "CountForecast", "RepeatCrossers", "VesselWeights", "learn_forecast", "repeat_crossers"]
