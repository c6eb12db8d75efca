"""Reading a text file of AIS: line by line, or through DuckDB where it is a large table."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from typing import Any

import numpy as np

from seacox._ais import bulk
from seacox._ais.decoder import Decoder
from seacox._ais.reports import Box, Decoded, Reports, Tally, as_columns, screen
from seacox._ais.settings import Settings
from seacox._ais.threads import map_ahead
from seacox._tables.dialect import split
from seacox._tables.sources import Part
from seacox._tables.text import blocks_of, lines_in

BLOCK_BYTES = 6 << 20
SMALL_BYTES = 128 << 10  # less than this is quicker without DuckDB

_EMPTY_LINES = re.compile(rb"[\r\n]+")


class TextFile:
    def __init__(self, part: Part, settings: Settings, reach: Sequence[Box], tally: Tally) -> None:
        self._blocks = blocks_of(part, settings.encoding)
        self._decoder, self._reach, self._tally = Decoder(part.name, settings, tally), reach, tally
        self._described: set[int] = set()
        self._database: Any = None
        self._query: bulk.Query | None = None

    def reports(self) -> Iterator[Reports]:
        """The file's screened reports, in batches that are each in order of time."""
        pieces = _regrouped(self._blocks, SMALL_BYTES // 4)
        sample = b""
        for sample in pieces:
            yield self._by_line(sample)
            if self._suits_duckdb() and self._tally.read > 1:
                break
        blocks = _regrouped(pieces, BLOCK_BYTES)
        first = next(blocks, b"")
        if len(first) < SMALL_BYTES:
            yield self._by_line(first + b"".join(blocks))
        else:
            with ExitStack() as stack:
                self._database = stack.enter_context(bulk.connect())
                self._plan(sample)
                for block, parsed in map_ahead(self._parse, chain([first], blocks)):
                    yield from self._completed(block, parsed)
        yield self._screened(self._decoder.finish())

    def _suits_duckdb(self) -> bool:
        table = self._decoder.table
        return table is not None and table.has_lonlat and table.header.separator != " "

    def _screened(self, rows: list[Decoded]) -> Reports:
        columns = as_columns(rows)
        self._tally.note_times(columns.time)
        return screen(columns, self._reach, self._tally, are_mmsi=self._decoder.are_mmsi)

    def _by_line(self, block: bytes) -> Reports:
        return self._screened(self._decoder.decode_all(lines_in(block)))

    def _plan(self, sample: bytes) -> None:
        table = self._decoder.table
        assert table is not None
        rows = [split(line, table.header.separator) for line in reversed(lines_in(sample))]
        self._query = bulk.Query(
            self._database, table, [row for row in rows if len(row) == len(table.header.names)], {}
        )

    def _parse(self, block: bytes) -> tuple[bytes, bulk.Block] | None:
        """DuckDB's reading of a block, with the block as it read it. None unless each line made exactly one row."""
        import duckdb

        table, query = self._decoder.table, self._query
        assert table is not None and query is not None and table.header.separator is not None
        if not block.isascii():
            try:
                block.decode()
            except UnicodeDecodeError:
                block = "\n".join([*lines_in(block), ""]).encode()
        names = ", ".join(f"'c{place}': 'VARCHAR'" for place in range(len(table.header.names)))
        options = (
            f"columns = {{{names}}}, delim = {bulk.literal(table.header.separator)}, quote = '\"', escape = '\"', "
            f"header = false, auto_detect = false, compression = 'none', buffer_size = {len(block) + (4 << 20)}"
        )
        try:
            with bulk.as_file([block]) as path, bulk.cursor(self._database) as cursor:
                columns = cursor.execute(
                    f"SELECT {query.columns} FROM read_csv({bulk.literal(path)}, {options})"
                ).fetchnumpy()
        except (duckdb.Error, OSError, UnicodeError):
            return None
        lines = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")) + (not block.endswith(b"\n"))
        if len(columns["time"]) == lines:
            return block, query.block(columns, self._reach)
        compact = _EMPTY_LINES.sub(b"\n", block).lstrip(b"\n")
        return self._parse(compact) if compact and compact != block else None

    def _completed(self, block: bytes, parsed: tuple[bytes, bulk.Block] | None) -> Iterator[Reports]:
        """A block's reports: DuckDB's, and those of the lines that it left."""
        if parsed is None or self._decoder.parser.open_lines:
            # Close in on the lines that DuckDB cannot take.
            pieces = list(_regrouped(iter([block]), len(block) // 8)) if len(block) > SMALL_BYTES else [block]
            for piece in pieces:
                small = len(piece) <= SMALL_BYTES or len(pieces) == 1
                yield from [self._by_line(piece)] if small else self._completed(piece, self._parse(piece))
            return
        block, result = parsed
        table = self._decoder.table
        assert table is not None
        self._tally.add(result.tally)
        yield result.reports
        new = result.descriptions.keys() - self._described
        if new or len(result.odd):
            lines = block.split(b"\n")
            for line in lines_in(b"\n".join(lines[result.descriptions[digest]] for digest in new)):
                if len(cells := split(line, table.header.separator)) >= len(table.header.names):
                    table.describe(cells, self._tally)
            self._described |= new
            yield self._by_line(odd := b"\n".join(lines[row] for row in result.odd.tolist()))
            if 2 * len(result.odd) > len(lines):  # the spelling has changed, or the order of day and month is now known
                self._plan(odd[-SMALL_BYTES:])


def _regrouped(blocks: Iterator[bytes], size: int) -> Iterator[bytes]:
    """The same lines in blocks of `size` bytes or a line more."""
    held: list[bytes | memoryview] = []
    length = 0
    for block in blocks:
        start = 0
        while length + len(block) - start >= size:
            least = start + size - length - 1
            end = block.find(b"\n", least) + 1 or block.find(b"\r", least) + 1 or len(block)
            yield b"".join([*held, memoryview(block)[start:end]])
            held, length, start = [], 0, end
        held.append(memoryview(block)[start:])
        length += len(block) - start
    if length:
        yield b"".join(held)
