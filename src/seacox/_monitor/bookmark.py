"""How far a stream has been read, so that the same lines sent again are passed over."""

import zlib
from collections import deque
from typing import Any, Self

_EVERY_LINE_UNTIL = 16
# Kept while a stream looks like the old one: its header, and the lines that are still of use if it is not.
_FIRST_LINES, _LAST_LINES = 256, 50_000


class Bookmark:
    """The number of lines and their CRC, with earlier CRCs that soon tell another stream from this one."""

    def __init__(self) -> None:
        self.count = self.crc = 0
        self.marks: dict[int, int] = {}

    def pass_line(self, line: str) -> None:
        self.count += 1
        self.crc = zlib.crc32(line.encode(errors="replace") + b"\n", self.crc)
        if self.count <= _EVERY_LINE_UNTIL or self.count.bit_count() == 1:
            self.marks[self.count] = self.crc

    def state(self) -> dict[str, Any]:
        return {"count": self.count, "crc": self.crc, "marks": list(self.marks.items())}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        bookmark = cls()
        bookmark.count, bookmark.crc, bookmark.marks = state["count"], state["crc"], dict(state["marks"])
        return bookmark


class Comparison:
    """Holds a stream's lines back until it is known whether they repeat those of a bookmark."""

    def __init__(self, old: Bookmark) -> None:
        self._old, self._new = old, Bookmark()
        self._first: list[str] = []
        self._last: deque[str] = deque(maxlen=_LAST_LINES)

    @property
    def count(self) -> int:
        return self._new.count

    @property
    def lines(self) -> list[str]:
        return [*self._first, *self._last]

    def is_same(self, line: str) -> bool | None:
        """None while it is too early to say."""
        old, new = self._old, self._new
        new.pass_line(line)
        (self._first if new.count <= _FIRST_LINES else self._last).append(line)
        if new.count >= old.count:
            return (new.count, new.crc) == (old.count, old.crc)
        return None if old.marks.get(new.count, new.crc) == new.crc else False
