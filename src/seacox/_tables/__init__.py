"""Reading tables however they were saved, and writing CSV. Times are datetime64[us] in UTC.

A source is a path, "-" for standard input, or an open file, plain or compressed. `spelling` is a `Spelling`: what a
file cannot say of itself (zone, day or month first, ...). `seacox._cli.reading.spelling_options` makes one.

    read_table(source, {"range_km": ["distance_km"], "probability": ["p"]}) -> {"range_km": array, "probability": array}
    read_table(source, {"position_km": [], "x": [], "y": [], "cost": []}, required=[("position_km",), ("x", "y")])
    read_events(source, dimension=None | 1 | 2) -> Events
        .positions (n,) or (n, 2), .geographic (they are lon, lat), .times, .vessels, .directions, .weights (each may be
        None), .columns (every column as text), len(), .take(mask or index)
    stream_events(source) -> Iterator[Event], as the rows arrive
    EventParser(name).feed(line) -> list[Event], for lines from anywhere. A bad row raises InputError, and the parser
        stays usable. To resume in mid-file, feed a new parser the old one's `.header_line` first.
    read_lines(source) -> Iterator[str];  LineSplitter(name).feed(bytes) -> list[str], for a socket or a growing file
    parse_time(text, name="--start") -> datetime64;  format_time(time), format_times(times) -> ISO 8601 with Z
    write_csv(stream, {"name": values, ...});  write_events(stream, events, {"probability": values, ...})
"""

from seacox._tables.events import Event, EventParser, Events, read_events, stream_events, write_events
from seacox._tables.sources import Source
from seacox._tables.spelling import Spelling
from seacox._tables.table import read_table
from seacox._tables.text import LineSplitter, read_lines
from seacox._tables.times import Times, format_time, format_times, parse_time
from seacox._tables.writer import write_csv

__all__ = [
    "Event",
    "EventParser",
    "Events",
    "LineSplitter",
    "Source",
    "Spelling",
    "Times",
    "format_time",
    "format_times",
    "parse_time",
    "read_events",
    "read_lines",
    "read_table",
    "stream_events",
    "write_csv",
    "write_events",
]
