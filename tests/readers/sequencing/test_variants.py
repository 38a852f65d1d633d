import gzip
import random

import numpy as np
import pysam
import pysam.bcftools
import pytest

from cpstream.readers.variants import observations, sites
from tests.readers.sequencing.files import as_bgzf, assert_same, piped, read, written
from tests.readers.sequencing.sites import (
    ARRAY,
    FORMATS,
    SEQUENCING,
    converted,
    slow_columns,
    varied_vcf,
    vcf_header,
    vcf_line,
)

pytestmark = [pytest.mark.usefixtures("small_chunks"), pytest.mark.filterwarnings("error::RuntimeWarning")]


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(sites, "CELLS_PER_BATCH", 200)
    monkeypatch.setattr(observations, "_RECORDS_PER_PIECE", 100)


@pytest.mark.parametrize(("keys", "kind"), [(ARRAY, "log-ratio"), (SEQUENCING, "count")])
@pytest.mark.parametrize("form", ["v", "b"])
def test_values_equal_those_of_pysam(tmp_path, keys, kind, form):
    path = written(tmp_path / "a.vcf", varied_vcf(1, keys))
    path = converted(path, "a.bcf", "b") if form == "b" else path
    dataset, columns = read(path, all_samples=True)
    np.testing.assert_equal(columns, slow_columns(path))
    assert (dataset.kind, dataset.lengths) == (kind, {"chr1": 2_000_000, "chr2": 2_000_000})
    assert dataset.skipped.total() == (1500 - sum(len(found["values"]) for found in columns.values()) // 3)
    chosen = read(path, samples=("three", "one"))[1]
    np.testing.assert_equal(chosen, {key: found for key, found in columns.items() if key[0] != "two"})


def test_every_form_of_the_same_records_gives_the_same_values(tmp_path):
    text = varied_vcf(2, ARRAY)
    clean = written(tmp_path / "clean.vcf", text)
    bcf = converted(clean, "a.bcf", "b")
    forms = [
        gzip.compress(text.encode()),
        as_bgzf(text.encode(), 101),
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace("\n", " \n\n").encode(),
        text[text.index("#CHROM") :].replace("\n", "\n" + vcf_line(0, "BAF:LRR", *["0:0"] * 3), 1).encode(),
        bcf.read_bytes(),
        gzip.decompress(bcf.read_bytes()),
    ]
    expected = read(clean, all_samples=True)[1]
    for number, data in enumerate(forms):
        for path in (written(tmp_path / "form", data), piped(tmp_path, data)):
            np.testing.assert_equal(read(path, all_samples=True, threads=1 + number % 2)[1], expected)


def test_interleaved_chromosomes_keep_their_own_records(tmp_path):
    lines = [vcf_line(n, "LRR", str(n), chrom=["chr1", "chr2", "chr11"][n % 3]) for n in range(1, 900)]
    columns = read(written(tmp_path / "a.vcf", vcf_header(["LRR"]) + "".join(lines)))[1]
    assert columns["one", "chr2"]["values"].tolist() == list(range(1, 900, 3))
    assert columns["one", "chr11"]["end"].tolist() == list(range(2, 900, 3))


@pytest.mark.parametrize(("form", "kind"), [("z", "-t"), ("z", "-c"), ("b", "-c")])
def test_an_index_changes_nothing(tmp_path, form, kind):
    indexed = converted(written(tmp_path / "a.vcf", varied_vcf(3, ARRAY, count=1500)), "indexed", form)
    plain = written(tmp_path / "plain", indexed.read_bytes())
    pysam.bcftools.index(kind, str(indexed))
    for region in ["chr1:1-9000", "1:500000-600000", "chr2:990000", "HLA:1-2", "HLA:1-2:16385-99999", "chr2:1500000"]:
        assert_same(*(read(path, region=region, samples=("two",)) for path in (indexed, plain)))
    whole = read(plain, samples=("two",))[1]["two", "chr1"]["start"]
    part = read(indexed, samples=("two",), region="chr1:500001-600000")[1]["two", "chr1"]["start"]
    assert set(whole[(whole >= 500_000) & (whole < 600_000)]) <= set(part) < set(whole)


def test_the_field_can_be_chosen(tmp_path):
    path = written(tmp_path / "a.vcf", vcf_header(FORMATS) + vcf_line(5, "LRR:DP:AD:GQ", "0.5:30:10,15:7"))
    for field, kind, value in [
        (None, "log-ratio", 0.5),
        ("DP", "count", 30),
        ("AD", "count", 25),
        ("GQ", "unknown", 7),
    ]:
        dataset, columns = read(path, field=field)
        assert (dataset.kind, columns["one", "chr1"]["values"].tolist()) == (kind, [value])


def test_numbers_that_a_bcf_stores_as_text_are_read(tmp_path):
    header = vcf_header(["LRR"], formats={"LRR": "1,Type=String"})
    path = written(tmp_path / "a.vcf", header + vcf_line(5, "LRR", "-0.25") + vcf_line(9, "LRR", "NA"))
    np.testing.assert_equal(read(converted(path, "a.bcf", "b"))[1]["one", "chr1"]["values"], [-0.25, np.nan])


def simulated_gvcf():
    """The text, and the depth of every base."""
    rng, depths, lines, position = random.Random(4), np.full(200_000, np.nan), [], 350
    while position < 190_000:
        depth, size = rng.randrange(60), rng.choice([1, 1, 5, 80, 240])
        if size == 1:
            lines.append(vcf_line(position + 1, "AD:DP", f"10,20,0:{depth}", alleles=("A", "G,<NON_REF>")))
        else:
            key, alleles = rng.choice(["DP", "MIN_DP"]), ("A", rng.choice(["<NON_REF>", "<*>", "."]))
            lines.append(
                vcf_line(position + 1, key, str(depth), alleles=alleles, info=f"BLEND=1;END={position + size}")
            )
        depths[position : position + size] = depth
        position += size + rng.choice([0] * 9 + [1700])
    return vcf_header(["AD", "DP", "MIN_DP"]) + "".join(lines), depths


@pytest.mark.parametrize(("form", "size"), [("z", None), ("b", None), ("z", 250)])
def test_gvcf_blocks_become_mean_depths(tmp_path, form, size):
    text, depths = simulated_gvcf()
    path = converted(written(tmp_path / "a.g.vcf", text), "converted", form)
    dataset, columns = read(path, bin_size=size)
    found, bins = columns["one", "chr1"], depths.reshape(-1, size or 1000)
    covered = np.isfinite(bins).mean(axis=1)
    assert (dataset.kind, dataset.bin_size) == ("depth", size or 1000)
    np.testing.assert_equal(found["start"], np.flatnonzero(covered) * dataset.bin_size)
    np.testing.assert_allclose(found["values"], np.nanmean(bins[covered > 0], axis=1))
    np.testing.assert_allclose(found["weights"], covered[covered > 0])
    assert set(found["baf"][np.isfinite(found["baf"])]) == {20 / 30}

    pysam.bcftools.index(str(path))
    part = read(path, bin_size=size, region="chr1:70400-90600")[1]["one", "chr1"]
    inside = [np.flatnonzero((run["end"] > 70_400) & (run["start"] < 90_600)) for run in (part, found)]
    np.testing.assert_equal(part["values"][inside[0]], found["values"][inside[1]])


@pytest.mark.parametrize("name", ["penncnv/trio.bcf", "vcf/two_samples.vcf", "vcf/GTCtoVCF_NA12753.vcf"])
def test_real_arrays(shared_data, name, monkeypatch):
    monkeypatch.undo()
    np.testing.assert_equal(read(shared_data / name, all_samples=True)[1], slow_columns(shared_data / name))


def test_fractional_depths_are_not_counts(shared_data):
    dataset, columns = read(shared_data / "vcf" / "example_vcf.vcf.gz", samples=("LIB-02240e4",))
    assert dataset.kind == "depth"
    assert columns["LIB-02240e4", "chr1"]["values"][0] == pytest.approx(79.0663)
