"""The options that say how to read a file, shared by every command that reads one."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from seacox._tables import Spelling
from seacox._tables.spelling import DATE_ORDERS, DECIMALS, REPEATED_HOURS

Command = Callable[..., Any]

_SPELLING: list[Callable[[Command], Command]] = [
    click.option(
        "--tz",
        metavar="ZONE",
        help="Zone of the file's times that state none, such as Europe/Paris or +02:00.  [default: UTC]",
    ),
    click.option("--date-order", type=click.Choice(DATE_ORDERS), help="How to read a date such as 03/04/2021."),
    click.option(
        "--repeated-hour",
        type=click.Choice(REPEATED_HOURS),
        help="How to read the local hour that occurs twice when clocks go back.",
    ),
    click.option("--decimal", type=click.Choice(DECIMALS), help="How to read a number such as 1,234."),
    click.option("--encoding", metavar="NAME", help="Text encoding, where it is neither Unicode nor Windows-1252."),
]


def _gathered(options: list[Callable[[Command], Command]], kind: Any, name: str, command: Command) -> Command:
    """Add `options` to a command, which receives them as one argument `name` of the dataclass `kind`."""

    @wraps(command)
    def gather(*arguments: Any, **values: Any) -> Any:
        given = {field.name: values.pop(field.name) for field in fields(kind) if field.name in values}
        return command(*arguments, **values, **{name: kind(**given)})

    decorated: Command = gather
    for option in reversed(options):
        decorated = option(decorated)
    return decorated


def spelling_options(command: Command) -> Command:
    """The options that settle an ambiguous table. The command receives `spelling`, a Spelling."""
    return _gathered(_SPELLING, Spelling, "spelling", command)
