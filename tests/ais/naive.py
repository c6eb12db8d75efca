"""Made-up voyages, and the plain rule for crossings worked out slowly on the ellipsoid."""

from itertools import groupby, pairwise

import numpy as np
from pyproj import Geod

import seacox

GEOD = Geod(ellps="WGS84")
GATE = seacox.Line.between((-76.23, 36.945), (-76.23, 37.062))
GATE_TEXT = "-76.23,36.945,-76.23,37.062"
START = np.datetime64("2021-04-13T09:00:00")
SECOND = np.timedelta64(1, "s")


def place(km, metres_east):
    """A point beside the gate."""
    lon, lat, _ = GEOD.fwd(-76.23, 36.945, 0, 1000 * km)
    return tuple(round(angle, 6) for angle in GEOD.fwd(lon, lat, 90, metres_east)[:2])


def track(offsets, *, vessel=366990001, km=2.5, start=0, every=60):
    """Rows of (vessel, seconds, lon, lat), at these metres east of the gate."""
    return [(vessel, start + every * step, *place(km, offset)) for step, offset in enumerate(offsets)]


def voyage(**where):
    """It crosses eastwards 210 seconds after its start."""
    return track(range(-1050, 1051, 300), **where)


def wanderers(seed, *, centre=(-76.23, 37.0), vessels=12, reports=60, faults=False):
    """Random walks. With faults they also jump, fall silent, share numbers and report twice in a second."""
    rng, rows = np.random.default_rng(seed), []
    for vessel in range(vessels):
        lon, lat, _ = GEOD.fwd(*centre, rng.uniform(0, 360), rng.uniform(0, 4000))
        time, course = int(rng.integers(600)), rng.uniform(0, 360)
        for _ in range(reports):
            gap = int(
                rng.choice(
                    [0, 10, 60, 300, 2000] if faults else [60, 100, 2000], p=None if faults else [0.5, 0.47, 0.03]
                )
            )
            course += rng.normal(0, 50)
            lon, lat, _ = GEOD.fwd(lon, lat, course, rng.uniform(0, 7) * min(gap + 5, 120))
            time += gap
            error = rng.normal(0, 0.1) if faults and rng.random() < 0.05 else 0
            rows.append((366990000 + (vessel // 2 if faults else vessel), time, round(lon + error, 6), round(lat, 6)))
    return rows


def table(rows):
    lines = [f"{vessel},{START + seconds * SECOND},{lat},{lon}\n" for vessel, seconds, lon, lat in rows]
    return "MMSI,BaseDateTime,LAT,LON\n" + "".join(lines)


def found(result):
    """A result as sorted rows of (vessel, seconds, km, direction)."""
    seconds = (result.times - START) / SECOND
    return sorted(
        zip(result.vessels, seconds.tolist(), result.positions.tolist(), result.directions.tolist(), strict=True)
    )


def crossings(rows, vertices, max_gap=1800):
    """Every step that cuts a leg of the gate, found by halving along the step's own geodesic."""
    cuts, station = [], 0.0
    for start, end in pairwise(vertices):
        azimuth, _, length = GEOD.inv(*start, *end)
        for vessel, reports in groupby(sorted(rows), key=lambda row: row[0]):
            for (_, t0, *a), (_, t1, *b) in pairwise(reports):
                side = _beside(start, azimuth, a)[0]
                if t1 - t0 > max_gap or side == _beside(start, azimuth, b)[0]:
                    continue
                course, _, step = GEOD.inv(*a, *b)
                low, high = 0.0, 1.0
                for _ in range(30):
                    share = (low + high) / 2
                    now, along = _beside(start, azimuth, GEOD.fwd(*a, course, share * step)[:2])
                    low, high = (share, high) if now == side else (low, share)
                if 0 <= along <= length:
                    cuts.append((str(vessel), t0 + share * (t1 - t0), (station + along) / 1000, -1 if side else 1))
        station += length
    return sorted(cuts)


def _beside(start, azimuth, point):
    bearing, _, distance = GEOD.inv(*start, *point)
    turn = np.radians(bearing - azimuth)
    return np.sin(turn) > 0, distance * np.cos(turn)
