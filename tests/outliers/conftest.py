import numpy as np
import pytest

import seacox

START = np.datetime64("2021-03-01T00:00", "us")
HOUR = np.timedelta64(3600, "s")


def lanes(count, random):
    """Two shipping lanes on a 10 km line."""
    return np.where(random.random(count) < 0.7, random.normal(3, 0.25, count), random.normal(7, 0.2, count))


@pytest.fixture(scope="session")
def model():
    """Five ships an hour."""
    return seacox.fit(lanes(500, np.random.default_rng(0)), seacox.Line(10, spacing=0.05), 100)


@pytest.fixture(scope="session")
def timed_model():
    """Ten days with 12 ships an hour from 08:00 to 20:00, and one an hour at night."""
    random = np.random.default_rng(1)
    hours = np.arange(240)
    hours = np.repeat(hours, random.poisson(np.where((hours % 24 >= 8) & (hours % 24 < 20), 12, 1)))
    times = START + (hours + random.random(len(hours))) * HOUR
    line = seacox.Line(10, spacing=0.05)
    return seacox.fit(lanes(len(times), random), line, times=times, observed=(START, START + 240 * HOUR))


@pytest.fixture(scope="session")
def region_model():
    """Ten ships an hour round (1, 1), in an L-shaped region."""
    region = seacox.Region([(0, 0), (4, 0), (4, 2), (2, 2), (2, 4), (0, 4)], spacing=0.15)
    points = np.random.default_rng(2).normal(1, 0.25, (300, 2)).clip(0.01, 1.99)
    return seacox.fit(points, region, 30, field=seacox.Matern(range=1.5, sigma=2))
