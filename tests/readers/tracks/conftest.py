import pytest

from cpstream.readers.text import decode, rows


@pytest.fixture(params=["plain", "compiled", "small blocks"])
def route(request, monkeypatch):
    """Sends small files down each of the routes that large ones take."""
    if request.param != "plain":
        monkeypatch.setattr(rows, "COMPILED_FROM_BYTES", 0)
        monkeypatch.setattr(rows, "_FEW_BYTES", 0)
    if request.param == "small blocks":
        monkeypatch.setattr(decode, "BLOCK_BYTES", 37)
