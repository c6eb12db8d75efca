"""The main job, on made-up traffic whose answer is known."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import seacox
from seacox._pipeline import Plan, run
from seacox._times import as_periods, period_hours
from tests.report import strait

PLAN = Plan(train_until=np.datetime64(strait.TRAIN_UNTIL, "us"), sensors=3)


@pytest.fixture(scope="module")
def crossings(tmp_path_factory):
    return seacox.crossings(strait.write(tmp_path_factory.mktemp("strait") / "ais.csv"), strait.gate())


@pytest.fixture(scope="module")
def result(crossings):
    return run(crossings, PLAN)


def test_the_outage_is_not_observed_time(result):
    assert period_hours(result.training) == pytest.approx(72 - 6)
    assert len(result.trained) == 2 * 66
    assert result.normal.total.mean == pytest.approx(2, rel=0.01)
    assert result.normal.forecast is not None


def test_the_strays_and_no_others_are_flagged(result):
    assert set(result.tested.vessels[result.verdicts.is_outlier]) == set(strait.STRAYS)


def test_the_first_sensor_goes_to_the_strays(result):
    assert len(result.layout.positions) == 3
    assert result.layout.positions[0] == pytest.approx(strait.STRAY_KM, abs=0.2)


def test_the_curve_of_gain_runs_on_from_the_layout(result):
    assert len(result.extended.positions) > 3
    np.testing.assert_allclose(result.extended.gain_curve[:4], result.layout.gain_curve, rtol=1e-6)
    assert (np.diff(result.extended.gain_curve) > 0).all()


def test_a_sensor_on_every_site_leaves_no_further_ones(crossings):
    result = run(crossings, replace(PLAN, placement={"candidates": [1, 2, 4.5]}))
    assert sorted(result.extended.positions) == [1, 2, 4.5]


def test_a_last_window_that_is_half_observed_expects_half_as_many(result):
    assert result.verdicts.hours.tolist() == [1.0] * 23 + [0.5]
    assert result.verdicts.expected_count[-1] == pytest.approx(1, rel=0.05)


def test_the_stages_give_what_the_public_functions_give(result):
    in_window = result.verdicts.window == 8
    alone = seacox.classify(result.normal, result.tested.positions[in_window], 1, start=strait.at(80))
    np.testing.assert_allclose(alone.probability, result.verdicts.probability[in_window], rtol=1e-9)
    assert result.outliers.events == pytest.approx(result.verdicts.probability.sum() + 0.5)
    np.testing.assert_array_equal(seacox.place(result.outliers, 3).positions, result.layout.positions)


def test_a_stated_start_and_end_count_as_watched(crossings):
    result = run(crossings, replace(PLAN, start=strait.at(-66), end=strait.at(100)))
    assert result.normal.total.mean == pytest.approx(1, rel=0.01)
    assert result.verdicts.duration == 28


def test_an_excluded_period_takes_its_crossings_with_it(crossings):
    result = run(crossings, replace(PLAN, excluded=as_periods((strait.at(80), strait.at(81)))))
    assert result.verdicts.duration == 22.5
    assert not result.verdicts.is_outlier.any()
    assert len(result.layout.positions) == 3


def test_a_test_period_with_no_crossing_still_gets_its_sensors(crossings):
    result = run(crossings, replace(PLAN, train_until=strait.at(95.4)))
    assert len(result.tested) == 0
    assert len(set(result.layout.positions)) == 3


@pytest.mark.parametrize("seed", range(4))
def test_each_observed_crossing_is_used_once_wherever_the_cut_falls(crossings, seed):
    # On a crossing itself, which belongs to the later period.
    cut = np.random.default_rng(seed).choice(crossings.times[5:])
    result = run(crossings, replace(PLAN, train_until=cut))
    assert result.tested.times[0] == cut
    np.testing.assert_array_equal(np.concatenate([result.trained.times, result.tested.times]), crossings.times)
    assert result.normal.duration + result.verdicts.duration == pytest.approx(crossings.duration)


def test_a_vessel_that_is_left_out_is_never_flagged(crossings):
    result = run(crossings, replace(PLAN, weigh_vessels=lambda vessels, hours: {"219900001": 0}))
    assert set(result.tested.vessels[result.verdicts.is_outlier]) == set(strait.STRAYS) - {"219900001"}


def test_hard_labels_count_the_flags_alone(crossings):
    result = run(
        crossings, replace(PLAN, method="second-order", labels="hard", placement={"objective": "second-order"})
    )
    assert result.outliers.events == pytest.approx(result.verdicts.is_outlier.sum() + 0.5)
    assert result.layout.objective == "second-order"


def test_synthetic_outliers_join_the_test_period_alone(crossings, result):
    simulation = partial(seacox.simulate, duration=2, outliers=6, centres=[3], start=strait.at(85), rng=1)
    mixed = run(crossings, replace(PLAN, synthetic=simulation))
    assert mixed.synthetic.sum() == simulation(mixed.normal).is_outlier.sum() > 0
    assert [vessel.startswith("synthetic") for vessel in mixed.tested.vessels] == mixed.synthetic.tolist()
    np.testing.assert_array_equal(mixed.tested.positions[~mixed.synthetic], result.tested.positions)
    assert (np.diff(mixed.tested.times) >= np.timedelta64(0, "s")).all()
    assert mixed.normal.total.mean == result.normal.total.mean


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"train_until": strait.at(-1)}, "before all the data.*2021-03-01T00:00:00Z to 2021-03-04T23:30:00Z"),
        ({"train_until": strait.at(-1), "start": strait.at(-9)}, "before all the data"),
        ({"train_until": strait.at(96)}, "after all the data"),
        ({"train_until": strait.at(96), "end": strait.at(200)}, "after all the data"),
        ({"train_until": strait.at(0.1)}, "no normal traffic to learn from"),
        ({"train_until": strait.at(33), "start": strait.at(31)}, "no observed time before"),
        ({"train_until": strait.at(33), "end": strait.at(35)}, "no observed time after"),
        ({"weigh_vessels": lambda vessels, hours: dict.fromkeys(vessels, 0)}, "every vessel .* is left out"),
    ],
)
def test_a_run_with_nothing_to_do_says_why(crossings, change, message):
    with pytest.raises(seacox.InputError, match=message):
        run(crossings, replace(PLAN, **change))
