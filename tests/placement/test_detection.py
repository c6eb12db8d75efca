import math
import pickle
import sys

import numpy as np
import pytest

import seacox

POINTS = seacox.WeightedPoints(np.linspace(0, 3, 61), np.arange(61) % 7)
FUNCTIONS = {
    "numpy": lambda d: 0.98 * np.exp(-d * d / 0.05),
    "numbers only": lambda d: 0.98 * math.exp(-d * d / 0.05) if d < 5 else 0.0,
    "beyond numba": lambda d, model=seacox.GaussianDetection(): model(d),  # noqa: B008
}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("numba", [True, False])
def test_a_users_function_gives_the_built_in_result(monkeypatch, name, numba):
    if not numba:
        monkeypatch.setitem(sys.modules, "numba", None)
    own, usual = seacox.place(POINTS, 3, seacox.CustomDetection(FUNCTIONS[name], 1.1)), seacox.place(POINTS, 3)
    assert own.expected_missed == pytest.approx(usual.expected_missed)
    copy = pickle.loads(pickle.dumps(own))
    np.testing.assert_allclose(copy.detection_probability([0.3, 2]), own.detection_probability([0.3, 2]), atol=1e-5)


def test_numba_compiles_the_function_and_otherwise_it_gets_arrays(monkeypatch):
    pytest.importorskip("numba")
    called = []

    def function(distance):
        return 1 / (1 + distance)

    def watch(frame, event, _):
        if event == "call" and frame.f_code is function.__code__:
            called.append(np.size(frame.f_locals["distance"]))

    for installed in (True, False):
        detection = seacox.CustomDetection(function, 1)
        detection(0.5)
        sys.setprofile(watch)
        values = detection([0, 1, 2])
        sys.setprofile(None)
        assert values.tolist() == [1, 0.5, 0]
        assert called == ([] if installed else [2])
        monkeypatch.setitem(sys.modules, "numba", None)


def test_the_models_as_functions():
    assert seacox.GaussianDetection(0.5, 4)([0, -2]) == pytest.approx([0.5, 0.5 / math.e])
    assert seacox.DiscDetection(0.3, 0.9)([0.1 + 0.2, 0.31]).tolist() == [0.9, 0]
    assert seacox.TableDetection([2, 1], [0.2, 0.6])([0, 1.5, 2, 2.1]) == pytest.approx([0.6, 0.4, 0.2, 0])


def test_a_disc_on_a_flat_rate_detects_its_diameter():
    flat = seacox.fit(np.linspace(0, 10, 50), seacox.Line(10), 1, field=seacox.Matern(10, 1e-3))
    layout = seacox.place(flat, 3, seacox.DiscDetection(0.73))
    assert layout.gain_curve[-1] / layout.expected_total == pytest.approx(0.438, rel=0.005)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: seacox.GaussianDetection(peak=1.2), "peak must lie between 0 and 1"),
        (lambda: seacox.GaussianDetection(scale=0), "scale must be above zero"),
        (lambda: seacox.DiscDetection(1e300), "radius must lie between"),
        (lambda: seacox.TableDetection([0, 1], [95, 10]), "gives 95 at 0 km.*percentages"),
        (lambda: seacox.TableDetection([1, 1], [0.5, 0.4]), "stands twice"),
        (lambda: seacox.TableDetection([1, 2], [0.5]), "one probability for each"),
        (lambda: seacox.TableDetection([-1, 2], [0.5, 0]), "not be negative"),
        (lambda: seacox.CustomDetection(3, 1), "function must take"),
        (lambda: seacox.CustomDetection(lambda d: 1.5 - d, 1), r"gives 1.5 at 0 km.*\[0, 1\]"),
        (lambda: seacox.CustomDetection(lambda d: 0.5 - d, 1), "gives -0.5 at 1 km"),
        (lambda: seacox.CustomDetection(lambda d: np.sqrt(0.5 - d), 1), "gives nan"),
        (lambda: seacox.CustomDetection(lambda d: d.speed, 1), "function failed.*speed"),
        (lambda: lambda d: 0.5, "CustomDetection.function, reach"),
        (lambda: seacox.SensorType(seacox.DiscDetection(1), cost=0), "cost must be above zero"),
        (lambda: [seacox.SensorType(seacox.DiscDetection(r), name="a") for r in (1, 2)], "name of its own"),
    ],
)
def test_a_bad_detection_model_is_named(monkeypatch, make, message):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(seacox.InputError, match=message):
        seacox.place(POINTS, 2, make())
