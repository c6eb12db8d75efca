"""The search for the layout that is expected to miss fewest."""

import math
from typing import NamedTuple

import numpy as np

from seacox._arrays import Array, IntArray
from seacox._errors import InputError
from seacox._kernels.placement import Search, best_chain
from seacox._placement import coverage
from seacox._placement.problem import Count, Problem

# Effort is counted in multiplications, never in seconds, so that every machine finds the same layout.
_CHAIN_WORK = 2e9
_CHAIN_CELLS = 4e6
_SWAP_WORK = 2e9
_KICK_WORK = 1e9
_EXHAUSTIVE_WORK = 4e8
_MOVING_EXHAUSTIVE_WORK = 4e6
_KICKS_PER_SENSOR = 4
_SCARCE_MOVES = 20
_MOVING_KICKS = 4  # a live loop searches again soon, from where this search ends
_CLOSE_ENOUGH = 2e-3  # a layout that is proved to be within this share of the best is not searched further


class Found(NamedTuple):
    sites: IntArray
    least_missed: float = 0.0  # a lower bound, if the search came upon one
    is_best: bool = False  # whether that bound is attained
    gain_bounds: Array | None = None  # at least what each site would add to the layout


def greedy(problem: Problem, search: Search, count: Count) -> IntArray:
    """Plain greedy. With a budget it is the better of greedy by gain and greedy by gain per cost."""
    search.fill()
    if problem.budget < math.inf and len(problem.fleet.types) > 1:
        by_gain, loss = search.sites, search.loss
        search.start(by_gain[:0])
        search.fill(per_cost=True)
        if loss <= search.loss:
            search.start(by_gain)
    make_room(problem, search, count)
    return search.sites


def make_room(problem: Problem, search: Search, count: Count) -> None:
    """Where greedy has left no room for the last sensors, pack them instead, or say why that cannot be done."""
    if not count.exactly or len(search.sites) == count.most:
        return
    most = max(len(search.sites), _pack(problem, search, count))
    if most == count.most:
        search.improve(0, _SWAP_WORK)
        return
    apart = f"at least {problem.min_spacing:g} km apart"
    if problem.most_moves(count) < count.most:
        raise InputError(
            f"{count.most} sensors cannot be placed with at most {problem.max_moves} moves: only {most} can stay or "
            f"move while they are {apart if problem.min_spacing else 'on distinct sites'} and outside the forbidden "
            "zones. Allow more moves."
        )
    raise InputError(
        f"{count.most} sensors do not fit with a minimum spacing that keeps them {apart}: there is room for {most}. "
        "Lower the spacing, or ask for fewer sensors."
    )


def room(problem: Problem, count: Count) -> int:
    """How many of the sensors are known to fit."""
    return _pack(problem, problem.search(problem.linear(), count), count) if problem.min_spacing else count.most


def _pack(problem: Problem, search: Search, count: Count) -> int:
    """Lay sensors as closely as they may go, in sweeps across the sites, until all fit. Returns the most that did."""
    planar, most = problem.sites.planar, 0
    if problem.demand.space.dimension == 1:
        sweeps = [np.arange(len(planar))]  # no packing of a straight line holds more
    else:
        sweeps = [np.lexsort(planar.T), np.lexsort(planar.T[::-1]), np.argsort(planar.sum(axis=1), kind="stable")]
    for sweep in (*(np.concatenate([problem.homes, sweep]) for sweep in sweeps), *sweeps):
        search.start(sweep)
        if (most := max(most, len(search.sites))) == count.most:
            break
    return most


def least_missed(problem: Problem, count: Count, weights: Array | None = None) -> Found:
    """The best layout found for Σ weight × chance of a miss, by default the expected number missed."""
    search = problem.search(problem.linear(weights), count)
    starts = [greedy(problem, search, count)]
    if not problem.refine or count.most == 0:
        return Found(starts[0], gain_bounds=search.gain_bounds)
    if problem.limits_moves:
        settle(problem, search, count, starts)
        search.improve(_MOVING_KICKS * (1 + count.most * (problem.max_moves is not None)), _KICK_WORK)
        if _is_small(problem, count, _MOVING_EXHAUSTIVE_WORK):
            search.exhaust(_MOVING_EXHAUSTIVE_WORK)
        return Found(search.sites)
    bound, chain = chain_bound(problem, count, weights)
    settle(problem, search, count, starts if chain is None else [*starts, chain])
    if search.loss > bound * (1 + _CLOSE_ENOUGH):
        search.improve(_KICKS_PER_SENSOR * count.most, _KICK_WORK)
    if _is_small(problem, count, _EXHAUSTIVE_WORK) and search.exhaust(_EXHAUSTIVE_WORK):
        return Found(search.sites, search.loss * (1 - 1e-9), is_best=True)
    return Found(search.sites, bound)


def settle(problem: Problem, search: Search, count: Count, starts: list[IntArray]) -> None:
    """Swap from the current layout and from each start, and leave the search at the best. Ties go to the first."""
    results = []
    for place, start in enumerate([problem.homes, *starts] if problem.has_current else starts):
        search.start(start)
        search.fill()
        if problem.has_current and place == 0:
            # Scarce moves must go where they gain most, not to the first sensor that would gain at all.
            for _ in range(min(problem.max_moves or 0, _SCARCE_MOVES)):
                if not search.swap_best():
                    break
        search.improve(0, _SWAP_WORK)
        results.append((search.loss + 1e-9 * place * abs(search.loss) if place else search.loss, search.sites))
    search.start(min(results, key=lambda result: result[0])[1])


def chain_bound(problem: Problem, count: Count, weights: Array | None = None) -> tuple[float, IntArray | None]:
    """On a line, a lower bound from a dynamic programme over consecutive sensors, and the layout that attains it."""
    kernel = problem.coverage
    if problem.demand.space.dimension != 1 or kernel.sites * count.most > _CHAIN_CELLS:
        return 0.0, None
    gains = problem.first_gains if weights is None else coverage.gains(kernel, weights)
    weights = problem.weights if weights is None else weights
    band = int(
        _CHAIN_WORK / (coverage.pairs(kernel) * (1 if kernel.kept is not None else 5) + kernel.sites * count.most)
    )
    detected, chain = best_chain(kernel, weights, gains, count.most, problem.spacing, band)
    total = float(weights.sum())
    most_detected = detected[-1] if count.exactly else detected.max()
    return max(total * (1 - 1e-12) - float(most_detected), 0.0), chain if detected[-1] > -math.inf else None


def _is_small(problem: Problem, count: Count, work: float) -> bool:
    """Whether branch and bound is likely to end: pruning leaves about a fiftieth of the layouts to try."""
    sites = problem.coverage.sites
    if sites > 2_000 or count.most > 24:
        return False
    layouts = math.comb(sites, min(count.most, sites // 2))
    return layouts < 50 * work / (coverage.pairs(problem.coverage) / sites + 300)
