"""The job of an edge computer, as a program of its own: fit, classify and place on a line, with NumPy alone."""

import numpy as np

import seacox

# 87 crossings in two lanes, as many as the Norfolk gate has in three days.
normal = np.concatenate([np.linspace(1.6, 2.8, 65), np.linspace(6.0, 7.0, 22)])
model = seacox.fit(normal, seacox.Line(12.984, spacing=0.05), duration=72)
result = seacox.classify(model, [2.2, 11.5], duration=1)
layout = seacox.place(model, sensors=7)

assert result.probability[0] < result.probability[1], "the crossing outside the lanes should be the stranger one"
assert len(layout.positions) == 7 and layout.expected_missed < model.total.mean / 2
