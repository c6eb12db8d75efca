"""Writing files so that a failure, or a loss of power, leaves the old content or the new and never half of it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from seacox._errors import InputError, SeacoxError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    """A binary stream whose content replaces `path` when the block ends without an error."""
    with _explained(path):
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe cannot be replaced, only written to.
            with Path(path).open("wb") as stream:
                yield stream
            return
        target = Path(path).resolve()
        draft = _draft_beside(target)
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
        _sync_folder(target.parent)


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """A scratch folder whose files move into `path` when the block ends without an error. Other files there stay."""
    target = Path(path).resolve()
    with _explained(path):
        if target.exists() and not target.is_dir():
            raise InputError(f"cannot write to {path}: it is a file, not a folder.")
        # Inside the nearest folder that exists, so that the move stays on one file system.
        draft = _draft_beside(next(folder for folder in (target, *target.parents) if folder.exists()) / target.name)
        draft.mkdir()
        try:
            yield draft
            target.mkdir(parents=True, exist_ok=True)
            for file in sorted(draft.iterdir()):
                file.replace(target / file.name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        _sync_folder(target)


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".seacox-{os.urandom(6).hex()}.part")


def _sync_folder(folder: Path) -> None:
    """Make a rename durable. Windows cannot open a folder, and needs no such step."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"cannot write {path}: its folder does not exist.") from None
    except (IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SeacoxError(f"cannot write {path}: {error.strerror or error}.") from error
