"""Draw the README's picture from the demo's run: python tools/readme_picture.py docs/report.png"""

import sys
from pathlib import Path

import seacox
from seacox._cli.demo import demo_plan
from seacox._cli.sample import NORFOLK_GATE, NORFOLK_SAMPLE
from seacox._pipeline import run
from seacox._report.canvas import picture

gate = seacox.Line.between(*NORFOLK_GATE)
result = run(seacox.crossings(NORFOLK_SAMPLE, gate, density=True), demo_plan(gate, seed=0))


def draw(figure):
    left, middle, right = figure.subplots(1, 3, width_ratios=(0.9, 1, 1), gridspec_kw={"wspace": 0.06})
    seacox.plot.traffic(left, result.crossings)
    seacox.plot.outliers(middle, result.verdicts, times=result.tested.times, synthetic=result.synthetic)
    seacox.plot.sensors(right, result.layout, result.outliers)
    left.set_title("Real traffic off Norfolk")
    middle.set_title("Crossings that do not fit")
    right.set_title("Sensors for real and synthetic outliers")


Path(sys.argv[1]).write_bytes(picture(draw, (13.4, 3.9), "png", dpi=110))
