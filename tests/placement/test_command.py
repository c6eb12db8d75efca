import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

import seacox


@pytest.fixture
def run(model, region_model, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model.save("line.npz")
    region_model.save("region.npz")

    def call(text):
        done = cli("place", *text.split())
        assert done.status == 0, done.err
        return json.loads(done.out) if "--json" in text else done

    return call


def write(name, text):
    Path(name).write_text(text)


def polygon(west, south, east, north):
    return json.dumps(
        {"type": "Polygon", "coordinates": [[[west, south], [east, south], [east, north], [west, north]]]}
    )


def test_csv_goes_to_standard_output_with_longitudes_and_latitudes(run, model):
    done, layout = run("line.npz --sensors 3"), seacox.place(model, 3)
    rows = list(csv.DictReader(io.StringIO(done.out)))
    np.testing.assert_allclose([float(row["position_km"]) for row in rows], layout.positions)
    np.testing.assert_allclose([[float(row["lon"]), float(row["lat"])] for row in rows], layout.lonlat, atol=1e-7)
    printed = float(done.err.split("fewer than ")[1].split()[0].rstrip("."))
    assert 0.999 * layout.missed_lower_bound <= printed <= layout.missed_lower_bound


@pytest.mark.parametrize("name", ["line", "region"])
@pytest.mark.parametrize("ending", ["csv", "geojson"])
def test_a_written_layout_can_be_judged_moved_and_added_to(run, name, ending):
    common = f"{name}.npz --json --type short --type long,cost=2.5,scale=0.3 --site-spacing 0.2"
    planned = run(f"{common} --budget 3.5 --objective mean -o out.{ending}")
    assert {sensor["type"] for sensor in planned["sensors"]} == {"short", "long"}
    judged = run(f"{common} --evaluate out.{ending}")
    assert judged["expected_missed"] == pytest.approx(planned["expected_missed"], rel=1e-6)
    kept = run(f"{common} --current out.{ending} --budget 3.5 --objective mean")
    assert not any(sensor["is_new"] for sensor in kept["sensors"])
    more = run(f"{common} --existing out.{ending} --sensors 1 --objective mean")
    assert [sensor["is_new"] for sensor in more["sensors"]] == [False, False, True]


def test_geojson_is_points_in_degrees(run, model, tmp_path):
    run("line.npz --sensors 2 -o out.GeoJSON")
    seacox.place(model, 2).save("same.geojson")
    document = json.loads((tmp_path / "out.GeoJSON").read_text())
    assert document == json.loads((tmp_path / "same.geojson").read_text())
    coordinates = [feature["geometry"]["coordinates"] for feature in document["features"]]
    np.testing.assert_allclose(coordinates, seacox.place(model, 2).lonlat, atol=1e-7)


def test_sites_in_degrees_and_zones_of_both_kinds(run, model):
    lonlat = model.domain.to_lonlat([0.5, 1.5, 3.4, 4.0])
    write(
        "sites.csv", "Latitude;Longitude\n" + "".join(f"{y:.7f};{x + 1e-4:.7f}\n".replace(".", ",") for x, y in lonlat)
    )
    write("zone.geojson", polygon(-76.24, lonlat[2, 1] - 0.001, -76.22, lonlat[2, 1] + 0.001))
    planned = run("line.npz --sites sites.csv --forbid 1.4,1.6 --forbid zone.geojson --sensors 2 --json")
    assert sorted(planned["sensors_km"]) == pytest.approx([0.5, 4.0], abs=1e-4)


def test_each_detection_model(run, model):
    write("table.csv", "range_m,probability\n0,0.9\n400,0.1\n")
    write("mine.py", "def falling(distance):\n    return 0.9 - 2 * distance\n")
    table = seacox.TableDetection([0, 0.4], [0.9, 0.1])
    for options, detection in (
        ("--peak 0.5 --scale 0.1", seacox.GaussianDetection(0.5, 0.1)),
        ("--radius 0.3 --peak 0.9", seacox.DiscDetection(0.3, 0.9)),
        ("--range-table table.csv", table),
        ("--function mine.py:falling --reach 0.4", table),
    ):
        expected = seacox.place(model, 2, detection, horizon=3, failure=0.1).expected_missed
        planned = run(f"line.npz --sensors 2 --horizon 3h --failure 0.1 --json {options}")
        assert planned["expected_missed"] == pytest.approx(expected)


def test_weighted_points_the_fewest_sensors_and_the_detection_test(run):
    write("points.csv", "position_km,expected\n0,1\n5,2\n9,0.01\n")
    assert run("points.csv --points --min-void 0.9 --json -o out.csv")["sensors_km"] == [5, 0]
    write("events.csv", "position_km\n5\n9\n")
    assert "Monte Carlo test: 49" in run("points.csv --points --evaluate out.csv --events events.csv").out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("missing.npz", "missing.npz"),
        ("line.npz --sensors 5000", "more sensors"),
        ("line.npz --sensors 9 --min-spacing 1", "minimum spacing"),
        ("line.npz --radius 1 --scale 2", "different detection models"),
        ("line.npz --type cost=2", "--type is a name"),
        ("line.npz --type a,cost=much", "cost must be a finite number"),
        ("line.npz --function none.py:f --reach 1", "cannot run none.py"),
        ("line.npz --forbid 3", "FROM,TO"),
        ("region.npz --forbid 1,2", "stretch of a line"),
        ("line.npz --sites far.csv", "km from the line"),
        ("line.npz --sites zone.geojson", "not a GeoJSON collection of points"),
        ("line.npz --existing points.csv --type a --type b", "needs a column"),
        ("line.npz --evaluate points.csv --sensors 3", "as it stands"),
        ("line.npz line.npz", "need --tracks"),
        ("points.csv --points", "no place on the Earth"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(run, cli, tmp_path, text, message):
    write("far.csv", "lon,lat\n-76.0,36.96\n")
    write("points.csv", "position_km,expected\n1,1\n")
    write("zone.geojson", polygon(0, 0, 1, 1))
    done = cli("place", *text.split(), "-o", "out.geojson")
    assert done.status == 2
    assert message in done.err
    assert not (tmp_path / "out.geojson").exists()
