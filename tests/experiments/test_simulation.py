import numpy as np
import pytest
import shapely
from scipy import stats

import seacox
from seacox._experiments.simulation import thin
from tests.outliers.conftest import HOUR, START


def test_thinning_draws_from_each_rows_own_rate():
    line = seacox.Line(1, spacing=0.25)
    rows = np.arange(4000) % 2
    points = thin(line, np.array([line.nodes, 5 - 5 * line.nodes]), rows, np.random.default_rng(0))
    assert stats.kstest(points[rows == 0], stats.beta(2, 1).cdf).pvalue > 0.01
    assert stats.kstest(points[rows == 1], stats.beta(1, 2).cdf).pvalue > 0.01


def test_poisson_counts_scatter_and_the_papers_do_not(model):
    random = np.random.default_rng(0)

    def counts(method):
        runs = [seacox.simulate(model, 2, outliers=10, method=method, rng=random) for _ in range(400)]
        return np.array([[(~run.is_outlier).sum(), run.is_outlier.sum()] for run in runs])

    poisson, thinning = counts("poisson"), counts("thinning")
    assert poisson.mean(axis=0) == pytest.approx([10, 20], rel=0.05)
    assert poisson.var(axis=0) == pytest.approx([10, 20], rel=0.2)
    assert (thinning[:, 1] == 20).all() and thinning[:, 0].std() < 0.7


def test_normal_events_keep_to_the_lanes_and_outliers_do_not(model):
    run = seacox.simulate(model, 400, outliers=5, rng=0)
    assert np.mean(np.abs(run.positions[~run.is_outlier] - 3) < 1) == pytest.approx(0.7, abs=0.06)
    assert stats.kstest(run.positions[run.is_outlier], stats.uniform(0, 10).cdf).pvalue > 0.01
    assert stats.kstest(run.hours, stats.uniform(0, 400).cdf).pvalue > 0.01
    assert run.times is None and (np.diff(run.hours) >= 0).all()


def test_a_cluster_is_cut_off_at_the_end_of_the_line(model):
    run = seacox.simulate(model, outliers=2000, centres=[0], spread=0.5, rng=0)
    assert stats.kstest(run.positions[run.is_outlier], stats.halfnorm(0, 0.5).cdf).pvalue > 0.01


@pytest.mark.parametrize("centres", [None, [(2, 2)]])
def test_events_stay_within_a_region(region_model, centres):
    run = seacox.simulate(region_model, 50, outliers=20, centres=centres, rng=0)
    assert shapely.contains_xy(region_model.domain.polygon, *run.positions.T).all()
    assert run.positions[~run.is_outlier].mean(axis=0) == pytest.approx([1, 1], abs=0.08)
    assert (run.positions[run.is_outlier, 0] > 2).mean() == pytest.approx(1 / 3, abs=0.05)


def test_a_start_time_brings_in_the_profile(timed_model):
    run = seacox.simulate(timed_model, 240, start=START, rng=0)
    hour = (run.times - START) // HOUR % 24
    assert np.mean((hour >= 8) & (hour < 20)) == pytest.approx(12 / 13, abs=0.03)


def test_the_seed_decides(model):
    first, again, other = (seacox.simulate(model, 5, outliers=1, rng=seed).positions.tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 0}, "above zero"),
        ({"duration": 1e12}, "limits"),
        ({"outliers": 1e308, "duration": 10}, "limits"),
        ({"outliers": -1}, "negative"),
        ({"centres": [12]}, "beyond"),
        ({"centres": []}, "empty"),
        ({"spread": 1}, "centres"),
        ({"centres": [1], "spread": 500}, "extent"),
        ({"method": "exact"}, "one of"),
    ],
)
def test_bad_input_is_named(model, options, message):
    with pytest.raises(seacox.InputError, match=message):
        seacox.simulate(model, **options)
