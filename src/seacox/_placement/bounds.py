"""Proof of how near a layout is to the best: lower bounds on what any layout is expected to miss."""

import math

import numpy as np

from seacox._arrays import Array, IntArray
from seacox._kernels.placement import relax
from seacox._placement import coverage
from seacox._placement.detection import CUTOFF
from seacox._placement.problem import Count, Problem
from seacox._placement.search import Found, chain_bound

_RELAXATION_PAIRS = 3e8
_EARLY_ROUNDS, _MOST_ROUNDS = 15, 60
_TIGHT = 0.02  # the relaxation seldom gets nearer than this share
_FAIR = 0.05  # a gap that the later, slower rounds are not worth
_BLENDS = np.array([0.1, 0.3, 1.0])


def lower_bound(problem: Problem, count: Count, found: Found, missed: float) -> float:
    """The best of the bounds at hand, given what the search found, and that some layout misses `missed`."""
    if count.most == 0:
        return missed
    bound = max(found.least_missed, problem.total - float(_most_gained(problem, count, problem.first_gains)))
    if found.gain_bounds is not None:
        bound = max(bound, missed - float(_most_gained(problem, count, found.gain_bounds)))
    if problem.refine and problem.limits_moves:
        bound = max(bound, chain_bound(problem, count)[0])
    # On a line the chain's bound is the tighter, unless the sensors overlap deeply or differ in cost.
    if problem.refine and missed > bound * (1 + _TIGHT) and not found.is_best:
        bound = max(bound, _relaxation_bound(problem, count, found.sites))
    # The tails that were cut off might have detected a little more.
    return max(min(bound, missed) - problem.total * count.most * CUTOFF, 0.0)


def _most_gained(problem: Problem, count: Count, gains: Array) -> Array:
    """For each row of gains, none negative, at least their greatest sum within the number and the budget."""
    ranked = gains.copy()
    ranked.partition(-count.most)
    by_number = ranked[..., -count.most :].sum(axis=-1)
    if problem.budget == math.inf:
        return by_number
    order = np.argsort(-gains / problem.costs)
    costs = problem.costs[order]
    shares = np.clip((problem.budget - (np.cumsum(costs, axis=-1) - costs)) / costs, 0, 1)
    return np.minimum(by_number, (shares * np.take_along_axis(gains, order, -1)).sum(axis=-1))


def _relaxation_bound(problem: Problem, count: Count, sites: IntArray) -> float:
    """Sensors may be split among sites. Each round gives a true linear bound, and so does any blend of rounds.

    The shares start halfway between the layout and an even spread, and move towards the sites that gain most.
    """
    kernel, weights = problem.coverage, problem.weights
    miss = problem.miss(sites)
    if kernel.kept is None or not (missed := weights @ miss) > 0:
        return 0.0
    depths = np.maximum(-kernel.kept, 1e-16 - 1)
    np.negative(np.log1p(depths, out=depths), out=depths)
    by_budget = problem.budget < count.most * problem.costs.max()
    prices, purse = (problem.costs, problem.budget) if by_budget else (np.ones(kernel.sites), count.most)
    shares = purse / kernel.sites / prices
    shares[sites] += 1
    level = 0.05 - np.log(miss + 1e-12) / 2
    pace = 1.1 / (1 + math.log(problem.total / missed))  # deep cover responds sharply to a shift of shares
    best, best_constant, best_gains = -math.inf, 0.0, np.zeros(kernel.sites)
    for step in range(min(int(_RELAXATION_PAIRS / (coverage.pairs(kernel) + 1)), _MOST_ROUNDS)):
        shares = np.minimum(shares * (purse / (shares @ prices)), 1.0)
        constant, gains, level = relax(kernel, depths, weights, level, shares)
        blends = _BLENDS if step else _BLENDS[-1:]
        constants = best_constant + blends * (constant - best_constant)
        blended = best_gains + blends[:, None] * (gains - best_gains)
        bounds = constants - _most_gained(problem, count, blended)
        if bounds[row := bounds.argmax()] > best:
            best, best_constant, best_gains = bounds[row], constants[row], blended[row]
        if missed <= best * (1 + (_TIGHT if step < _EARLY_ROUNDS else _FAIR)) or not (gained := shares @ gains) > 0:
            break
        worth = np.minimum(np.maximum(gains / gained * purse / prices, 0.1), 4.0)
        shares, level = np.maximum(shares * worth**pace, 1e-6), np.maximum(level, 0.01)
    return float(best)
