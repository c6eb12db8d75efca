"""Classification and the paper's studies."""

import contextlib
import io
import json

import numpy as np
import pytest

import seacox
from bench import peers, workloads
from seacox._cli import main

WINDOWS, EVENTS = 400, 25


@pytest.mark.parametrize("method", ["mixture", "second-order"])
def test_classify(bench, method):
    """One call a window, each with 5 ships from the Norfolk rate and 20 outliers."""
    events = workloads.events("W1")
    model = seacox.fit(events.positions, seacox.Line(events.extent, spacing=events.spacing), events.hours)
    random = np.random.default_rng(0)
    ships = random.choice(seacox.simulate(model, 2000, rng=random).positions, (WINDOWS, 5))
    windows = np.hstack([ships, random.uniform(0, events.extent, (WINDOWS, EVENTS - 5))])
    truth = np.arange(EVENTS) >= 5

    def work():
        return np.array([seacox.classify(model, window, method=method).probability for window in windows])

    def quality(probability):
        return {"Brier": float(np.mean((probability - truth) ** 2))}

    result = bench.ours(f"classify {WINDOWS} windows of {EVENTS}, {method}", work, quality=quality)
    assert quality(result)["Brier"] < 0.1
    bench.against(peers.gpboost(events), at_most=1)


def test_reproduce(bench, tmp_path):
    def work():
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            main(["reproduce", "--out", str(tmp_path), "--json"])
        return json.loads(out.getvalue())

    assert bench.ours("seacox reproduce", work, rounds=1, memory=False)["iterations"] == 10_000
