"""The time that an events file covers, from the options of `seacox fit` and the events themselves."""

import numpy as np

from seacox._errors import InputError
from seacox._tables import parse_time
from seacox._times import Times, as_periods, subtract_periods


def observed_periods(
    times: Times | None, start: str | None, end: str | None, hours: float | None, excluded: tuple[str, ...]
) -> Times | None:
    """The periods watched, or None where events without times have only a duration."""
    first = None if start is None else parse_time(start, name="--start")
    last = None if end is None else parse_time(end, name="--end")
    if hours is not None:
        if not 0 < hours < 1e7:
            raise InputError(f"--duration must be above zero and below 1,000 years, not {hours:g} h.")
        if first is not None and last is not None:
            raise InputError("give two of --start, --end and --duration, not all three.")
        length = np.timedelta64(round(hours * 3.6e9), "us")
        if first is not None:
            last = first + length
        elif last is not None:
            first = last - length
        elif excluded:
            raise InputError("--exclude with --duration needs --start or --end too.")
        else:
            return None
    if first is None or last is None:
        if times is None or len(times) == 0:
            what = "the events have no time column" if times is None else "there are no events"
            raise InputError(f"{what}, so the observed time is unknown. Give --duration, or --start and --end.")
        guess = _likely_span(times)
        first, last = guess[0] if first is None else first, guess[1] if last is None else last
    if last <= first:
        raise InputError(f"the duration must be above zero, but the observed time runs from {first}Z to {last}Z.")
    if excluded and times is None:
        raise InputError("--exclude drops the events of a period, but these events have no time column.")
    periods = subtract_periods(as_periods((first, last)), as_periods([period(text) for text in excluded], "--exclude"))
    if len(periods) == 0:
        raise InputError("--exclude leaves no observed time.")
    return periods


def _likely_span(times: Times) -> tuple[np.datetime64, np.datetime64]:
    """Whole hours about the events, and on to midnight where the wait for it is no longer than their longest lull."""
    ordered = np.sort(times)
    lull = np.diff(ordered, prepend=ordered[:1]).max()
    first, last = ordered[0], ordered[-1]
    day_start, day_end = first.astype("datetime64[D]"), last.astype("datetime64[D]") + np.timedelta64(1, "D")
    return (
        day_start if first - day_start <= lull else first.astype("datetime64[h]"),
        day_end if day_end - last <= lull else last.astype("datetime64[h]") + np.timedelta64(1, "h"),
    )


def period(text: str) -> tuple[np.datetime64, np.datetime64]:
    start, slash, end = text.partition("/")
    if not slash or "/" in end:
        raise InputError(f"--exclude takes START/END in ISO 8601, such as 2020-06-05/2020-06-06, not {text!r}.")
    return parse_time(start, name="--exclude"), parse_time(end, name="--exclude")
