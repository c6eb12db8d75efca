import errno
import os

import pytest

from seacox import InputError, SeacoxError
from seacox._files import atomic_file, atomic_folder

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX modes, links or pipes")


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def old(tmp_path):
    (tmp_path / "out").write_bytes(b"old")
    return tmp_path / "out"


def test_a_file_is_replaced_only_at_the_end(old):
    with atomic_file(old) as stream:
        stream.write(b"new")
        stream.flush()
        assert old.read_bytes() == b"old"
    assert contents(old.parent) == {"out": b"new"}


def test_an_interruption_leaves_the_old_file_and_no_draft(old):
    with pytest.raises(KeyboardInterrupt), atomic_file(old) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert contents(old.parent) == {"out": b"old"}


def test_a_full_disk_is_named_and_loses_nothing(old, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SeacoxError, match="No space left"), atomic_file(old) as stream:
        stream.write(b"new")
    assert contents(old.parent) == {"out": b"old"}


@posix_only
def test_a_link_and_the_files_mode_are_kept(old):
    old.chmod(0o640)
    (link := old.with_name("link")).symlink_to(old)
    with atomic_file(link) as stream:
        stream.write(b"new")
    assert (link.is_symlink(), old.read_bytes(), old.stat().st_mode & 0o777) == (True, b"new", 0o640)


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with atomic_file(pipe) as stream:
            stream.write(b"new")
        assert (reader.read(), pipe.is_fifo()) == (b"new", True)


@pytest.mark.parametrize(
    ("writer", "name"),
    [
        (atomic_file, "absent/file"),
        (atomic_file, "."),
        (atomic_file, "out/file"),
        (atomic_folder, "out"),
        (atomic_folder, "out/a"),
    ],
)
def test_an_impossible_path_is_bad_input(old, writer, name):
    with pytest.raises(InputError, match="cannot write"), writer(old.parent / name):
        pass
    assert contents(old.parent) == {"out": b"old"}


def test_a_folder_gains_the_new_files_and_keeps_its_others(old):
    with atomic_folder(old.parent) as draft:
        (draft / "more").write_bytes(b"new")
    assert contents(old.parent) == {"out": b"old", "more": b"new"}


def test_a_folder_and_its_parents_appear_only_on_success(tmp_path):
    with pytest.raises(ZeroDivisionError), atomic_folder(tmp_path / "a/b") as draft:
        (draft / "file").write_bytes(b"new")
        raise ZeroDivisionError
    assert contents(tmp_path) == {}
    with atomic_folder(tmp_path / "a/b") as draft:
        (draft / "file").write_bytes(b"new")
    assert contents(tmp_path) == {"a": False, "a/b": False, "a/b/file": b"new"}
