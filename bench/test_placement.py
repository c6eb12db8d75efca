"""Placement beside NumPy's greedy and submodlib. Ours includes checking the input, the lower bound and the result."""

from functools import partial

import numpy as np
import pytest

import seacox
from bench import peers, workloads
from seacox._placement import choose_positions


def plain_greedy(targets):
    points = seacox.WeightedPoints(targets.points, targets.expected)
    detection = seacox.GaussianDetection(workloads.PEAK, workloads.SCALE)
    return seacox.place(points, targets.sensors, detection, targets.sites, objective="mean", refine=False)


def share_missed(layout):
    return {"share missed": layout.expected_missed / layout.expected_total}


def with_bound(layout):
    return {**share_missed(layout), "bound": layout.missed_lower_bound / layout.expected_total}


def norfolk():
    events = workloads.events("W1")
    return seacox.fit(events.positions, seacox.Line(events.extent), events.hours)


@pytest.mark.parametrize(("name", "faster", "goal"), [("P1", 8, 30), ("P2", 100, 500)])
def test_plain_greedy(bench, name, faster, goal):
    targets = workloads.targets(name)
    layout = bench.ours(name, lambda: plain_greedy(targets), quality=share_missed, under_megabytes=300)
    if peer := bench.against(peers.numpy_greedy(targets), faster=faster, goal=goal):
        assert share_missed(layout) == pytest.approx(peer.quality, rel=1e-8)
    if name == "P1":
        bench.against(peers.submodlib(targets))


def test_ten_times_p2(bench):
    """Ten times the sites, the points and the sensors, at the same density."""
    small, side = workloads.targets("P2"), np.arange(316) * 10 / 99
    points = np.column_stack([np.tile(side, len(side)), np.repeat(side, len(side))])
    large = workloads.Targets(points, np.exp(np.sin(1.3 * points).sum(axis=1)), points, 10 * small.sensors)
    bench.ours("P2 × 10", lambda: plain_greedy(large), quality=share_missed, under_megabytes=300)
    bench.against(peers.Peer("seacox on P2", lambda: plain_greedy(small), share_missed), at_most=15)


def test_default_on_norfolk(bench):
    """The void objective, with refinement and the bound."""
    bench.ours("place on Norfolk", partial(seacox.place, norfolk(), 7), quality=with_bound)
    bench.against(peers.submodlib(workloads.targets("P1")), faster=1)


def test_moving_on_norfolk(bench):
    """What the live loop asks for in each window."""
    model = norfolk()
    current = seacox.place(model, 7).positions
    bench.ours(
        "move on Norfolk", partial(choose_positions, model, 7, objective="mean", current=current, move_cost=0.002)
    )
    bench.against(peers.submodlib(workloads.targets("P1")))
