import numpy as np
import pytest

import seacox
from tests.monitor.feeds import GATE, START, lane_events


@pytest.fixture(scope="session")
def model():
    """Six ships an hour in a lane at 2 km on a gate of about 5.6 km, with no daily rhythm."""
    times, positions = lane_events(500, seed=1)
    line = seacox.Line.between(*GATE, spacing=0.1)
    period = START, START + np.timedelta64(500, "h")
    return seacox.fit(positions, line, field=seacox.Matern(1.5, 2.0), times=times, observed=period)


@pytest.fixture(scope="session")
def model_file(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "normal.npz"
    model.save(path)
    return path


@pytest.fixture
def run(cli, model_file, tmp_path):
    """`seacox monitor` on the model, with a state folder of the test's own."""

    def run(*arguments, state="state"):
        return cli("monitor", model_file, *arguments, "--state", tmp_path / state, "--sensors", 2)

    return run


@pytest.fixture
def history(cli, tmp_path):
    return lambda state="state": cli("monitor", "--state", tmp_path / state, "--history").out
