"""The fit beside GPBoost, TMB and mgcv. Ours includes the mesh, the hyperparameters, and each node's mean and sd."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import seacox
from bench import peers, workloads


def fit(events, backend=None):
    if events.positions.ndim == 1:
        domain = seacox.Line(events.extent, events.spacing)
        points = domain.nodes
    else:
        side = events.extent
        domain = seacox.Region([(0, 0), (side, 0), (side, side), (0, side)], events.spacing)
        points = domain.nodes[((domain.nodes >= 0) & (domain.nodes <= side)).all(axis=1)]
    model = seacox.fit(events.positions, domain, events.hours, backend=backend)
    rate = model.rate(points)
    return model, rate.mean, rate.sd


def quality(result):
    model = result[0]
    return {"total/count": model.total.mean * model.duration / model.events}


def measure(bench, name, events, backend=None, **options):
    result = bench.ours(name, lambda: fit(events, backend), quality=quality, **options)
    assert result[0].converged
    assert quality(result)["total/count"] == pytest.approx(1, abs=0.01)


def our_w1():
    events = workloads.events("W1")
    return peers.Peer("seacox on W1", lambda: fit(events), quality, "W1")


def against_every_peer(bench, events, faster, goal):
    bench.against(peers.gpboost(events), faster=faster)
    bench.against(peers.tmb(events), goal=goal)
    bench.against(peers.mgcv(events))


def test_w1(bench):
    measure(bench, "W1", workloads.events("W1"))
    against_every_peer(bench, workloads.events("W1"), faster=40, goal=100)


def test_w1b(bench, shared):
    measure(bench, "W1b", workloads.events("W1b", shared))
    against_every_peer(bench, workloads.events("W1b", shared), faster=40, goal=100)


def test_w2(bench):
    measure(bench, "W2", workloads.events("W2"))
    bench.against(our_w1(), at_most=12)
    against_every_peer(bench, workloads.events("W2"), faster=None, goal=100)


def test_w3(bench):
    events = workloads.events("W3")
    measure(bench, "W3", events, rounds=3, under_megabytes=500)
    against_every_peer(bench, events, faster=25, goal=10)
    bench.against(peers.Peer("seacox, supernodal", lambda: fit(events, "supernodal"), quality))


def test_warm_update(bench):
    """One more crossing, from the busiest lane, and one more hour."""
    events = workloads.events("W1")
    model, mean, _ = fit(events)
    crossing = model.domain.nodes[[np.argmax(mean)]]
    updated = bench.ours("W1, one more event", lambda: model.update(crossing, 1), quality=lambda new: quality([new]))
    assert updated.events == model.events + 1
    bench.against(our_w1(), faster=10)


@pytest.mark.parametrize("name", ["W1", "W2"])
def test_two_threads(bench, name):
    jobs = [workloads.events(name)] * 20

    def in_threads():
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(fit, jobs))

    assert len(bench.ours(f"{name} 20 times, two threads", in_threads, memory=False)) == len(jobs)
    bench.against(peers.Peer("one thread", lambda: list(map(fit, jobs))))


def test_large_region(bench):
    measure(bench, "W3 on 316 x 316 nodes", workloads.events("W3")._replace(nodes=316), rounds=1, under_megabytes=4000)
