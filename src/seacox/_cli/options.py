"""Options and argument types that several commands share."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from seacox._domain import Line
from seacox._errors import InputError

Command = Callable[..., Any]

_HOURS_IN = {"s": 1 / 3600, "m": 1 / 60, "min": 1 / 60, "h": 1.0, "": 1.0, "d": 24.0, "w": 168.0}


class _Gate(click.ParamType):  # type: ignore[type-arg]
    name = "LON1,LAT1,LON2,LAT2"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Line:
        if isinstance(value, Line):
            return value
        try:
            numbers = [float(part) for part in (value.split(",") if isinstance(value, str) else value)]
        except (TypeError, ValueError):
            numbers = []
        if len(numbers) < 4 or len(numbers) % 2:
            raise InputError(f"a gate is LON1,LAT1,LON2,LAT2 in degrees, with more pairs for bends, not {value!r}.")
        return Line.between(*zip(numbers[::2], numbers[1::2], strict=True))


class _Duration(click.ParamType):  # type: ignore[type-arg]
    name = "DURATION"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]*)\s*", str(value).lower())
        if not match or match[2] not in _HOURS_IN:
            self.fail(f"{value!r} is not a duration such as 90s, 30m, 1h, 2d or 1w.", param, ctx)
        return float(match[1]) * _HOURS_IN[match[2]]


def with_options(options: Sequence[Callable[[Command], Command]], command: Command) -> Command:
    """Apply Click's decorators so that --help lists them in this order."""
    for option in reversed(options):
        command = option(command)
    return command


GATE = _Gate()  # gives a Line
DURATION = _Duration()  # gives hours; a bare number is hours too

output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write the data to this file, not to standard output."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print a summary for machines on standard output.")
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, metavar="N", help="Seed of the random numbers."
)
