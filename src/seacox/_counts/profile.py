"""The daily and weekly rhythm of traffic, kept only as far as it predicts days or weeks that it has not seen."""

import numpy as np

from seacox._arrays import Array

DAY, WEEK = 24, 168
_WIDTHS = {DAY: (0.3, 0.7, 1.5, 3.0), WEEK: (0.5, 1.5, 4.0, 10.0)}  # smoothing, in hours
_PRIOR_EVENTS = (0.5, 4.0)  # pull each hour's ratio towards 1, so that no hour is forecast to be empty
_LEAST_GAIN = 3.0  # in held-out log likelihood: flat traffic seldom passes this by chance


def learn_profile(counts: Array, expected: Array) -> tuple[Array, Array]:
    """The multiplier for each hour of the week, and one for each hour of the history that is learned without it.

    `counts` and `expected`, the count at a constant rate, are hourly and cover whole weeks.
    """
    daily, held_out = _cycle(counts, expected, DAY)
    profile = np.tile(daily, WEEK // DAY)
    weekly, held_out_weekly = _cycle(counts, expected * np.resize(profile, len(counts)), WEEK)
    return profile * weekly, held_out * held_out_weekly


def _cycle(counts: Array, expected: Array, length: int) -> tuple[Array, Array]:
    """Smoothed ratios of counted to expected events round a cycle: from all its turns, and from all but each."""
    best = np.ones(length), np.ones(len(counts))
    counts, expected = counts.reshape(-1, length), expected.reshape(-1, length)
    seen = expected > 0
    if np.count_nonzero(seen.sum(axis=0) >= 2) < max(np.count_nonzero(seen.any(axis=0)) / 2, 1):
        return best  # most hours of the cycle were seen once, so nothing could confirm a pattern
    best_score = _score(counts, expected, np.ones_like(counts)) + _LEAST_GAIN
    apart = np.abs(np.arange(length)[:, None] - np.arange(length))
    apart = np.minimum(apart, length - apart)
    for width in _WIDTHS[length]:
        kernel = np.exp(-0.5 * np.minimum(np.arange(length) / width, 30) ** 2)[apart]
        near_counts, near_expected = counts @ kernel, expected @ kernel
        all_counts, all_expected = near_counts.sum(axis=0), near_expected.sum(axis=0)
        for prior in _PRIOR_EVENTS:
            held_out = (all_counts - near_counts + prior) / (all_expected - near_expected + prior)
            if (score := _score(counts, expected, held_out)) > best_score:
                best_score, best = score, ((all_counts + prior) / (all_expected + prior), held_out.ravel())
    return best


def _score(counts: Array, expected: Array, ratio: Array) -> float:
    """The log likelihood of when events fell within each turn. A busy or quiet turn says nothing of the shape."""
    totals = counts.sum(axis=1)
    busy = totals > 0
    return float(np.vdot(counts, np.log(ratio)) - totals[busy] @ np.log((expected * ratio).sum(axis=1)[busy]))
