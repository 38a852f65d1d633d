import pytest

from cpstream.readers import bgzf


@pytest.fixture
def small_chunks(monkeypatch):
    """Makes records straddle chunks even in a small file."""
    monkeypatch.setattr(bgzf, "CHUNK_BYTES", 3000)
