"""The paper's 18 training histories: six days, six weeks and six months, real where the data reach."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seacox._arrays import Array
from seacox._domain import Line
from seacox._errors import InputError
from seacox._experiments.simulation import simulate
from seacox._inference import Model, fit
from seacox._times import HOUR, Times, as_periods, inside, period_hours, subtract_periods

HOURS_IN = {"day": 24, "week": 168, "month": 720}
HISTORIES_EACH = 6


class History(NamedTuple):
    period: str  # a key of HOURS_IN
    name: str
    simulated: bool
    positions: Array
    model: Model


def histories(
    line: Line, positions: Array, times: Times, observed: Times, random: "np.random.Generator"
) -> list[History]:
    """The first real periods of each length. The rest are simulated from the rate of all the real events."""
    observed = as_periods(observed)
    seen = inside(times, observed)
    if not seen.any():
        raise InputError("no crossing falls within the observed time, so there is no traffic to study.")
    source = fit(positions[seen], line, period_hours(observed))
    found = []
    for period, hours in HOURS_IN.items():
        blocks = _real_blocks(times, observed, hours)
        for number in range(1, HISTORIES_EACH + 1):
            if block := next(blocks, None):
                name, periods = block
                events, duration = positions[inside(times, periods)], period_hours(periods)
            else:
                name, events, duration = f"simulated {number}", simulate(source, hours, rng=random).positions, hours
            found.append(History(period, name, block is None, events, fit(events, line, duration)))
    return found


def _real_blocks(times: Times, observed: Times, hours: int) -> Iterator[tuple[str, Times]]:
    """Blocks of whole days within the data, each over half observed and with an event: first day, observed periods."""
    first, last = observed[0, 0].astype("datetime64[D]"), observed[-1, 1].astype("datetime64[D]")
    step = np.timedelta64(hours // 24, "D")
    for start in np.arange(first, last + np.timedelta64(2, "D") - step, step):
        block = as_periods((start, start + hours * HOUR))
        periods = subtract_periods(block, subtract_periods(block, observed))
        if period_hours(periods) > hours / 2 and inside(times, periods).any():
            yield str(start), periods
