"""How many events a window should hold: times and periods, the count forecast, and repeat crossers."""

from seacox._counts.distribution import CountDistribution
from seacox._counts.forecast import CountForecast, learn_forecast
from seacox._counts.periods import (
    HOUR,
    MONDAY,
    Times,
    as_periods,
    as_time,
    as_times,
    inside,
    iso,
    period_hours,
    subtract_periods,
)
from seacox._counts.vessels import RepeatCrossers, VesselWeights, repeat_crossers

__all__ = [
    "HOUR",
    "MONDAY",
    "CountDistribution",
    "CountForecast",
    "RepeatCrossers",
    "Times",
    "VesselWeights",
    "as_periods",
    "as_time",
    "as_times",
    "inside",
    "iso",
    "learn_forecast",
    "period_hours",
    "repeat_crossers",
    "subtract_periods",
]
