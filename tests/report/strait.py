"""Made-up AIS with a known answer: one lane, a few strays on the last day, and a moored ship that shows an outage."""

import csv

import numpy as np

import seacox

GATE = "10,55,10,55.05"  # 5.57 km, from south to north
START = np.datetime64("2021-03-01T00:00:00")
TRAIN_UNTIL = "2021-03-04"
LANE_KM, STRAY_KM = 1.5, 4.5
OUTAGE = 30, 36  # hours after the start
LAST_HOUR = 95.5
STRAYS = {  # each crosses eastwards at about hour 80
    "219900001": "<script>alert(1)</script>",
    "219900002": "=HYPERLINK(1)",
    "219900003": r"$\frac{ & SONS$",
    "219900004": "{{ 7 * 7 }}",
    "219900005": "ÆRØ",
}


def gate():
    return seacox.Line.between((10, 55), (10, 55.05))


def at(hours):
    return START + np.timedelta64(round(hours * 3600), "s")


def lane_hours():
    """A ship every half hour, but none within the outage."""
    hours = np.arange(0.25, LAST_HOUR, 0.5)
    return hours[(hours < OUTAGE[0]) | (hours > OUTAGE[1])]


def write(path, strays=STRAYS):
    random = np.random.default_rng(0)
    voyages = [(str(219000000 + n), "", hour, random.normal(LANE_KM, 0.15)) for n, hour in enumerate(lane_hours())]
    voyages += [(*stray, 80.1 + n / 10, STRAY_KM + n / 50) for n, stray in enumerate(strays.items())]
    with path.open("w", newline="", encoding="utf-8") as stream:
        rows = csv.writer(stream)
        rows.writerow(["MMSI", "BaseDateTime", "LAT", "LON", "VesselName"])
        for vessel, name, hour, km in voyages:
            for step in (-1.5, -0.5, 0.5, 1.5):
                rows.writerow([vessel, at(hour + step / 30), f"{55 + km / 111.32:.6f}", f"{10 + step / 100:.4f}", name])
        for hour in np.arange(LAST_HOUR * 12 + 1) / 12:
            if not OUTAGE[0] < hour < OUTAGE[1]:
                rows.writerow(["219800000", at(hour), "55.02", "10.02", "MOORED"])
    return path
