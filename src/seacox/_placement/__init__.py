"""Sensor placement: detection models, objectives, the search, its bounds, and layouts as files."""

from importlib import import_module
from typing import TYPE_CHECKING

from seacox._placement.demand import WeightedPoints
from seacox._placement.detection import (
    CustomDetection,
    Detection,
    DiscDetection,
    GaussianDetection,
    SensorType,
    TableDetection,
)
from seacox._placement.layout import Layout
from seacox._placement.placing import choose_positions, miss_probability, place

if TYPE_CHECKING:
    from seacox._placement.evaluation import Evaluation, evaluate
    from seacox._placement.tracks import Tracks
else:

    def __getattr__(name: str) -> object:
        """What placing does not need loads on first use."""
        module = {"Evaluation": "evaluation", "evaluate": "evaluation", "Tracks": "tracks"}.get(name)
        if module is None:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{module}"), name)


__all__ = [
    "CustomDetection",
    "Detection",
    "DiscDetection",
    "Evaluation",
    "GaussianDetection",
    "Layout",
    "SensorType",
    "TableDetection",
    "Tracks",
    "WeightedPoints",
    "choose_positions",
    "evaluate",
    "miss_probability",
    "place",
]
