"""report.html: one file, with its pictures and styles inside, and no scripts."""

import base64
from collections.abc import Callable
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np

from seacox._ais import reports
from seacox._counts import repeat_crossers
from seacox._domain import geodesy
from seacox._pipeline import Run
from seacox._placement.export import sensor_columns
from seacox._report import canvas, flags, layouts, rates, style, traffic, wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40  # in any table
_CHART, _MAP = (5.2, 3.7), (5.2, 4.4)  # inches: small, so that their text can be read on a phone
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_MEANINGS = {
    reports.FAR: "too far away to cross it before the next report",
    reports.JUMP: "a position that the vessel could not have reached",
    reports.NOT_A_VESSEL: "aircraft, buoys and base stations",
    reports.OTHER_MESSAGE: "such as a vessel's name and size",
    "jitter": "the vessel did not get clear of the gate on both sides; see --min-offset",
}


def page(run: Run, summary: wording.Figures) -> str:
    from jinja2 import Environment, StrictUndefined

    # Every value is escaped, so names from the input stay text.
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(counted=wording.counted, rough=wording.rough, when=wording.when, percent=style.percent)
    template, css = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.css"))
    sensors = sensor_columns(run.layout)
    return environment.from_string(template).render(
        summary,
        css=css,
        answer=wording.answer(summary),
        pictures=_pictures(run),
        flagged=_flagged(run),
        highest_probability=run.verdicts.probability.max(initial=0),
        sensors=[dict(zip(sensors, row, strict=True)) for row in zip(*sensors.values(), strict=True)],
        detection=repr(run.layout.types[0].detection),
        rhythm="none" if run.normal.forecast is None else run.normal.forecast.cycle,
        repeats=repeat_crossers(np.asarray(run.trained.vessels), run.normal.duration),
        weighted_vessels=len(run.normal._vessel_weights),
        meanings=_MEANINGS,
        most_rows=MOST_ROWS,
    )


def _pictures(run: Run) -> dict[str, str]:
    def classified(ax: "Axes") -> None:
        flags.outliers(ax, run.verdicts, times=run.tested.times, synthetic=run.synthetic)
        ax.set_xlim(run.testing[0, 0], run.testing[-1, 1])

    def picture(draw: Callable[["Axes"], None], inches: tuple[float, float] = _CHART, *, mark: bool = False) -> str:
        def on_figure(figure: Any) -> None:
            draw(ax := figure.subplots())
            if mark and run.plan.synthetic is not None:
                style.mark_synthetic(ax)

        return "data:image/svg+xml;base64," + base64.b64encode(canvas.picture(on_figure, inches, "svg")).decode()

    return {
        "traffic": picture(lambda ax: traffic.traffic(ax, run.crossings), _MAP),
        "rate": picture(lambda ax: rates.rate(ax, run.normal, events=run.trained.positions), _MAP),
        "outliers": picture(classified),
        "counts": picture(lambda ax: flags.counts(ax, run.verdicts, synthetic=run.synthetic)),
        "sensors": picture(lambda ax: layouts.sensors(ax, run.layout, run.outliers), mark=True),
        "gain": picture(lambda ax: layouts.gain(ax, run.extended, chosen=run.plan.sensors), mark=True),
    }


def _flagged(run: Run) -> list[dict[str, Any]]:
    """The most probable of the flagged events, real ones first and then in order of time."""
    verdicts, events, gate = run.verdicts, run.tested, run.crossings.gate
    rows = np.flatnonzero(verdicts.is_outlier)
    rows = rows[np.lexsort((-verdicts.probability[rows], run.synthetic[rows]))[:MOST_ROWS]]
    rows = rows[np.lexsort((rows, run.synthetic[rows]))]
    azimuths, names = geodesy.legs(np.asarray(gate.vertices))[0], run.crossings.names
    times, vessels, directions = map(np.asarray, (events.times, events.vessels, events.directions))

    def towards(row: int) -> str:
        """The side of the gate on which the vessel came out."""
        leg = np.searchsorted(np.asarray(gate._stations)[1:-1], events.positions[row])
        return _COMPASS[round((azimuths[leg] + 90 * int(directions[row])) / 45) % 8] if directions[row] else ""

    return [
        {
            "time": times[row],
            "vessel": vessels[row],
            "name": names.get(vessels[row], ""),
            "synthetic": run.synthetic[row],
            "km": events.positions[row],
            "towards": towards(row),
            "probability": verdicts.probability[row],
            "reason": verdicts.reasons[row],
        }
        for row in rows
    ]
