"""Geometry and cleaning."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seacox
from tests.ais import naive
from tests.ais.naive import GATE, found, track, voyage, wanderers

BYSTANDER = voyage(vessel=211000000, km=9)


@pytest.mark.parametrize(
    ("vertices", "centre"),
    [
        ([(-76.23, 36.98), (-76.22, 37.02)], (-76.23, 37.0)),
        ([(-76.25, 36.98), (-76.22, 37.0), (-76.25, 37.003), (-76.2, 37.03)], (-76.23, 37.0)),
        ([(179.97, -16.81), (-179.97, -16.79)], (180, -16.8)),
        ([(0, 89.97), (170, 89.97)], (90, 89.99)),
        ([(-10, 60), (10, 60)], (0, 60.379)),
    ],
    ids=["straight", "bent", "antimeridian", "pole", "1,100 km"],
)
def test_matches_the_plain_rule_on_the_ellipsoid(cross, vertices, centre):
    rows = wanderers(1, centre=centre, vessels=60)
    ours, expected = found(cross(rows, seacox.Line.between(*vertices), min_offset_m=0)), naive.crossings(rows, vertices)
    assert len(expected) > 15
    assert [(row[0], row[3]) for row in ours] == [(row[0], row[3]) for row in expected]
    np.testing.assert_allclose([row[1] for row in ours], [row[1] for row in expected], atol=0.6)
    np.testing.assert_allclose([row[2] for row in ours], [row[2] for row in expected], atol=0.001)


@given(seed=st.integers(0, 10**6), files=st.integers(1, 5), copies=st.floats(0, 2))
def test_order_duplicates_and_files_change_nothing(cross, seed, files, copies):
    rows, rng = wanderers(seed, vessels=8, reports=40, faults=True) + BYSTANDER, np.random.default_rng(seed)
    more = rows + [rows[index] for index in rng.integers(len(rows), size=int(copies * len(rows)))]
    parts = [naive.table([more[index] for index in part]) for part in np.array_split(rng.permutation(len(more)), files)]
    clean, mixed = cross(rows), seacox.crossings(map(io.StringIO, parts), GATE)
    assert found(mixed) == found(clean)
    assert mixed.rows_read == len(more)
    np.testing.assert_array_equal(mixed.outages, clean.outages)


@pytest.mark.parametrize(
    ("offsets", "every", "directions"),
    [
        ([-300, -20, 10, -10, 15, -5, 20, 300], 60, [1]),
        ([-300, -20, 20, -20, -300], 60, []),
        ([-300, 60, -300], 60, [1, -1]),
        ([-300, 0, 0, 300], 60, [1]),
        (list(range(-70, 71, 2)), 10, [1]),
        ([-10, 10, 300], 60, []),
        ([-300, -300, 2500, -300, -300], 180, []),
        ([-300, -300, 2500, -300], 900, [1, -1]),
        ([20_000, -300, -290, -280], 60, []),
        ([-300, -290, 20_000], 60, []),
        ([-300, 20_000, 20_010, -290, 300], 60, [1]),
        ([-2100, -700, 700, 2100], 60, [1]),
        ([-5000, 5000], 1800, [1]),
        ([-5000, 5000], 1801, []),
    ],
    ids=[
        *("dithers across", "dithers and returns", "turns beyond", "stops on it", "creeps", "starts on it"),
        *("spike at a possible speed", "slow round trip", "first is a jump", "last is a jump", "two jumps"),
        *("45 knots", "longest gap", "too long a gap"),
    ],
)
def test_cleaning(cross, offsets, every, directions):
    result = cross(track(offsets, every=every) + BYSTANDER)
    assert result.directions[result.vessels == "366990001"].tolist() == directions


def test_jump_after_a_silence(cross):
    rows = track([-300]) + track([20_000, -310, -320], start=1200) + BYSTANDER
    result = cross(rows)
    assert (len(result), result.dropped) == (1, {"jump": 1})


def test_both_vessels_that_share_a_number_cross(cross):
    np.testing.assert_allclose(cross(voyage(km=1) + voyage(km=11, start=20)).positions, [1, 11], atol=0.001)


def test_one_step_cuts_both_arms_of_a_bend(cross):
    gate = seacox.Line.between(naive.place(0, -400), naive.place(5, 0), naive.place(0, 400))
    assert cross(track([-450, 450], every=120), gate).directions.tolist() == [1, -1]


@pytest.mark.parametrize("vertices", [[(10, -0.03), (10, 0.03)], [(9.99, -0.03), (10, 0), (9.99, 0.03)]])
def test_report_on_a_joint_crosses_once(cross, vertices):
    rows = [(1, 60 * step, lon, 0) for step, lon in enumerate([9.997, 10, 10.003])]
    assert len(cross(rows, seacox.Line.between(*vertices), min_offset_m=0)) == 1


@pytest.mark.parametrize(
    ("column", "number", "is_vessel"),
    [
        ("MMSI", 992191234, False),
        ("MMSI", "002190099", False),
        ("MMSI", 970123456, False),
        ("IMO", 7702774, True),
        ("MMSI", 111111111, True),
    ],
)
def test_stations(cross, column, number, is_vessel):
    assert len(cross(naive.table(voyage(vessel=number) + BYSTANDER).replace("MMSI", column))) == 1 + is_vessel


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({"vessel_types": "cargo"}, "1"),
        ({"vessel_types": ["80-89,tug"]}, "23"),
        ({"min_length_m": 100}, "12"),
        ({"max_length_m": 200}, "13"),
        ({"direction": -1}, "4"),
    ],
)
def test_filters(cross, settings, kept):
    lines = ["mmsi,time,lat,lon,Ship type,Length"]
    for vessel, particulars in enumerate(["71,150", "Tanker,250", "52,30", "Undefined,"], 1):
        rows = track([300, -300], vessel=4) if vessel == 4 else voyage(vessel=vessel)
        *early, last = naive.table(rows).splitlines()[1:]
        lines += [f"{line},," for line in early] + [f"{last},{particulars}"]
    result = cross("\n".join(lines), **settings)
    assert "".join(sorted(result.vessels)) == kept
    assert sum(result.left_out.values()) == 4 - len(kept)


def test_each_of_several_gates_gives_what_it_does_alone(cross):
    rows = wanderers(3, faults=True) + [(vessel + 50, *rest) for vessel, *rest in wanderers(4, centre=(5, 55))]
    gates = [GATE, seacox.Line.between((5, 54.9), (5, 55.1)), seacox.Line.between((100, 0), (101, 0))]
    *crossed, empty = cross(rows, gates)
    assert len(empty) == 0
    assert [result._summary() for result in crossed] == [cross(rows, gate)._summary() for gate in gates[:2]]
    assert [found(result) for result in crossed] == [found(cross(rows, gate)) for gate in gates[:2]]


@pytest.mark.parametrize("gate", [seacox.Line(5), (-76, 36, -76, 37), "gate", None, []])
def test_gate_must_be_on_the_earth(cross, gate):
    with pytest.raises(seacox.InputError, match="gate"):
        cross(voyage(), gate)
