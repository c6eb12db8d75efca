import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seacox import InputError
from seacox._counts import CountDistribution, CountForecast, learn_forecast
from seacox._times import HOUR, as_periods

MONDAY = np.datetime64("2021-03-01", "us")


def history(rates, seed=0, dispersion=0.0):
    """Event times and the observed period, for a rate in each hour."""
    random = np.random.default_rng(seed)
    if dispersion:
        rates = rates * random.gamma(1 / dispersion, dispersion, len(rates))
    hours = np.repeat(np.arange(len(rates)), random.poisson(rates))
    return MONDAY + (hours + random.random(len(hours))) * HOUR, as_periods((MONDAY, MONDAY + len(rates) * HOUR))


def learned(rates, **options):
    times, periods = history(rates, **options)
    return learn_forecast(times, None, periods)


def daily(hours):
    return 1 + 0.8 * np.sin(2 * np.pi * np.arange(hours) / 24)


def test_steady_traffic_is_flat_and_poisson():
    forecasts = [learned(np.full(168, 6.0), seed=seed) for seed in range(20)]
    assert sum(forecast.cycle == "none" for forecast in forecasts) >= 18
    assert np.median([forecast.dispersion() for forecast in forecasts]) < 0.02


def test_a_daily_rhythm_and_the_scatter_round_it_are_recovered():
    forecast = learned(10 * daily(24 * 60), dispersion=0.2)
    assert np.std(forecast.profile - daily(168)) < 0.08  # plain means of the 60 days would be about this far off
    assert forecast.dispersion() == pytest.approx(0.2, rel=0.2)
    assert forecast.dispersion(timed=False) > 0.5
    assert forecast.dispersion(24) < 0.04  # the hours' scatter is independent, so it averages out


def test_a_weekly_rhythm_needs_more_than_one_week():
    week = 8 * daily(168) * np.repeat([1, 1, 1, 1, 1, 0.25, 0.25], 24)
    assert learned(week).cycle == "daily"
    forecast = learned(np.tile(week, 4))
    assert forecast.cycle == "weekly"
    assert forecast.multiplier("2022-01-09", 24) / forecast.multiplier("2022-01-05", 24) == pytest.approx(
        0.25, abs=0.06
    )


def test_one_day_cannot_show_a_rhythm_so_its_swing_counts_as_scatter():
    forecast = learned(20 * daily(24))
    assert forecast.cycle == "none" and forecast.dispersion() > 0.25


def test_p_values_are_calibrated_on_new_hours():
    times, periods = history(8 * daily(168), dispersion=0.3)
    forecast = learn_forecast(times, None, periods)
    new = np.bincount((history(8 * daily(3000), 1, 0.3)[0] - MONDAY) // HOUR)
    means = len(times) / 168 * np.resize(forecast.profile, len(new))
    tails = np.array([CountDistribution(m, forecast.dispersion()).tails(n) for m, n in zip(means, new, strict=True)])
    assert 0.01 < (tails[:, 0] < 0.05).mean() < 0.07
    assert (tails[:, 1] < 0.05).mean() < 0.07


def test_unobserved_hours_are_not_learned_as_quiet_ones():
    times, _ = history(np.full(240, 10.0))
    mornings = as_periods([(MONDAY + day * 24 * HOUR, MONDAY + (day * 24 + 7.3) * HOUR) for day in range(10)])
    forecast = learn_forecast(times, None, mornings)
    assert forecast.cycle == "none" and forecast.dispersion() < 0.04


def test_an_event_of_no_weight_is_no_event():
    times, periods = history(5 * daily(100))
    kept = np.arange(len(times)) % 3 > 0
    weighted, thinned = learn_forecast(times, kept * 1.0, periods), learn_forecast(times[kept], None, periods)
    np.testing.assert_equal(weighted._to_arrays(), thinned._to_arrays())


@given(st.integers(-(10**6), 10**6), st.integers(1, 30_000))
def test_the_multiplier_is_the_profiles_mean_over_the_window(first_minute, minutes):
    forecast = CountForecast(np.random.default_rng(0).uniform(0.1, 2, 168), *np.ones((3, 1)))
    by_minute = forecast.profile[(first_minute + np.arange(minutes)) // 60 % 168]
    start = MONDAY + np.timedelta64(first_minute, "m")
    assert forecast.multiplier(start, minutes / 60) == pytest.approx(by_minute.mean())


@given(
    st.integers(0, 40), st.sampled_from([1e-6, 0.3, 30, 2000]), st.sampled_from([1e-6, 1, 1e6]), st.floats(1e-6, 1e6)
)
def test_any_history_gives_a_usable_forecast(events, hours, weight, window):
    times = MONDAY + np.random.default_rng(events).uniform(0, hours, events) * HOUR
    forecast = learn_forecast(times, np.full(events, weight), as_periods((MONDAY, MONDAY + hours * HOUR)))
    assert 0 < forecast.dispersion(window) < np.inf and 0 < forecast.multiplier(MONDAY, window) < np.inf
    assert forecast.multiplier(MONDAY, hours) == pytest.approx(1)


def test_a_forecast_survives_storage_and_a_damaged_one_is_refused():
    forecast = learned(5 * daily(100))
    for copy in (CountForecast._from_arrays(forecast._to_arrays()), pickle.loads(pickle.dumps(forecast))):
        np.testing.assert_equal(copy._to_arrays(), forecast._to_arrays())
    with pytest.raises(InputError, match="damaged"):
        CountForecast._from_arrays({**forecast._to_arrays(), "profile": np.ones(24)})


def test_a_history_of_centuries_is_refused():
    with pytest.raises(InputError, match="wrong time"):
        learn_forecast(np.array([MONDAY]), None, as_periods(("1900-01-01", "2022-01-01")))
