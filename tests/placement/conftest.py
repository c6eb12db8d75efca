import numpy as np
import pytest

import seacox

GATE = (-76.23, 36.945), (-76.23, 36.99)


@pytest.fixture(scope="session")
def model():
    """Sixty events in two days, in two lanes of a 5 km gate."""
    rng = np.random.default_rng(0)
    positions = np.concatenate([rng.normal(1.5, 0.2, 36), rng.normal(3.4, 0.3, 20), rng.uniform(0, 4.9, 4)])
    return seacox.fit(positions, seacox.Line.between(*GATE, spacing=0.04), 48)


@pytest.fixture(scope="session")
def region():
    return seacox.Region.from_lonlat([(-76.25, 36.98), (-76.22, 36.98), (-76.22, 37.0), (-76.25, 37.0)], spacing=0.15)


@pytest.fixture(scope="session")
def region_model(region):
    events = np.clip(np.random.default_rng(0).normal((0.3, -0.2), 0.3, (80, 2)), -1, 1)
    return seacox.fit(events, region, 40, field=seacox.Matern(range=1.0, sigma=1.5))
