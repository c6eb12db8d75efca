import io

import pytest

import seacox
from seacox._ais import store, text_files
from tests.ais import naive


@pytest.fixture(scope="session")
def cross():
    """The crossings in some rows, text or bytes."""

    def run(content, gate=naive.GATE, **settings):
        content = naive.table(content) if isinstance(content, list) else content
        return seacox.crossings(io.BytesIO(content.encode() if isinstance(content, str) else content), gate, **settings)

    return run


@pytest.fixture
def in_bulk(monkeypatch):
    """A function that makes small files take the path of large ones: DuckDB, many blocks and a scratch file."""

    def shrink():
        monkeypatch.setattr(text_files, "SMALL_BYTES", 2_000)
        monkeypatch.setattr(text_files, "BLOCK_BYTES", 20_000)
        monkeypatch.setattr(store, "MEMORY_ROWS", 100)
        monkeypatch.setattr(store, "WINDOW_ROWS", 40)
        monkeypatch.setattr(store, "_STRIDE", 8)

    return shrink
