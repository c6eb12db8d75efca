"""Where a table keeps its times: in one column, or as a date beside a time of day."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from seacox._tables.dialect import Header
from seacox._tables.spelling import Spelling
from seacox._tables.times import TimeReader

TIME = (
    *("time", "time_utc", "base_date_time", "date_time_utc", "timestamp_utc", "utc_timestamp", "timestamp"),
    *("date_time", "utc_time", "utc", "msgtime", "rxtime", "position_time", "dt_pos_utc", "tstamp", "epoch"),
    *("unix_time", "epoch_s", "epoch_ms", "time_ms", "timestamp_ms"),
)
DATE = ("date", "date_utc")

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")


class Stamps:
    """The times of one table."""

    def __init__(self, header: Header, spelling: Spelling) -> None:
        self.column = "time" if "time" in header.index else "date"
        self.place = header.index[self.column]
        self.date_place = header.index.get("date") if self.column == "time" else None
        self.in_utc = spelling.tz is None or "utc" in header.names[self.place].casefold()
        self.reader = TimeReader(replace(spelling, tz=None) if self.in_utc else spelling)

    @classmethod
    def of(cls, header: Header, spelling: Spelling) -> Self | None:
        return cls(header, spelling) if {"time", "date"} & set(header.index) else None

    def text(self, cells: Sequence[str]) -> str:
        text = cells[self.place]
        if self.date_place is not None and (_TIME_OF_DAY.match(text) or (len(text) == 6 and text.isdigit())):
            return f"{cells[self.date_place]} {text}"
        return text
