import contextlib
import gzip
import struct

import numpy as np
import pybigtools
import pyBigWig
import pytest

from cpstream.errors import InputError
from cpstream.readers import bigwig
from cpstream.writers.bbi import write_bigwig
from tests.readers.tracks.reading import column, observations, read, save

LENGTHS = {"chr2": 2**31, "empty": 500, "chr1": 10**9, "one": 70}


def as_pybigwig_reads(path):
    file = pyBigWig.open(str(path))
    return sorted((chrom, *row) for chrom in file.chroms() for row in file.intervals(chrom) or ())


def write_every_layout(path, count):
    rng = np.random.default_rng(1)
    start = np.cumsum(rng.integers(900, 2000, count))
    values = rng.normal(size=count).tolist()
    file = pyBigWig.open(str(path), "w")
    file.addHeader(list(LENGTHS.items()), maxZooms=1)
    file.addEntries(
        ["chr2"] * count, start.tolist(), ends=(start + rng.integers(99, 900, count)).tolist(), values=values
    )
    file.addEntries("chr2", (start + 2**30).tolist(), values=values, span=300)
    file.addEntries("chr1", 5, values=values, span=400, step=700)
    file.addEntries("chr1", 10**8, values=values, span=100, step=333)
    file.addEntries("one", [0], values=[1.0], span=70)
    file.close()
    return path


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return write_every_layout(tmp_path_factory.mktemp("bigwig") / "large.bw", 12_000)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return write_every_layout(tmp_path_factory.mktemp("bigwig") / "small.bw", 5)


@pytest.mark.parametrize("batch", [1, 2**16, 2**22])
@pytest.mark.parametrize("threads", [1, 3])
def test_equals_pybigwig(large, monkeypatch, batch, threads):
    monkeypatch.setattr(bigwig, "_BATCH_BYTES", batch)
    dataset = read(large, threads=threads)
    assert observations(dataset) == as_pybigwig_reads(large)
    assert list(dataset.lengths.items()) == list(LENGTHS.items())


def test_deep_trees_from_another_writer(tmp_path):
    rows = sorted((f"scaffold{i}", 3, 500 + i, i / 4) for i in range(700))
    pybigtools.open(str(tmp_path / "many.bw"), "w").write({row[0]: 2000 for row in rows}, iter(rows))
    assert observations(read(tmp_path / "many.bw")) == rows


@pytest.mark.parametrize("order", "<>")
def test_uncompressed_in_either_byte_order(tmp_path, order):
    def pack(layout, *fields):
        return struct.pack(order + layout, *fields)

    contigs = pack("4I2Q", 0x78CA8C91, 1, 2, 8, 1, 0) + pack("BxH2s2I", 1, 1, b"c1", 0, 900)
    section = pack("5IBxH", 0, 10, 500, 0, 0, 1, 2) + pack("2If2If", 10, 200, 0.5, 350, 500, -2)
    data_at = 64 + len(contigs)
    index = pack("I44x", 0x2468ACE0) + pack("BxH4I2Q", 1, 1, 0, 10, 0, 500, data_at + 8, len(section))
    header = pack("I2H3Q32x", 0x888FFC26, 4, 0, 64, data_at, data_at + 8 + len(section))
    path = save(tmp_path, header + contigs + pack("Q", 1) + section + index)
    assert observations(read(path)) == [("c1", 10, 200, 0.5), ("c1", 350, 500, -2)]


def test_our_own_tracks(tmp_path):
    start = np.arange(5000) * 100
    write_bigwig(tmp_path / "own.bw", {"a": 500_000}, [("a", start, start + 100, start / 4)])
    assert observations(read(tmp_path / "own.bw")) == [("a", at, at + 100, at / 4) for at in start]


def test_a_region_reads_only_its_blocks(large):
    found = observations(read(large, region="2:5,000,000-5,100,000"))
    inside = [row for row in as_pybigwig_reads(large) if row[0] == "chr2" and 4_999_000 < row[1] < 5_100_000]
    assert set(inside) <= set(found)
    assert 0 < len(inside) < len(found) < 12_000
    with pytest.raises(InputError, match=r"no chromosome 'chr9'.*chr2, empty"):
        read(large, region="chr9")


def test_a_cut_file_is_refused(small, tmp_path, capfd):
    whole = small.read_bytes()
    for size in range(4, len(whole) - 4, 3):
        with pytest.raises(InputError, match="truncated or corrupt"):
            read(save(tmp_path, whole[:size]))
    assert capfd.readouterr() == ("", "")


def test_a_damaged_byte_is_refused_or_harmless(small, tmp_path):
    whole, expected = small.read_bytes(), column(read(small), "values")
    for at in range(4, len(whole)):
        damaged = whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :]
        with contextlib.suppress(InputError):
            assert np.array_equal(column(read(save(tmp_path, damaged)), "values"), expected), at


def test_a_gzipped_file_is_refused(small, tmp_path):
    with pytest.raises(InputError, match="save the plain file"):
        read(save(tmp_path, gzip.compress(small.read_bytes())))


def test_public_files(shared_data):
    binned = read(shared_data / "bigwig/SRR054616.bw")
    assert binned.bin_size == 50_000
    assert list(binned.lengths)[:24] == [*map(str, range(1, 23)), "X", "Y"]
    assert len(column(binned, "values")) == sum(-(-length // 50_000) for length in binned.lengths.values())
    per_base = read(shared_data / "bigwig/cow.bw")
    area = column(per_base, "values") @ (column(per_base, "end") - column(per_base, "start"))
    assert area == pytest.approx(sum((e - s) * v for _, s, e, v in as_pybigwig_reads(shared_data / "bigwig/cow.bw")))
