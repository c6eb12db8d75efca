"""An unattended program makes models without end. Each must go when it is dropped, not when the collector next runs."""

import gc
import weakref

import numpy as np
import pytest

import seacox

USES = {
    "summaries": lambda model: (model.total.sd, model.range, model.rate([2]).sd, model.sample([2], rng=0)),
    "update": lambda model: model.update([2], 1).total,
    "classify": lambda model: seacox.classify(model, [2], false_alarm=0.1),
    "algorithm 1": lambda model: seacox.classify(model, [2], method="exact"),
    "place": lambda model: seacox.evaluate(model, seacox.place(model, 2, horizon=24)),
}


@pytest.fixture
def no_collector():
    gc.disable()
    yield
    gc.enable()


def fitted():
    return seacox.fit(np.random.default_rng(0).normal(2, 0.3, 40), seacox.Line(5), 10)


@pytest.mark.parametrize("use", USES)
def test_a_model_is_in_no_cycle(no_collector, use):
    USES[use](fitted())  # An import can hold on to the frames that caused it.
    model = fitted()
    USES[use](model)
    alive = weakref.ref(model)
    del model
    assert alive() is None


def test_the_monitor_lets_go_of_earlier_rates(no_collector):
    monitor, earlier = seacox.Monitor(fitted()), []
    for hour in range(8):
        monitor.add(f"2021-01-04T{hour:02}:30", 2.0)
        earlier.append([weakref.ref(monitor.outlier_rate), weakref.ref(monitor.normal_rate)])
    assert [alive() for alive in earlier[4]] == [None, None]
