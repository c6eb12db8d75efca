"""seacox monitor"""

import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from seacox._cli.detection_options import detection_options
from seacox._cli.options import DURATION, json_option, seed_option
from seacox._cli.output import print_json, say
from seacox._cli.reading import ais_options
from seacox._errors import InputError
from seacox._inference import load
from seacox._monitor import Monitor, store
from seacox._monitor.settings import LOOPS, OBSERVATIONS
from seacox._monitor.watch import Watch

if TYPE_CHECKING:
    from seacox._ais import Settings

_LEFT_OUT = {
    "late": "events came after their window had closed. Sort the input by time, or give a longer --grace",
    "wild": "records had a time far from all the others",
    "rejected": "lines could not be used",
    "repeated": "events were in the state already, or older than its open windows",
}


@click.command("monitor")
@click.argument("model", required=False)
@click.argument("source", required=False)
@click.option("--state", required=True, metavar="DIR", help="The folder that keeps the windows and what is learned.")
@click.option("--history", is_flag=True, help="Print every window recorded so far, and stop.")
@click.option("--follow", is_flag=True, help="The file or pipe is live: wait for more, and let time pass meanwhile.")
@click.option("--keep-open", is_flag=True, help="More input will follow in a later run: leave the last windows open.")
@click.option("--window", type=DURATION, default="1h", show_default=True, help="The length of a window.")
@click.option("--grace", type=DURATION, default="10m", show_default=True, help="How long it waits for late events.")
@click.option("--sensors", type=int, default=7, show_default=True, metavar="N", help="How many sensors to keep placed.")
@click.option(
    "--loop",
    type=click.Choice(LOOPS),
    default=LOOPS[0],
    show_default=True,
    help="Soft labels with forgetting, or the paper's Algorithm 1, hard labels and second-order greedy.",
)
@click.option(
    "--observation",
    type=click.Choice(OBSERVATIONS),
    default=OBSERVATIONS[0],
    show_default=True,
    help="Whether the source has every event, or only those that the sensors detect.",
)
@click.option("--explorers", type=int, metavar="N", help="Sensors that roam, if partial.  [default: about a quarter]")
@click.option("--half-life", type=DURATION, help="Of the outlier rate's memory; 0 never forgets.  [default: 12h+]")
@click.option("--normal-half-life", type=DURATION, help="Of the normal rate's; 0 keeps it as fitted.  [default: 30d]")
@click.option("--move-gain", type=float, metavar="SHARE", help="Move only to miss this share fewer.  [default: 0.1]")
@click.option("--alarm-level", type=float, default=1e-3, show_default=True, metavar="P", help="For a window's count.")
@ais_options
@detection_options
@seed_option
@json_option
def command(
    model: str | None,
    source: str | None,
    state: str,
    history: bool,
    follow: bool,
    keep_open: bool,
    as_json: bool,
    settings: "Settings",
    **options: Any,
) -> None:
    """Classify a stream window by window, learn where outliers come, and move the sensors. Prints a JSON line a window.

    SOURCE holds events or AIS. It is a file, - for standard input (the default), tcp://HOST:PORT to connect to a
    receiver, or udp://PORT or tcp-listen://PORT to listen on loopback (udp://0.0.0.0:PORT listens to the network).
    After a stop or a crash, the same command carries on where it was.

    \b
    Examples:
      seacox monitor normal.npz tcp://127.0.0.1:10110 --state /var/lib/seacox
      seacox monitor --state /var/lib/seacox --history
    """
    if history:
        if source is not None:
            raise InputError("--history only prints what is recorded. Leave out the source, or --history.")
        for line in store.history(state):
            sys.stdout.write(line + "\n")
        sys.stdout.flush()
        return
    if model is None:
        raise InputError("give the model of normal traffic that `seacox fit` wrote, or --history.")
    options |= {name: math.inf for name in ("half_life", "normal_half_life") if options[name] == 0}
    options["silence"] = None if settings.outage_minutes is None else settings.outage_minutes / 60
    summary = {"windows": 0, "events": 0, "outliers": 0, "alarms": 0}
    with _stop_signals() as stopped, Monitor(load(model), state, **options) as monitor:
        for record in Watch(monitor, source or "-", settings, follow=follow, notify=say).run(stopped, keep_open):
            if not as_json:
                # One write, so that a kill never leaves half a line.
                sys.stdout.write(record.to_json() + "\n")
                sys.stdout.flush()
            for name, count in zip(summary, (1, record.events, len(record.outliers), record.alarm), strict=True):
                summary[name] += count
    left_out = {reason: monitor._timeline.totals[reason] for reason in _LEFT_OUT}
    if as_json:
        print_json(summary | left_out | {"sensors_km": monitor.sensors.tolist()})
        return
    say(
        "Recorded {windows} windows with {events} events, {outliers} flagged; {alarms} raised the alarm.".format(
            **summary
        )
    )
    for reason, count in left_out.items():
        if count:
            say(f"Left out as {reason}: {count} ({_LEFT_OUT[reason]}).")


@contextmanager
def _stop_signals() -> Iterator[Callable[[], bool]]:
    """SIGTERM and Ctrl-C ask for a stop between two steps. A second signal acts as it usually does."""
    asked: list[int] = []
    numbers = (signal.SIGTERM, signal.SIGINT) if threading.current_thread() is threading.main_thread() else ()
    usual = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def ask(number: int, _: object) -> None:
        asked.append(number)
        restore()

    for number in numbers:
        signal.signal(number, ask)
    try:
        yield lambda: bool(asked)
    finally:
        restore()
