"""The state folder: one SQLite file, changed by one transaction a window, and a lock that ends with its process."""

import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from seacox._errors import InputError, SeacoxError
from seacox._files import PathLike, atomic_folder

FORMAT_VERSION = 1
STATE_FILE = "state.sqlite"
_APPLICATION_ID = int.from_bytes(b"SCox")
# SQLite checks its own structure but not the values in it, so each row has a CRC.
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE windows (number INTEGER PRIMARY KEY, line TEXT NOT NULL, crc INTEGER NOT NULL);
    CREATE TABLE parts (name TEXT PRIMARY KEY, windows INTEGER NOT NULL, data BLOB NOT NULL, crc INTEGER NOT NULL);
"""
_BUSY_SECONDS = 60.0
_ROWS_AT_ONCE = 500


class Store:
    """Named parts that are replaced, and lines that are only added. One process at a time may have it open."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        with _explained(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock = _lock(self.folder)
            try:
                if not (self.folder / STATE_FILE).exists():
                    _create(self.folder)
                self._database = _connect(self.folder)
            except BaseException:
                self._lock.close()
                raise
        self._windows, self._has_written = 0, False
        self._parts: dict[str, bytes] = {}

    def read(self) -> dict[str, bytes]:
        """The parts, after a check of the whole file. There are none in a new state."""
        with _explained(self.folder):
            if (verdict := self._database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise damaged(self.folder, " ".join(verdict.split()))
            self._windows = sum(1 for _ in _lines(self._database, self.folder))
            rows = self._database.execute("SELECT name, data, crc FROM parts").fetchall()
            for name, data, crc in rows:
                if not isinstance(data, bytes) or zlib.crc32(data) != crc:
                    raise damaged(self.folder, f"its part {name!r} has changed")
        self._parts = {name: data for name, data, _ in rows}
        return dict(self._parts)

    def write(self, parts: Mapping[str, bytes], line: str | None = None) -> None:
        """Replace the parts and add a window's line: all of it, on the disk, or nothing."""
        windows = self._windows + (line is not None)
        # A window always changes some part, whose row then tells how many lines there must be.
        changed = [(name, windows, d, zlib.crc32(d)) for name, d in parts.items() if d != self._parts.get(name)]
        if not changed and line is None:
            return
        with _explained(self.folder), self._database:
            if not self._has_written:
                # A write-ahead log takes one flush to the disk for each window, where a rollback journal takes four.
                self._database.execute("PRAGMA journal_mode = WAL")
                self._has_written = True
            if line is not None:
                self._database.execute("INSERT INTO windows VALUES (?, ?, ?)", (windows, line, _crc(line)))
            self._database.executemany(
                "INSERT INTO parts VALUES (?, ?, ?, ?) "
                "ON CONFLICT (name) DO UPDATE SET windows = excluded.windows, data = excluded.data, crc = excluded.crc",
                changed,
            )
        self._windows = windows
        self._parts.update(parts)

    def close(self) -> None:
        if self._has_written:
            # At rest the state is one file, which can be copied, or read from a disk that takes no writes.
            with suppress(sqlite3.Error):
                self._database.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")
        self._database.close()
        self._lock.close()


def history(folder: PathLike) -> Iterator[str]:
    """Every recorded line. A monitor may be running meanwhile."""
    folder = Path(folder)
    with _explained(folder):
        if not (folder / STATE_FILE).is_file():
            raise InputError(f"{folder} holds no monitor's state. Give the folder that the monitor ran with.")
        with closing(_connect(folder)) as database:
            yield from _lines(database, folder)


def damaged(folder: Path, reason: object) -> InputError:
    return InputError(
        f"the state in {folder} is damaged ({reason}) and has been left as it is. "
        "Restore it from a copy, or start again in a new folder."
    )


def _lines(database: sqlite3.Connection, folder: Path) -> Iterator[str]:
    recorded, expected = database.execute(
        "SELECT coalesce(max(number), 0), (SELECT coalesce(max(windows), 0) FROM parts) FROM windows"
    ).fetchone()
    if recorded != expected:
        raise damaged(folder, f"it has {recorded} windows of {expected}")
    # Short reads, so that a slow reader never keeps the monitor waiting.
    for first in range(1, recorded + 1, _ROWS_AT_ONCE):
        numbers = range(first, min(first + _ROWS_AT_ONCE, recorded + 1))
        query = "SELECT number, line, crc FROM windows WHERE number BETWEEN ? AND ?"
        rows = {row[0]: row[1:] for row in database.execute(query, (first, numbers[-1]))}
        for number in numbers:
            line, crc = rows.get(number, (None, None))
            if not isinstance(line, str) or _crc(line) != crc:
                raise damaged(folder, f"window {number} is missing or has changed")
            yield line


def _crc(line: str) -> int:
    return zlib.crc32(line.encode())


def _lock(folder: Path) -> sqlite3.Connection:
    """An exclusive transaction on an empty database: a lock that works wherever SQLite does."""
    lock = sqlite3.connect(folder / "lock", timeout=0, check_same_thread=False)
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        if error.sqlite_errorname == "SQLITE_BUSY":
            raise SeacoxError(f"another monitor is using {folder}. Stop it, or give this one its own folder.") from None
        raise
    return lock


def _create(folder: Path) -> None:
    """The file appears whole, so an empty one is known to be damaged."""
    # The log of a state that someone deleted would be played into the new one.
    for ending in ("journal", "wal", "shm"):
        (folder / f"{STATE_FILE}-{ending}").unlink(missing_ok=True)
    with atomic_folder(folder) as draft, closing(sqlite3.connect(draft / STATE_FILE)) as database:
        database.executescript(f"BEGIN; {_SCHEMA} COMMIT;")


def _connect(folder: Path) -> sqlite3.Connection:
    address = (folder / STATE_FILE).absolute().as_uri() + "?mode=rw"
    database = sqlite3.connect(address, uri=True, timeout=_BUSY_SECONDS, check_same_thread=False)
    try:
        database.text_factory = lambda raw: raw.decode(errors="replace")
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise damaged(folder, f"{STATE_FILE} is empty or belongs to another program")
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) != FORMAT_VERSION:
            raise InputError(
                f"the state in {folder} has format {version}, and this seacox reads up to {FORMAT_VERSION}. Upgrade it."
            )
        # The small cache keeps memory flat as the history grows.
        database.executescript("PRAGMA synchronous = FULL; PRAGMA cache_size = -256")
    except BaseException:
        database.close()
        raise
    return database


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"cannot keep the state in {folder}: it is a file, not a folder.") from None
    except PermissionError as error:
        raise InputError(f"cannot keep the state in {folder}: {error.strerror}.") from None
    except OSError as error:
        raise SeacoxError(f"cannot keep the state in {folder}: {error.strerror or error}.") from error
    except UnicodeDecodeError:
        raise damaged(folder, "its schema is not text") from None
    except sqlite3.Error as error:
        kind = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_").partition("_")[0]
        if kind in ("CORRUPT", "NOTADB", "ERROR", "CONSTRAINT"):
            raise damaged(folder, error) from None
        if kind in ("READONLY", "CANTOPEN", "PERM"):
            raise InputError(f"cannot keep the state in {folder}: {error}. Check its permissions.") from None
        cure = "Close whatever has it open" if kind == "BUSY" else "The disk may be full or failing. Make room"
        raise SeacoxError(
            f"cannot use the state in {folder}: {error}. {cure} and start again: every recorded window is kept."
        ) from error
