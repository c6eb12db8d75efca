import json

import numpy as np
import pytest

import seacox
from tests.inference.cases import SQUARE, lanes, patch

GATE = "-76.23,36.945,-76.23,37.062"


@pytest.fixture
def events(tmp_path):
    """144 crossings, one each half hour for three days. Vessel 7 makes a quarter of them."""
    times = np.datetime64("2021-03-01T00:10:00") + np.arange(144) * np.timedelta64(30, "m")
    rows = [f"{t}Z,{s:.4f},{100 + k if k % 4 else 7}" for k, (t, s) in enumerate(zip(times, lanes(144), strict=True))]
    (tmp_path / "events.csv").write_text("\n".join(["time,position_km,vessel", *rows, ""]))
    return tmp_path / "events.csv"


@pytest.fixture
def fit(cli, events, tmp_path):
    def run(*options, source=events):
        outcome = cli("fit", source, *options, "-o", tmp_path / "model.npz", "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out), seacox.load(tmp_path / "model.npz")

    return run


def test_the_command_gives_the_librarys_model(fit):
    summary, model = fit("--gate", GATE, "--spacing", 0.05)
    assert (summary["events"], summary["hours"], summary["repeat_crosser_share"]) == (144, 72, 0.25)
    expected = seacox.fit(lanes(144).round(4), model.domain, 72)
    assert len(model.domain.nodes) == 261
    np.testing.assert_allclose(model.rate([3, 7]).mean, expected.rate([3, 7]).mean)
    assert model.forecast is not None


def test_a_guessed_time_is_stated(cli, events, tmp_path):
    outcome = cli("fit", events, f"--gate={GATE}", "-o", tmp_path / "model.npz")
    assert outcome.out == ""
    assert "from 2021-03-01T00:00:00Z to 2021-03-04T00:00:00Z" in outcome.err
    assert "taken from the events" in outcome.err


def test_events_within_a_day_are_given_whole_hours(cli, tmp_path):
    rows = [f"2021-03-01T{clock}Z,2\n" for clock in ("09:20:00", "10:05:00", "11:40:00")]
    (path := tmp_path / "morning.csv").write_text("time,position_km\n" + "".join(rows))
    outcome = cli("fit", path, f"--gate={GATE}", "-o", tmp_path / "model.npz")
    assert "from 2021-03-01T09:00:00Z to 2021-03-01T12:00:00Z" in outcome.err


@pytest.mark.parametrize(
    ("options", "count", "hours"),
    [
        (["--start", "2021-03-02", "--end", "2021-03-05"], 96, 72),
        (["--end", "2021-03-02"], 48, 24),
        (["--start", "2021-03-01", "--duration", "1d"], 48, 24),
        (["--duration", "96"], 144, 96),
        (["--exclude", "2021-03-02/2021-03-03", "--exclude", "2021-03-02T12:00/2021-03-03T06:00"], 84, 42),
        (["--ignore-vessel", "7"], 108, 72),
        (["--repeat-crossers", "leave-out", "--vessel-weight", "7=0.5"], 126, 72),
    ],
)
def test_what_counts(fit, options, count, hours):
    _, model = fit("--length", 10, *options)
    assert (model.events, model.duration) == (count, hours)


def test_regions_from_a_table_and_from_geojson(fit, tmp_path):
    def write(name, header, rows):
        np.savetxt(tmp_path / name, rows, delimiter=",", header=header, comments="")
        return tmp_path / name

    options = ["--spacing", 0.5, "--duration", 2, "--range", 3, "--sigma", 2]
    _, in_km = fit("--region", write("ring.csv", "x,y", SQUARE), *options, source=write("xy.csv", "x,y", patch()))
    km_per_degree = np.array([111.3195, 110.5743])
    ring = (np.array([*SQUARE, SQUARE[0]]) * 1.001 - 0.002) / km_per_degree
    (tmp_path / "ring.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring.tolist()]}))
    source = write("lonlat.csv", "lon,lat", patch() / km_per_degree)
    _, on_earth = fit("--region", tmp_path / "ring.geojson", *options, source=source)
    centre = on_earth.domain.to_km([(1.5, 2.5) / km_per_degree])
    assert on_earth.rate(centre).mean == pytest.approx(in_km.rate([(1.5, 2.5)]).mean, rel=0.15)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "one of --gate, --length and --region"),
        (["--length", 10, "--gate", GATE], "one of --gate"),
        (["--length", 5], "beyond the 5 km line"),
        (["--length", 0], "length must be above zero"),
        (["--gate", "1,2,3"], "LON1,LAT1,LON2,LAT2"),
        (["--gate", "16,-120,17,-120"], "longitude first"),
        (["--length", 10, "--duration", 0], "above zero"),
        (["--length", 10, "--start", "2021-03-02", "--end", "2021-03-02"], "above zero"),
        (["--length", 10, "--start", "2022-03-02", "--end", "2022-03-03"], "none of the 144 events"),
        (["--length", 10, "--exclude", "2021-03-02"], "START/END"),
        (["--length", 10, "--exclude", "2021-01-01/2022-01-01"], "leaves no observed time"),
        (["--length", 10, "--vessel-weight", "0.5"], "ID=WEIGHT"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, events, tmp_path, options, cause):
    outcome = cli("fit", events, *options, "-o", tmp_path / "model.npz")
    assert outcome.status == 2
    assert cause in outcome.err
    assert list(tmp_path.iterdir()) == [events]


def test_events_without_times_need_a_duration(cli, tmp_path):
    (tmp_path / "bare.csv").write_text("position_km\n1\n2\n")
    outcome = cli("fit", tmp_path / "bare.csv", "--length", 3, "-o", tmp_path / "model.npz")
    assert outcome.status == 2
    assert "--duration" in outcome.err


SETTINGS = """
gate = [-76.23, 36.945, -76.23, 37.062]
spacing = 0.5
[fit]
spacing = 0.1
start = 2021-03-02T01:00:00+01:00
end = 2021-03-04
ignore_vessel = [7, 8]
[classify]
seed = 3
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_from_a_file_yield_to_the_command_line(fit, tmp_path, encoding):
    (tmp_path / "site.toml").write_text(SETTINGS, encoding=encoding)
    _, model = fit("--config", tmp_path / "site.toml", "--end", "2021-03-03")
    assert (model.events, model.duration, len(model.domain.nodes)) == (36, 24, 131)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[fit]\nspaceing = 1", "Did you mean 'spacing'"),
        ("sensros = 1", "Did you mean 'sensors'"),
        ("[fits]", "not a command"),
        ("spacing = true", "spacing"),
        ("spacing =", "not valid TOML"),
    ],
)
def test_bad_settings_are_named(cli, events, tmp_path, text, cause):
    (tmp_path / "site.toml").write_text(text)
    outcome = cli("fit", events, "--length", 10, "--config", tmp_path / "site.toml", "-o", tmp_path / "model.npz")
    assert outcome.status == 2
    assert cause in outcome.err
