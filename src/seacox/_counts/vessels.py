"""Repeat crossers, such as ferries and work boats, and weights that leave vessels out or count them for less."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seacox._arrays import Array, one_of, positive, probability
from seacox._vessel_ids import vessel_id

TREATMENTS = ("keep", "down-weight", "leave-out")
_CROSSINGS_A_DAY = 2  # out and back
_LEAST_ALLOWANCE = 4


@dataclass(frozen=True)
class VesselWeights:
    """How much each named vessel's crossings count, from 0 to 1. Any other vessel's count in full."""

    _weights: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, weights: Mapping[Any, float]) -> Self:
        checked = {_name(vessel): probability(w, f"the weight of vessel {vessel}") for vessel, w in weights.items()}
        return cls(tuple(sorted(checked.items())))

    def __call__(self, vessels: ArrayLike) -> Array:
        """The weight of each event, given its vessel."""
        weights = dict(self._weights)
        return np.array([weights.get(name, 1.0) for name in _names(vessels)], dtype=np.float64)

    def __len__(self) -> int:
        return len(self._weights)

    def __repr__(self) -> str:
        return f"VesselWeights({dict(self._weights)})"

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        weights = dict(self._weights)
        return {"vessels": np.array(list(weights), dtype=str), "weights": np.array(list(weights.values()))}

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        return cls.of(dict(zip(arrays["vessels"].tolist(), arrays["weights"].tolist(), strict=True)))


@dataclass(frozen=True)
class RepeatCrossers:
    """The vessels with more crossings than `allowance`, busiest first, among `events` crossings in all."""

    vessels: tuple[str, ...]
    crossings: tuple[int, ...]
    events: int
    allowance: float

    @property
    def share(self) -> float:
        return sum(self.crossings) / max(self.events, 1)

    def weights(self, treatment: str) -> dict[str, float]:
        """Weights by vessel. "down-weight" makes each count for the allowance in all."""
        one_of(treatment, "the treatment of repeat crossers", TREATMENTS)
        if treatment == "keep":
            return {}
        kept = self.allowance if treatment == "down-weight" else 0.0
        return {vessel: kept / count for vessel, count in zip(self.vessels, self.crossings, strict=True)}

    def __str__(self) -> str:
        if not self.vessels:
            return "no repeat crossers"
        who = "1 repeat crosser makes" if len(self.vessels) == 1 else f"{len(self.vessels)} repeat crossers make"
        return f"{who} {sum(self.crossings)} of the {self.events} crossings ({self.share:.0%})"


def repeat_crossers(vessels: ArrayLike, duration: float) -> RepeatCrossers:
    """The vessels that cross more than twice a day over `duration` hours, and more than four times in all."""
    allowance = max(_CROSSINGS_A_DAY * positive(duration, "duration") / 24, _LEAST_ALLOWANCE)
    names = _names(vessels)
    busy = sorted((-count, name) for name, count in Counter(names).items() if name and count > allowance)
    return RepeatCrossers(tuple(name for _, name in busy), tuple(-count for count, _ in busy), len(names), allowance)


def _names(vessels: ArrayLike) -> list[str]:
    return [_name(vessel) for vessel in np.asarray(vessels).ravel().tolist()]


def _name(vessel: Any) -> str:
    """One spelling for an MMSI held as text, a whole number or a float. An unknown vessel has an empty name."""
    name = "" if vessel is None else vessel_id(str(vessel).strip())
    if name in ("nan", "<NA>"):
        return ""
    return name.lstrip("0") if name.isdigit() else name
