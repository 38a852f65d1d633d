"""What is spooled comes back bit for bit, and regular arrays take next to no room."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from cpstream.runtime.packing import packed
from cpstream.runtime.spool import Scratch
from cpstream.signals import Signal

SIZE = 20_001


def arrays(rng):
    flat = np.repeat(rng.choice([np.nan, -0.0, 0.0, np.inf, -1e300, 1.5], 100), 200)
    return {
        "grid": np.delete(np.arange(SIZE) * 1000, [0, 7, 9000]),
        "zeros": np.zeros(SIZE),
        "flat": flat,
        "extremes": np.repeat(rng.choice([-(2**63), 2**63 - 1, 0], 50), 200),
        "counts": rng.poisson(200, SIZE).astype(float),
        "probes": np.sort(rng.integers(0, 2**32, SIZE)),
        "noise": rng.normal(size=SIZE),
        "late noise": np.r_[np.zeros(SIZE), rng.normal(size=SIZE)],
        "odd bytes": rng.normal(size=SIZE).astype(np.float32),
        "strided": np.arange(2 * SIZE)[::2],
        "columns": np.asfortranarray(rng.integers(0, 9, (SIZE, 3))),
        "read-only": np.frombuffer(np.arange(SIZE).tobytes(), np.int64),
        "short": np.arange(3),
        "empty": np.empty(0),
    }


def test_threads_get_back_what_they_saved(rng, tmp_path):
    items = [arrays(rng) for _ in range(6)]
    with closing(Scratch(tmp_path)) as scratch, ThreadPoolExecutor(3) as pool:
        loaded = list(pool.map(scratch.load, list(pool.map(scratch.save, items))))
    for before, after in zip(items, loaded, strict=True):
        for name, array in before.items():
            assert (after[name].dtype, after[name].shape) == (array.dtype, array.shape), name
            assert after[name].tobytes() == array.tobytes(), name
            assert after[name].flags.writeable == array.flags.writeable, name


@pytest.mark.parametrize("size", [5, SIZE])
def test_a_saved_signal_shares_nothing_with_its_users(size, tmp_path):
    start = np.arange(size)
    signal = Signal(sample="s", chrom="c", start=start, end=start + 1, values=np.ones(size))
    with closing(Scratch(tmp_path)) as scratch:
        place = scratch.save(signal)
        signal.values[:] = 2
        scratch.load(place).values[:] = 3
        assert (scratch.load(place).chrom, scratch.load(place).values.sum()) == ("c", size)


@pytest.mark.parametrize(("name", "share"), [("grid", 0.01), ("flat", 0.03), ("counts", 0.51), ("probes", 0.51)])
def test_regular_arrays_shrink(rng, name, share):
    array = arrays(rng)[name]
    assert sum(map(len, packed(array))) < share * array.nbytes
