"""Reading tables however they were saved, and writing CSV.

A source is a path, "-" for standard input, or an open file, plain or compressed. Its bytes (`sources`) become lines
(`text`), rows (`dialect`) and values (`numbers`, `times`). A `Spelling` gives what a file cannot say of itself.
"""

from seacox._tables.events import Event, EventParser, Events, read_events, write_events
from seacox._tables.sources import Source
from seacox._tables.spelling import Spelling
from seacox._tables.table import read_table
from seacox._tables.text import LineSplitter, read_lines
from seacox._tables.times import parse_time
from seacox._tables.writer import write_csv

__all__ = [
    "Event",
    "EventParser",
    "Events",
    "LineSplitter",
    "Source",
    "Spelling",
    "parse_time",
    "read_events",
    "read_lines",
    "read_table",
    "write_csv",
    "write_events",
]
