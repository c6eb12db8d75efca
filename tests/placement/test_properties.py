"""Whatever the options, a layout meets its limits and its figures are right, or the error is an InputError."""

import numpy as np
import pytest

import seacox
from tests.placement import naive


def random_plan(rng, dimension, length):
    def sometimes(value, chance=0.3):
        return value if rng.random() < chance else None

    def places(count):
        return rng.uniform(0, length, (count,) if dimension == 1 else (count, 2))

    reach = length * 10 ** rng.uniform(-1.7, 0.3)
    laws = [
        seacox.GaussianDetection(rng.choice([0, 0.3, 1]), reach**2),
        seacox.DiscDetection(reach),
        seacox.TableDetection([0, reach / 2, reach], rng.choice([0, 0.5, 1], 3)),
    ]
    types = [seacox.SensorType(laws[k], cost=rng.uniform(0.5, 3)) for k in rng.permutation(3)[: rng.integers(1, 4)]]
    options = {
        "sensors": sometimes(int(rng.integers(0, 7)), 0.9),
        "candidates": places(rng.integers(1, 40)),
        "horizon": sometimes(10 ** rng.uniform(-3, 4), 0.5),
        "objective": str(rng.choice(["mean", "void", "second-order"])),
        "refine": rng.random() < 0.7,
        "budget": sometimes(rng.uniform(0, 9)),
        "min_void_probability": sometimes(rng.random(), 0.1),
        "existing": sometimes(places(rng.integers(0, 3))),
        "min_spacing": sometimes(rng.uniform(0, length / 3)),
        "failure": sometimes(rng.choice([0.1, 1]), 0.2),
        "current": sometimes(places(rng.integers(0, 5))),
    }
    if options["current"] is not None:
        options |= {"max_moves": sometimes(int(rng.integers(0, 3)), 0.5), "move_cost": sometimes(rng.random(), 0.5)}
    return {"detection": types, **{name: value for name, value in options.items() if value is not None}}


def check(traffic, options):
    try:
        layout = seacox.place(traffic, **options)
    except seacox.InputError:
        return None
    fixed = len(options.get("existing", []))
    count = len(layout.positions) - fixed
    assert layout.cost <= options.get("budget", np.inf)
    if "sensors" in options:
        is_limit = "budget" in options or "min_void_probability" in options
        assert count <= options["sensors"] if is_limit else count == options["sensors"]
    if count:
        apart = naive.distances(layout.positions[fixed:], layout.positions) + 1e99 * np.eye(count, count + fixed, fixed)
        assert apart.min() > options.get("min_spacing", 0)
    if "max_moves" in options:
        assert layout.is_new.sum() <= options["max_moves"] + max(count - len(options["current"]), 0)
    assert 0 <= layout.missed_lower_bound <= layout.expected_missed <= layout.expected_total * (1 + 1e-12)
    assert -layout.expected_missed * (1 + 1e-6) - 1e-9 <= layout.log_void_probability <= 0
    assert layout.void_probability >= options.get("min_void_probability", 0)
    assert layout.gain_curve[-1] + layout.expected_missed == pytest.approx(layout.expected_total)
    return layout


@pytest.mark.parametrize("dimension", [1, 2])
def test_weighted_points(dimension, plans=150):
    placed = 0
    for seed in range(plans):
        rng = np.random.default_rng(seed)
        length, size = 10 ** rng.uniform(-2, 4), rng.integers(1, 80)
        points = rng.uniform(0, length, (size,) if dimension == 1 else (size, 2))
        weights = rng.exponential(size=size) ** 3 * (rng.random(size) < 0.8)
        options = random_plan(rng, dimension, length)
        if layout := check(seacox.WeightedPoints(points, weights), options):
            placed += 1
            miss = np.ones(size)
            for position, kind in zip(layout.positions, layout.types, strict=True):
                miss *= 1 - (1 - options.get("failure", 0)) * kind.detection(naive.distances([position], points)[0])
            assert layout.expected_missed == pytest.approx(
                layout.horizon * miss @ weights, abs=1e-8 * layout.expected_total
            )
    assert placed > plans / 2


def test_models(model, plans=25):
    layouts = [check(model, random_plan(np.random.default_rng(seed), 1, 4.9)) for seed in range(plans)]
    assert sum(layout is not None for layout in layouts) > plans / 2
