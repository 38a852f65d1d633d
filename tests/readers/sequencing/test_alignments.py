import gzip
import random
import subprocess
import sys

import numpy as np
import pysam
import pytest

from cpstream.errors import InputError
from cpstream.readers import bgzf
from cpstream.readers.alignments import AlignmentReader, counting, tally
from cpstream.readers.source import Source
from tests.readers.sequencing.files import as_bgzf, assert_same, piped, read, written
from tests.readers.sequencing.reads import (
    LENGTHS,
    fast_counts,
    midpoints,
    sam_header,
    sam_line,
    slow_counts,
    varied_lines,
    write,
)

pytestmark = pytest.mark.usefixtures("small_chunks")


@pytest.fixture(scope="module")
def bam(tmp_path_factory):
    return write(tmp_path_factory.mktemp("reads") / "reads.bam", varied_lines(1))


def evenly(chrom, start, end, step, cigar="100M"):
    return [sam_line(chrom, position, cigar) for position in range(start, end, step)]


def slow_exposure(passed, totals, sizes):
    depths = sorted(total / size for total, size in zip(totals, sizes, strict=True) if total)
    weights = np.minimum(depths, depths[len(depths) * 9 // 10])
    typical = np.quantile(depths, 0.5, weights=weights, method="inverted_cdf")
    bins = zip(passed, totals, sizes, strict=True)
    return [size * (1 - (total - good) / max(total, typical * size / 2)) for good, total, size in bins]


def test_a_repeat_loses_its_exposure_but_a_deletion_with_stray_reads_does_not(tmp_path):
    reads = {10: (20, 80), 11: (0, 100), 20: (0, 5), 21: (0, 0), 30: (0, 9000)}  # bin -> reads that pass, and fail
    lines = [
        sam_line("chr1", 1000 * number, mapq=mapq)
        for number in range(40)
        for mapq, count in zip((60, 0), reads.get(number, (100, 0)), strict=True)
        for _ in range(count)
    ]
    found = read(write(tmp_path / "a.bam", lines), bin_size=1000)[1]["patient", "chr1"]
    np.testing.assert_allclose(found["exposure"][[0, *reads]], [1, 0.2, 0, 0.9, 1, 0])


@pytest.mark.parametrize("size", [7, 100, 5000])
def test_counts_and_exposure_equal_a_pysam_loop(bam, size):
    dataset, columns = read(bam, bin_size=size)
    passed, total = slow_counts(bam, size)
    assert fast_counts(columns) == passed
    assert (dataset.kind, dataset.bin_size, dataset.lengths) == ("count", size, LENGTHS)
    assert ("patient", "empty") not in columns
    for (_, chrom), found in columns.items():
        assert (np.diff(found["start"]) == size).all()
        widths = np.minimum(size, LENGTHS[chrom] - found["start"])
        totals = [total[chrom, start] for start in found["start"]]
        np.testing.assert_allclose(found["exposure"], slow_exposure(found["values"], totals, widths / size))
        np.testing.assert_equal(found["end"], found["start"] + widths)


def test_every_read_is_counted_or_reported(bam):
    dataset, columns = read(bam)
    flags = [int(line.split("\t")[1]) for line in varied_lines(1)]
    assert sum(fast_counts(columns).values()) + dataset.skipped.total() == len(flags)
    assert dataset.skipped["duplicate reads"] == flags.count(1024)
    assert dataset.skipped["supplementary alignments"] == flags.count(2048)
    assert dataset.skipped["unmapped reads"] == flags.count(4)


@pytest.mark.parametrize("region", [None, "1:20001-30000"])
def test_every_form_of_the_same_reads_gives_the_same_bins(bam, tmp_path, region):
    expected, content = read(bam, region=region), gzip.decompress(bam.read_bytes())
    sam, cram = bam.with_suffix(".sam").read_bytes(), write(tmp_path / "reads.cram", varied_lines(1))
    shuffled = random.Random(1).sample(varied_lines(1), len(varied_lines(1)))
    forms = [
        cram,
        write(tmp_path / "shuffled.bam", shuffled),
        written(tmp_path / "plain", content),
        written(tmp_path / "gzip", gzip.compress(content, 1)),
        written(tmp_path / "tiny-blocks", as_bgzf(content, 97)),
        written(tmp_path / "windows", gzip.compress(b"\xef\xbb\xbf" + sam.replace(b"\n", b"\r\n"), 1)),
        *(piped(tmp_path, data) for data in (bam.read_bytes(), cram.read_bytes(), sam)),
    ]
    for number, path in enumerate(forms):
        assert_same(read(path, region=region, threads=1 + number % 3), expected)


def test_a_deflate_build_that_hides_its_c_functions_reads_the_same(bam, monkeypatch):
    expected = read(bam)
    monkeypatch.setattr(bgzf, "_libdeflate", lambda: None)
    assert_same(read(bam, threads=2), expected)


@pytest.mark.parametrize("kind", ["-b", "-c"])
def test_an_index_changes_nothing(bam, tmp_path, kind):
    indexed = written(tmp_path / "indexed.bam", bam.read_bytes())
    pysam.index(kind, str(indexed))
    for region in [
        "chr1:1-500",
        "chr1:16385-16400",
        "1:33000-50000",
        "chr1:59000",
        "chr2",
        "HLA-A*01:01",
        "empty",
        "9",
    ]:
        for size in (None, 300):
            assert_same(read(indexed, region=region, bin_size=size), read(bam, region=region, bin_size=size))


def test_bins_at_the_edge_of_a_region_are_whole(bam):
    part = fast_counts(read(bam, region="chr1:20500-23500", bin_size=1000)[1])
    assert part.items() <= slow_counts(bam, 1000)[0].items()
    assert {("chr1", 20_000), ("chr1", 23_000)} <= part.keys()


@pytest.mark.parametrize(("step", "cigar", "size"), [(1, "100M", 100), (7, "100M", 500), (400, "100M", 20_000)])
def test_the_bin_size_follows_the_depth_where_there_are_reads(tmp_path, step, cigar, size):
    strays = evenly("chr2", 0, 200_000_000, 1_000_000)
    lines = evenly("chr1", 1_000_000, 1_000_000 + 5000 * step, step, cigar) + strays
    dataset, columns = read(write(tmp_path / "a.bam", lines, sam_header({"chr1": 250_000_000, "chr2": 240_000_000})))
    assert dataset.bin_size == size
    assert len(columns["patient", "chr2"]["values"]) == len(strays)


def test_bins_stay_well_below_the_contigs_length(tmp_path):
    lengths = {f"scaffold{number}": 20_000 for number in range(300)}
    lines = [line for name in lengths for line in evenly(name, 0, 19_000, 1000)]
    assert read(write(tmp_path / "a.bam", lines, sam_header(lengths)))[0].bin_size == 2000


def test_a_pile_up_does_not_set_the_bin_size(tmp_path):
    lines = evenly("chr1", 0, 4_000_000, 1000) + [sam_line("chrM", 50)] * 20_000
    assert read(write(tmp_path / "a.bam", lines, sam_header({"chr1": 5_000_000, "chrM": 16_000})))[0].bin_size == 50_000


@pytest.mark.parametrize("capture", [False, True])
def test_capture_reads_without_targets_get_a_warning(tmp_path, caplog, capture):
    lines = [sam_line("chr1", 1000 * target) for target in range(600)] * 60
    lines += evenly("chr1", 500, 600_000, 400) if capture else []
    read(write(tmp_path / "a.bam", lines, sam_header({"chr1": 700_000})))
    assert ("--targets" in caplog.text) == capture


def test_a_deletion_is_zeros_but_a_vast_gap_is_left_out(tmp_path):
    starts = [0, 2_000_000, 900_000_000]
    lines = [line for start in starts for line in evenly("chr1", start, start + 10_000, 100)]
    lines.insert(100, sam_line("chr1", 1_000_000))
    found = read(write(tmp_path / "a.bam", lines, sam_header({"chr1": 2**30})), bin_size=1000)[1]["patient", "chr1"]
    np.testing.assert_equal(found["start"], np.r_[0:2_010_000:1000, 900_000_000:900_010_000:1000])
    assert found["values"].sum() == len(lines)
    assert (found["exposure"] == 1).all()


def test_full_memory_changes_no_count(bam, tmp_path, monkeypatch):
    expected = read(bam, bin_size=10)
    monkeypatch.setattr(counting, "BINS_IN_MEMORY", 500)
    monkeypatch.setattr(tally, "_FIRST_PAGES", 1)
    assert_same(read(bam, bin_size=10), expected)
    dataset, columns = read(bam)
    assert fast_counts(columns) == slow_counts(bam, dataset.bin_size)[0]
    unsorted = write(tmp_path / "unsorted.bam", random.Random(2).sample(varied_lines(1), 4000))
    with pytest.raises(InputError, match="not sorted by position"):
        read(unsorted, bin_size=10)


@pytest.mark.parametrize(
    ("size", "spans"),
    [
        (None, [(100, 700), (700, 800), (5000, 7500)]),
        (1000, [(100, 700), (700, 800), (5000, 5833), (5833, 6666), (6666, 7500)]),
    ],
)
def test_reads_are_counted_in_targets(bam, size, spans):
    targets = {"1": np.array([[100, 500], [400, 700], [700, 800], [5000, 7500]]), "chr9": np.array([[0, 10]])}
    dataset, columns = read(bam, targets=targets, bin_size=size)
    (found,) = columns.values()
    reads = [(middle, passes) for chrom, middle, passes in midpoints(bam) if chrom == "chr1"]
    inside = [[passes for middle, passes in reads if start <= middle < end] for start, end in spans]
    widths = np.diff(spans)[:, 0]
    assert list(zip(found["start"], found["end"], strict=True)) == spans
    assert found["values"].tolist() == list(map(sum, inside))
    expected = slow_exposure(found["values"], list(map(len, inside)), widths / np.median(widths))
    np.testing.assert_allclose(found["exposure"], expected)
    assert dataset.bin_size is None
    assert dataset.skipped["reads outside the targets"] == len(list(midpoints(bam))) - sum(map(len, inside))
    cut = read(bam, targets=targets, bin_size=size, region="chr1:7400-7450")[1]["patient", "chr1"]
    assert (cut["start"][-1], cut["values"][-1]) == (found["start"][-1], found["values"][-1])


@pytest.mark.parametrize("suffix", [".bam", ".cram"])
def test_samples_of_one_file_are_kept_apart(tmp_path, suffix):
    header = sam_header(groups=[("a", "tumour"), ("b", "normal")])
    path = write(tmp_path / f"pair{suffix}", varied_lines(3, groups=("a", "b", None)), header)
    with pytest.raises(InputError, match="tumour, normal"):
        read(path)
    dataset, both = read(path, all_samples=True, bin_size=500)
    for group, sample in [("a", "tumour"), ("b", "normal")]:
        assert fast_counts(both, sample) == slow_counts(path.with_suffix(".sam"), 500, group)[0]
    assert dataset.skipped["reads of no known read group"] > 0
    assert fast_counts(read(path, samples=("normal",), bin_size=500)[1], "normal") == fast_counts(both, "normal")


def test_a_file_with_no_read_groups_is_named_after_itself(tmp_path):
    assert read(write(tmp_path / "S1.bam", evenly("chr1", 0, 9000, 10), sam_header(groups=[])))[0].samples == ["S1"]


@pytest.mark.parametrize("contigs", [2, 20_000])
def test_a_gatk_table_is_not_taken_for_sam(tmp_path, contigs):
    header = sam_header({f"scaffold{number}": 1000 for number in range(contigs)})
    table = written(tmp_path / "counts", header + "CONTIG\tSTART\tEND\tCOUNT\nscaffold1\t1\t100\t5\n")
    assert not AlignmentReader().accepts(Source(table))
    assert AlignmentReader().accepts(Source(written(tmp_path / "reads", header + sam_line("scaffold1", 5))))


def test_detection_loads_no_heavy_library():
    program = "import sys, cpstream.readers.alignments, cpstream.readers.variants; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "cpstream.readers.variants" in modules
    assert not {"pysam", "numba"} & set(modules)


def test_real_reads(shared_data):
    path = shared_data / "bam" / "NA12878_restricted.bam"
    dataset, columns = read(path, threads=2)
    assert dataset.bin_size in (100, 200)
    assert fast_counts(columns, "NA12878") == slow_counts(path, dataset.bin_size)[0]


def test_a_real_cram_needs_no_reference(shared_data, tmp_path):
    folder, bam = shared_data / "cram", tmp_path / "decoded.bam"
    cram = folder / "na12878-chrM-Y-trunc.cram"
    pysam.view("-1", "-T", str(folder / "chrM-Y-trunc.hg19.fa"), "-o", str(bam), str(cram), catch_stdout=False)
    assert fast_counts(read(cram, bin_size=100)[1], cram.stem) == slow_counts(bam, 100)[0]
