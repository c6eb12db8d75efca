from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seacox import InputError
from seacox._times import HOUR, as_periods, as_time, as_times, inside, period_hours, subtract_periods

NOON = np.datetime64("2020-06-04T12:00", "us")
IN_PARIS = datetime(2020, 6, 4, 14, tzinfo=timezone(timedelta(hours=2)))


@pytest.mark.parametrize(
    "values",
    [
        ["2020-06-04T12:00:00Z"],
        [" 2020-06-04 12:00 "],
        ["2020-06-04T08:00-04:00"],
        [b"2020-06-04t12:00z"],
        [IN_PARIS],
        [datetime(2020, 6, 4, 12)],
        np.array(["2020-06-04T12"], "datetime64[ns]"),
        pd.Series([IN_PARIS]),
        pd.Series(["2020-06-04T12:00Z"]),
        pl.Series([IN_PARIS]).dt.convert_time_zone("Europe/Paris"),
    ],
)
def test_every_spelling_of_a_time_is_the_same_moment(values):
    times = as_times(values)
    assert times.dtype == "datetime64[us]" and times.tolist() == [NOON.item()]


def test_a_date_is_its_midnight():
    assert as_time(date(2020, 6, 4), "start") == NOON - 12 * HOUR


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1591272000], "bare number"),
        ([1.5], "bare number"),
        (["1591272000"], "ISO 8601"),
        (["04/06/2020"], "ISO 8601"),
        (["today"], "ISO 8601"),
        ([None], "missing"),
        (pd.Series([IN_PARIS, None]), "missing"),
        (np.array(["NaT"], "datetime64[s]"), "missing"),
        (np.array([1591272000000000], "datetime64[s]"), "unit"),
        ([["2020-01-01"], []], "regular"),
    ],
)
def test_what_is_not_a_time_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        as_times(values)


@pytest.mark.parametrize("observed", [(NOON, NOON), (NOON, NOON - HOUR), NOON, (NOON, NOON, NOON)])
def test_what_is_not_a_period_is_refused(observed):
    with pytest.raises(InputError, match="observed"):
        as_periods(observed)


spans = st.lists(st.tuples(st.integers(0, 30), st.integers(1, 8)), max_size=6)


@given(spans, spans)
def test_periods_behave_as_sets_of_hours(watched, excluded):
    def both_ways(spans):
        periods = as_periods([(NOON + start * HOUR, NOON + (start + length) * HOUR) for start, length in spans])
        return periods, {hour for start, length in spans for hour in range(start, start + length)}

    (periods, hours), (gaps, missing) = both_ways(watched), both_ways(excluded)
    left = subtract_periods(periods, gaps)
    assert set(np.flatnonzero(inside(NOON + np.arange(40) * HOUR, left))) == hours - missing
    assert period_hours(left) == len(hours - missing)
    assert (np.diff(left.ravel()) > np.timedelta64(0, "s")).all()
