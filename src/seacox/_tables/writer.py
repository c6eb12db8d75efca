"""The one CSV writer. Text never becomes a formula in a spreadsheet, and numbers stay numbers."""

import re
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from seacox._times import iso_times

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)([eE][+-]?\d+)?|-inf", re.ASCII)
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
# Some spreadsheets split at semicolons and tabs too.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^#')


def write_csv(stream: BinaryIO, columns: Mapping[str, Any], *, header: bool = True) -> None:
    """Write columns of equal length as UTF-8.

    Floats keep every digit, so round them first. Truth values are 1 and 0, times are ISO 8601, None and NaN are empty.
    """
    if header:
        stream.write(_line([_text(name) for name in columns]))
    for cells in zip(*map(_column, columns.values()), strict=True):
        stream.write(_line(cells))


def _line(cells: Any) -> bytes:
    return (",".join(cells) + "\n").encode(errors="replace")


def _column(values: Any) -> list[str]:
    if isinstance(values, np.ndarray):
        if values.dtype.kind == "M":
            return iso_times(values)
        values = values.tolist()
    return [_cell(value) for value in values]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, np.datetime64):
        return _column(np.array([value]))[0]
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    return "" if value is None or value != value else _text(str(value))


def _text(text: str) -> str:
    if text.lstrip().startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
