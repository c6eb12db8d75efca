"""Slow, obvious placement, on dense matrices."""

from itertools import combinations

import numpy as np


def distances(sites, points):
    sites, points = (np.reshape(array, (len(array), -1)) for array in (sites, points))
    return np.linalg.norm(sites[:, None] - points[None], axis=2)


def gaussian(sites, points, peak=0.98, scale=0.05):
    return peak * np.exp(-(distances(sites, points) ** 2) / scale)


def missed(detected, weights):
    """`detected` has a row for each sensor."""
    return np.prod(1 - detected, axis=0) @ weights


def greedy(detected, count, loss):
    """`loss` takes the chances of a miss, one row a candidate."""
    chosen, miss = [], np.ones(detected.shape[1])
    for _ in range(count):
        losses = loss(miss * (1 - detected))
        losses[chosen] = np.inf
        chosen.append(int(np.argmin(losses)))
        miss = miss * (1 - detected[chosen[-1]])
    return chosen


def best_of_three(detected, weights):
    """The least that any three sites miss."""
    miss = 1 - detected
    pairs = ((miss[i + 1 :] * (miss[i] * weights)) @ miss[i + 1 :].T for i in range(len(miss) - 2))
    return min(table[np.triu_indices(len(table), 1)].min() for table in pairs)


def best(detected, weights, counts, allowed=lambda sites: True, fee=lambda sites: 0):
    layouts = (list(sites) for count in counts for sites in combinations(range(len(detected)), count))
    return min((missed(detected[sites], weights) + fee(sites) for sites in layouts if allowed(sites)), default=np.inf)


def lanes(rng, length=3.0, size=301):
    """Overlapping lanes over a thin background: points, and the events expected at each."""
    points, count = np.linspace(0, length, size), rng.integers(2, 6) * max(round(length / 3), 1)
    centres, widths = rng.uniform(0.1, 0.9, (count, 1)) * length, rng.uniform(0.04, 0.4, (count, 1))
    rate = rng.uniform(0.2, 1, count) @ (np.exp(-0.5 * ((points - centres) / widths) ** 2) / widths) + 0.02
    return points, rate * length / size


def missed_draws(model, positions, horizon, draws, seed=0, size=1301):
    """Λ under each of many draws from a model on a line."""
    points = np.linspace(0, model.domain.length, size)
    sizes = np.gradient(points) * np.r_[0.5, np.ones(size - 2), 0.5]
    weights = horizon * sizes * np.prod(1 - gaussian(positions, points), axis=0)
    # The rate is linear between nodes, so drawing it there is enough.
    nodes, rng = model.domain.nodes, np.random.default_rng(seed)
    at_nodes = np.array([np.interp(points, nodes, unit) @ weights for unit in np.eye(len(nodes))])
    return np.concatenate([model.sample(nodes, 5000, rng) @ at_nodes for _ in range(draws // 5000)])


def log_mean_exp(values):
    return values.max() + np.log(np.mean(np.exp(values - values.max())))
