"""Proof of how near a layout is to the best: lower bounds on what any layout is expected to miss."""

import math

import numpy as np

from seacox._arrays import Array
from seacox._kernels.placement import relax
from seacox._placement import coverage
from seacox._placement.detection import CUTOFF
from seacox._placement.problem import Count, Problem
from seacox._placement.search import CLOSE_ENOUGH, Found

_RELAXATION_PAIRS = 3e8
_MOST_ROUNDS = 60
_TIGHT = 10 * CLOSE_ENOUGH  # the relaxation does not get nearer than this


def lower_bound(problem: Problem, count: Count, found: Found) -> float:
    """The best of the bounds at hand. `found` is the search's result for the expected number missed."""
    if count.most == 0:
        return float(problem.weights.sum())
    total, missed = float(problem.weights.sum()), float(problem.weights @ problem.miss(found.sites))
    bound = max(found.least_missed, total - _most_gained(problem, count, problem.first_gains))
    if found.gain_bounds is not None:
        bound = max(bound, missed - _most_gained(problem, count, found.gain_bounds))
    # On a line the chain's bound is the tighter, unless the sensors overlap deeply or differ in cost.
    if problem.refine and missed > bound * (1 + _TIGHT) and not (problem.limits_moves and found.least_missed):
        bound = max(bound, _relaxation_bound(problem, count))
    # The tails that were cut off might have detected a little more.
    return max(min(bound, missed) - total * count.most * CUTOFF, 0.0)


def _most_gained(problem: Problem, count: Count, gains: Array) -> float:
    """At least the greatest sum of gains within the number and the budget."""
    cut = len(gains) - count.most
    by_number = float(np.maximum(np.partition(gains, cut)[cut:], 0).sum())
    if problem.budget == math.inf:
        return by_number
    order = np.argsort(-gains / problem.costs)
    costs = problem.costs[order]
    shares = np.clip((problem.budget - (np.cumsum(costs) - costs)) / costs, 0, 1)
    return min(by_number, float(shares @ np.maximum(gains[order], 0)))


def _relaxation_bound(problem: Problem, count: Count) -> float:
    """Sensors may be split among sites. Every round gives a true bound, and shifts the shares to raise the next."""
    kernel, weights = problem.coverage, problem.weights
    if kernel.kept is None:
        return 0.0
    depths = np.minimum(kernel.kept, 1 - 1e-16)
    np.negative(np.log1p(np.negative(depths, out=depths), out=depths), out=depths)
    by_budget = problem.budget < count.most * problem.costs.max()
    prices, purse = (problem.costs, problem.budget) if by_budget else (np.ones(kernel.sites), count.most)
    shares, level, best = np.ones(kernel.sites), np.ones(kernel.size), 0.0
    for _ in range(min(int(_RELAXATION_PAIRS / (coverage.pairs(kernel) + 1)), _MOST_ROUNDS)):
        shares = np.minimum(shares * (purse / (shares @ prices)), 1.0)
        constant, gains, covered = relax(kernel, depths, weights, level, shares)
        best = max(best, constant - _most_gained(problem, count, gains))
        if not gains.max() > 0:
            break
        worth = gains / prices
        shares = np.maximum(shares * np.minimum(worth * (purse / (shares @ gains + 1e-300)), 4.0), 1e-12)
        level = np.maximum(covered, 1e-3)
    return best
