import gzip

import numpy as np
import pytest

from tests.ais import naive
from tests.ais.naive import track, voyage

HOUR = 3600


def traffic(days, per_hour, *, night=(0, 0), seed=0):
    """Passing vessels and nothing else, with none in the night's hours after the start."""
    rng, shape = np.random.default_rng(seed), voyage()
    starts = rng.integers(days * 24 * HOUR, size=int(days * 24 * per_hour))
    starts = [start for start in starts.tolist() if not night[0] <= start / HOUR % 24 < night[1]]
    return [(200_000_000 + start, start + time, lon, lat) for start in starts for _, time, lon, lat in shape]


def without(rows, start, end):
    return [row for row in rows if not start * HOUR <= row[1] < end * HOUR]


def hours(periods):
    return ((periods - naive.START) / np.timedelta64(1, "h")).ravel().tolist()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("days", "per_hour", "night"),
    [(7, 0.2, (0, 0)), (4, 4, (0, 0)), (5, 2, (12, 22)), (2, 4, (12, 22)), (1, 4, (12, 20))],
)
def test_sparse_traffic_and_quiet_nights_are_not_outages(cross, days, per_hour, night, seed):
    assert hours(cross(traffic(days, per_hour, night=night, seed=seed)).outages) == []


def test_outage_in_sparse_traffic(cross):
    result = cross(without(traffic(4, 4), 30, 42))
    assert hours(result.outages) == pytest.approx([30, 42], abs=1)
    assert result.duration == pytest.approx(96 - 12, abs=2)


def test_traffic_further_off_shows_that_the_receiver_works(cross):
    far = [(7, time, -70.0, 37.0) for time in range(0, 96 * HOUR, 300)]
    assert hours(cross(without(traffic(4, 4), 30, 42) + far).outages) == []


def test_a_buoy_shows_a_short_outage(cross):
    buoy = track([900] * 100, vessel=993661000, every=180)
    assert hours(cross(voyage() + without(buoy, 2, 2.25)).outages) == pytest.approx([1.95, 2.25])


def test_hourly_samples_are_not_outages(cross):
    fleet = [row for vessel in range(8) for row in track([-900, 900] * 24, vessel=vessel + 1, every=HOUR)]
    assert hours(cross(without(fleet, 20, 30), max_gap_minutes=60).outages) == [19, 30]


def test_a_fixed_rule(cross):
    rows = voyage() + voyage(start=2 * HOUR, vessel=2)
    assert (len(cross(rows).outages), len(cross(rows).quiet)) == (0, 1)
    assert hours(cross(rows, outage_minutes=60).outages) == pytest.approx([7 / 60, 2])


def test_cuts_in_real_traffic_are_found_by_day_and_night(cross, shared):
    cuts = ("2020-06-04T15", "2020-06-05T06", "2020-06-06T04", "2020-06-06T05")
    with gzip.open(shared / "ais/norfolk_2020-06-04_06.csv.gz", "rt") as lines:
        result = cross("".join(line for line in lines if not line[10:].startswith(cuts)))
    lengths = np.diff(result.outages).ravel() / np.timedelta64(1, "h")
    assert lengths.tolist() == pytest.approx([6, 1, 1, 2], abs=0.1)
