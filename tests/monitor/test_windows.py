"""Which window an event lands in, when windows close, and what becomes of late events, wild times and silence."""

import pickle
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seacox
from tests.monitor.feeds import START, at, lane_events, merged


def replay(model, times, positions=None, **options):
    monitor = seacox.Monitor(model, **{"sensors": 0} | options)
    return monitor.add(times, np.full(len(times), 2.0) if positions is None else positions) + monitor.finish()


def test_every_window_is_recorded_with_the_events_that_fall_in_it(model):
    records = replay(model, at([0.1, 0.9, 1.0, 3.5]))
    assert [(r.window_start[11:], r.events) for r in records] == [
        ("00:00:00Z", 2),
        ("01:00:00Z", 1),
        ("02:00:00Z", 0),
        ("03:00:00Z", 1),
    ]
    assert {r.feed for r in records} == {"live"}


def test_counts_are_judged_as_classify_judges_them(model):
    times, positions = lane_events(5, seed=2)
    for hour, record in enumerate(replay(model, times, positions, normal_half_life=np.inf)):
        batch = seacox.classify(model, positions[(times >= at(hour)) & (times < at(hour + 1))], start=at(hour))
        assert record.excess_p_value == pytest.approx(batch.excess_p_value, rel=1e-5)
        assert record.deficit_p_value == pytest.approx(batch.deficit_p_value, rel=1e-5)


def test_a_window_waits_for_its_grace_and_later_events_are_counted(model):
    monitor = seacox.Monitor(model, sensors=0, grace=0.25)
    assert monitor.add(at([0.2, 0.5, 1.2, 0.9]), [2, 2, 2, 2]) == []
    (first,) = monitor.add(at(1.25), 2)
    monitor.add(at([0.95, 0.1]), [2, 2])
    (second,) = monitor.finish()
    assert (first.events, first.late, second.events, second.late) == (3, 0, 2, 2)


@given(st.integers(0, 10_000))
def test_disorder_within_the_grace_changes_nothing(model, seed):
    times, positions = lane_events(4, seed)
    delays = np.random.default_rng(seed).integers(0, 600, len(times)).astype("timedelta64[s]")
    order = np.argsort(times + delays)
    assert replay(model, times[order], positions[order]) == replay(model, times, positions)


@given(st.lists(st.floats(0, 12) | st.sampled_from([-1e5, 5e3, 4e5]), min_size=1, max_size=25))
def test_every_event_is_accounted_for_in_any_order(model, hours):
    monitor = seacox.Monitor(model, sensors=0)
    records = monitor.add(at(hours), np.full(len(hours), 2.0)) + monitor.finish()
    totals = monitor._timeline.totals
    assert sum(r.events for r in records) + totals["late"] + totals["wild"] == len(hours)
    assert all(a.window_end == b.window_start for a, b in pairwise(records))


@pytest.mark.parametrize("year", ["1970", "2022", "2099"])
@pytest.mark.parametrize("place", [0, 1, 20, -1])
def test_one_wild_time_changes_no_window(model, year, place):
    times, _ = lane_events(8, seed=3)
    spoiled = np.insert(times, len(times) if place < 0 else place, np.datetime64(year))
    assert [(r.window_start, r.events) for r in replay(model, spoiled)] == [
        (r.window_start, r.events) for r in replay(model, times)
    ]


def test_a_short_run_of_wild_times_is_counted_and_dropped(model):
    times, _ = lane_events(8, seed=3)
    records = replay(model, np.insert(times, 20, at(1e5 + np.arange(4) / 60)))
    assert (len(records), sum(r.wild for r in records), sum(r.events for r in records)) == (8, 4, len(times))


def test_an_event_that_comes_hours_early_waits_for_its_window(model):
    times, _ = lane_events(12, seed=4)
    assert replay(model, np.insert(times[:-1], 5, times[-1])) == replay(model, times)


def test_a_dead_feed_is_reported_and_nothing_is_learned_from_it(model):
    times, positions = merged(lane_events(5, seed=5), lane_events(5, seed=6, since=35))
    records = replay(model, times, positions)
    dead = records[5:35]
    assert len(records) == 40
    assert {(r.feed, r.alarm_reasons, r.observed_hours) for r in dead} == {("dead", ("dead-feed",), 0)}
    assert {(r.normal_per_hour, r.outliers_per_hour) for r in records[4:35]} == {
        (records[4].normal_per_hour, records[4].outliers_per_hour)
    }
    assert records[4].feed == records[35].feed == "partial"


def test_a_feed_that_dies_while_the_clock_runs_is_not_learned_as_an_empty_sea(model):
    monitor = seacox.Monitor(model, sensors=0)
    records = monitor.add(*lane_events(3, seed=7))
    for hour in range(4, 20):
        records += monitor.advance(at(hour))
    assert [r.feed for r in records[-10:]] == ["dead"] * 10
    # The first empty windows could still have been quiet ones, so they are held back, not learned.
    assert records[3].feed == "live"
    assert len({(r.normal_per_hour, r.outliers_per_hour) for r in records[2:]}) == 1


def test_a_quiet_spell_is_learned_once_it_has_ended(model):
    times = at([0.1, 0.5, 3.4, 3.6])
    monitor = seacox.Monitor(model, sensors=0)
    monitor.add(times[:2], [2, 2])
    assert len(monitor.advance(at(3.3))) == 3
    monitor.add(times[2:], [2, 2])
    (last,) = monitor.finish()
    assert last.normal_per_hour == pytest.approx(replay(model, times)[-1].normal_per_hour, rel=1e-3)
    assert last.normal_per_hour < 0.99 * model.total.mean


def test_an_empty_sea_that_is_vouched_for_is_a_deficit(model):
    monitor = seacox.Monitor(model, sensors=0, window=4, grace=0)
    monitor.advance(START)
    assert {(r.feed, r.alarm_reasons) for r in monitor.advance(at(24), alive=True)} == {("live", ("deficit",))}


def test_a_set_silence_replaces_the_rule_by_the_rate(model):
    feeds = Counter(r.feed for r in replay(model, at([0.1, 0.5, 3.4, 3.6]), silence=2))
    assert feeds == {"dead": 2, "partial": 2}


def test_a_year_of_silence_is_one_record(model):
    records = replay(model, *merged(lane_events(3, seed=8), lane_events(3, seed=9, since=8760)))
    assert [r.feed for r in records].count("dead") == 1
    assert len(records) == 7
    assert (records[3].window_start, records[3].window_end) == ("2021-01-04T03:00:00Z", "2022-01-04T00:00:00Z")


def test_one_wild_reading_of_the_callers_clock_closes_nothing(model):
    monitor = seacox.Monitor(model, sensors=0)
    monitor.add(at([0.1, 0.2]), [2, 2])
    assert monitor.advance("2099-01-01") == []
    assert len(monitor.advance(at(1.5))) == 1


def test_records_are_immutable_and_pickle(model):
    (record,) = replay(model, at([0.1, 0.2]), [2.0, 5.3], sensors=2)
    assert pickle.loads(pickle.dumps(record)) == record == type(record)._from_json(record.to_json())
    assert repr(record) == "WindowRecord(2021-01-04T00:00:00Z: 2 events, 1 flagged, alarm: outliers)"
    with pytest.raises(AttributeError):
        record.events = 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 0}, "window must be above zero"),
        ({"window": 1e-9}, "at least 0.1 s"),
        ({"grace": 1e9}, "at most a year"),
        ({"loop": "hard"}, "loop must be one of"),
        ({"explorers": 1}, "need partial observation"),
        ({"observation": "partial", "explorers": 8}, "some of the 7 sensors"),
        ({"sensors": 3, "candidates": [1, 2]}, "more sensors"),
        ({"half_life": float("nan")}, "half_life must be a finite number"),
        ({"normal_half_life": 1e300}, "at most a century"),
        ({"detection": [seacox.GaussianDetection(), seacox.DiscDetection(1)]}, "one type of sensor"),
    ],
)
def test_bad_settings_are_refused_before_a_state_is_made(model, tmp_path, options, message):
    with pytest.raises(seacox.InputError, match=message):
        seacox.Monitor(model, tmp_path / "state", **options)
    assert not (tmp_path / "state").exists()


def test_a_bad_event_is_refused_with_its_whole_call(model):
    monitor = seacox.Monitor(model, sensors=0)
    with pytest.raises(seacox.InputError, match="beyond the"):
        monitor.add(at([0.1, 0.2]), [2, 2000])
    with pytest.raises(seacox.InputError, match="2 positions but 1 times"):
        monitor.add(at(0.1), [2, 2])
    assert monitor.finish() == []
