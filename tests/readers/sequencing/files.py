"""Reading and writing shared by the tests of alignments and variants."""

import contextlib
import os
import struct
import threading
import zlib

import numpy as np

from cpstream.readers.bgzf import END_BLOCK
from cpstream.readers.detect import open_dataset
from cpstream.signals import COLUMNS, ReadOptions


def read(path, **options):
    """The dataset, and its columns joined per (sample, chromosome)."""
    dataset = open_dataset(path, ReadOptions(**options))
    pieces = {}
    for signal in dataset.signals:
        pieces.setdefault((signal.sample, signal.chrom), []).append(signal)
    return dataset, {key: _columns(signals) for key, signals in pieces.items()}


def _columns(signals):
    names = [name for name in COLUMNS if getattr(signals[0], name) is not None]
    return {name: np.concatenate([getattr(signal, name) for signal in signals]) for name in names}


def assert_same(first, second):
    """Of two results of `read`."""
    np.testing.assert_equal(first[1], second[1])
    for name in ("samples", "kind", "bin_size", "skipped"):
        assert getattr(first[0], name) == getattr(second[0], name)


def as_bgzf(data, block_bytes=65280):
    blocks = []
    for at in range(0, len(data), block_bytes):
        part = data[at : at + block_bytes]
        packed = zlib.compress(part, 1, wbits=-15)
        sizes = struct.pack("<H", len(packed) + 25), struct.pack("<II", zlib.crc32(part), len(part))
        blocks.append(END_BLOCK[:16] + sizes[0] + packed + sizes[1])
    return b"".join(blocks) + END_BLOCK


def written(path, data):
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def piped(folder, data):
    """A named pipe that gives `data`."""
    path = folder / f"pipe{len(os.listdir(folder))}"
    os.mkfifo(path)

    def write():
        with contextlib.suppress(BrokenPipeError):
            path.write_bytes(data)

    threading.Thread(target=write, daemon=True).start()
    return path


def mutated(rng, data, start, alphabet=bytes(range(256))):
    """With a few bytes after `start` replaced, dropped or added."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(start, len(data))
        dropped, added = rng.choice([(1, 1)] * 6 + [(1, 0), (0, 1)])
        data[at : at + dropped] = rng.choices(alphabet, k=added)
    return bytes(data)


def fuzz_rounds():
    return range(int(os.environ.get("CPSTREAM_FUZZ_ROUNDS", "300")))
