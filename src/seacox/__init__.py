"""Learn normal ship traffic, flag the arrivals that do not fit, and place sensors to catch the next ones.

The names in `__all__` and the module `seacox.plot` are the public interface. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each part loads on first use, so that a program pays only for what it calls.
_PARTS = {
    "_errors": ("InputError", "SeacoxError", "SeacoxWarning"),
    "_domain": ("Line", "Region"),
    "_inference": ("Matern", "Model", "check_fit", "fit", "load"),
    "_outliers": ("classify", "fit_outliers", "jensen_gaps", "outlier_probability"),
    "_placement": (
        "CustomDetection",
        "DiscDetection",
        "GaussianDetection",
        "SensorType",
        "TableDetection",
        "Tracks",
        "WeightedPoints",
        "evaluate",
        "place",
    ),
    "_ais": ("crossings",),
    "_monitor": ("Monitor",),
    "_experiments": ("simulate",),
}
_PART_OF = {name: part for part, names in _PARTS.items() for name in names}
__all__ = sorted(_PART_OF)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "plot":
            return import_module("seacox.plot")
        if name not in _PART_OF:
            raise AttributeError(f"module 'seacox' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"seacox.{_PART_OF[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "plot"]
