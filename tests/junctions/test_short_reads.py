from dataclasses import replace

import numpy as np
import pyBigWig
import pysam
import pytest

from benchmarks.junction_data import ILLUMINA, Variant, random_variants, write_bam
from tests.analysing import analyse, breakpoints, holds

VARIANTS = [
    Variant(30_123, 38_456, 1),
    Variant(70_321, 82_654, 3, homology=25),
    Variant(110_050, 119_075, 1, shown=(False, False)),
    Variant(150_210, 150_790, 0),
]
ENDS = [base for variant in VARIANTS for base in variant[:2]]


@pytest.fixture(scope="module")
def bam(tmp_path_factory):
    path = tmp_path_factory.mktemp("short") / "reads.bam"
    return write_bam(path, np.random.default_rng(5), {"chr1": (200_000, VARIANTS)})


@pytest.fixture(scope="module")
def result(bam):
    return analyse(bam)[0]


def test_reads_place_an_end_to_the_base(result):
    assert len(result.breakpoints) == len(ENDS) and all(map(holds, result.breakpoints, ENDS))
    for point, base in zip(result.breakpoints[:2], ENDS, strict=False):
        assert point.exact and point.peak_end == base and point.end - point.start <= 20
        assert point.split_reads >= 5 and point.read_pairs >= 5


def test_an_interval_covers_the_microhomology(result):
    for point, base in zip(result.breakpoints[2:4], ENDS[2:4], strict=True):
        assert point.start <= base and base + 25 <= point.end <= point.start + 50


def test_an_end_in_a_repeat_stays_as_depth_leaves_it(bam, result):
    alone = breakpoints(bam, split_reads=False)
    for point, plain in zip(result.breakpoints[4:6], alone[4:6], strict=True):
        assert (point.start, point.end, point.exact, point.split_reads) == (plain.start, plain.end, False, 0)
    assert all(point.split_reads is None and point.end - point.start >= 500 for point in alone)


def test_reads_propose_an_event_too_short_for_the_bins(bam):
    def found(**options):
        return [event for event in analyse(bam, bin_size=1000, **options)[0].events if event.start > 140_000]

    (event,) = found()
    assert (event.start, event.end, event.type, event.filter) == (150_210, 150_790, "DEL", "PASS")
    assert not [event for event in found(split_reads=False) if event.filter == "PASS"]


def test_the_indices_keep_their_meaning(result):
    anchor = result.anchor
    for point in result.breakpoints:
        assert point.first <= point.peak <= point.last
        assert anchor[point.first - 1] <= point.start <= point.peak_start < point.peak_end <= point.end
        assert point.end <= anchor[point.last]
        assert anchor[point.peak - 1] <= point.peak_start and point.peak_end <= anchor[point.peak]
        assert point.offset + np.argmax(point.probability) == point.peak
        assert point.probability.sum() == pytest.approx(1) and point.mass >= 0.95
    assert result.probability.sum() == pytest.approx(len(ENDS))
    assert [one.first for one in result.segments[1:]] == [one.stop for one in result.segments[:-1]]


def test_the_outputs_show_the_base(cli, bam, tmp_path):
    cli("run", bam, "-o", tmp_path, "--draws", 5)
    track = pyBigWig.open(str(tmp_path / "simulated.prob.bw"))
    assert sum(value for *_, value in track.intervals("chr1")) == pytest.approx(len(ENDS), abs=1e-3)
    assert max(track.intervals("chr1", 29_000, 31_000), key=lambda row: row[2])[:2] == (30_122, 30_123)
    with pysam.VariantFile(tmp_path / "simulated.vcf.gz") as file:
        records = list(file)
    assert [record.info["IMPRECISE"] for record in records] == [False, False, True, False]
    assert (records[0].pos, records[0].stop) == (30_123, 38_456)


def with_clips(bam, path, place, cigar, count=12):
    """The same reads, and a pile-up of clipped ones."""
    path.write_text(pysam.view("-h", str(bam)) + f"r\t0\tchr1\t{place + 1}\t60\t{cigar}\t*\t0\t0\t*\t*\n" * count)
    return path


def test_only_the_orientation_that_the_step_predicts_counts(bam, result, tmp_path):
    wrong = breakpoints(with_clips(bam, tmp_path / "a.sam", 110_040, "40S30M", 8))[4]
    right = breakpoints(with_clips(bam, tmp_path / "b.sam", 110_010, "30M40S", 8))[4]
    assert not wrong.exact and wrong.end - wrong.start >= 500
    assert right.peak_end == 110_040 and right.split_reads == 8


def test_a_junction_that_depth_does_not_bear_out_is_no_event(bam, tmp_path):
    points = breakpoints(with_clips(bam, tmp_path / "a.sam", 170_000, "75M3000D75M", 8))
    assert len(points) == len(ENDS)


def test_reads_raise_the_evidence(tmp_path):
    variant = Variant(200_000, 212_000, 3)
    path = write_bam(
        tmp_path / "a.bam", np.random.default_rng(6), {"chr1": (400_000, [variant])}, replace(ILLUMINA, depth=12)
    )
    alone = max((point.log10_bayes_factor for point in breakpoints(path, split_reads=False)), default=0)
    points = breakpoints(path)
    assert len(points) == 2 and all(point.evidence > 0.99 and point.log10_bayes_factor > alone for point in points)


@pytest.mark.parametrize(("depth", "length", "sizes"), [(30, 700_000, (3000, 9000)), (5, 4_000_000, (20_000, 50_000))])
def test_intervals_hold_amid_chance_clips_and_repeats(tmp_path, rng, depth, length, sizes):
    variants = random_variants(rng, length, 25, sizes, hidden=1 / 3)
    path = write_bam(tmp_path / "a.bam", rng, {"chr1": (length, variants)}, replace(ILLUMINA, depth=depth))
    points = breakpoints(path)
    held = [any(holds(point, base) for point in points) for variant in variants for base in variant[:2]]
    assert sum(held) >= 46 and len(points) <= 52
    assert sum(point.end - point.start <= 50 for point in points) >= (25 if depth == 30 else 8)
