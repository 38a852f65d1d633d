import numpy as np
import pytest

from benchmarks.junction_data import HIFI, NANOPORE, Variant, random_variants, write_bam
from tests.analysing import analyse, breakpoints, holds


def passed(path):
    return [event for result in analyse(path) for event in result.events if event.filter == "PASS"]


@pytest.mark.parametrize("sequencing", [HIFI, NANOPORE], ids=["hifi", "nanopore"])
def test_events_shorter_than_a_read_are_found(tmp_path, rng, sequencing):
    variants = random_variants(rng, 4_000_000, 10, (2000, 12_000), copies=(0, 1, 1))
    points = breakpoints(write_bam(tmp_path / "a.bam", rng, {"chr1": (4_000_000, variants)}, sequencing))
    assert len(points) == 20 and all(map(holds, points, [base for one in variants for base in one[:2]]))
    assert np.median([point.end - point.start for point in points]) <= 200


@pytest.mark.parametrize("size", [20_000, 80_000, 300_000])
@pytest.mark.parametrize("variants", [[], [Variant(500_000, 502_500, 1)]], ids=["plain", "deleted"])
def test_a_slice_has_its_event_and_none_at_its_fading_edges(tmp_path, rng, size, variants):
    window = 501_000 - size // 2, 501_000 + size // 2
    events = passed(write_bam(tmp_path / "a.bam", rng, {"chr1": (1_000_000, variants)}, HIFI, window))
    assert [(event.start, event.end) for event in events] == [one[:2] for one in variants]


def test_shared_reads_make_no_steps(tmp_path, rng):
    assert not passed(write_bam(tmp_path / "a.bam", rng, {"chr1": (10_000_000, [])}, HIFI))


def test_ends_in_repeats_keep_honest_intervals(tmp_path, rng):
    variants = random_variants(rng, 20_000_000, 20, (200_000, 400_000), hidden=1, copies=(0, 1))
    points = breakpoints(write_bam(tmp_path / "a.bam", rng, {"chr1": (20_000_000, variants)}, HIFI))
    assert len(points) <= 42
    assert sum(any(holds(point, base) for point in points) for one in variants for base in one[:2]) >= 36


def test_targets_share_reads_too(tmp_path, rng):
    (tmp_path / "t.bed").write_text("".join(f"chr1\t{at}\t{at + 3000}\n" for at in range(50_000, 2_950_000, 5000)))
    path = write_bam(tmp_path / "a.bam", rng, {"chr1": (3_000_000, [])}, HIFI)
    assert not breakpoints(path, targets=tmp_path / "t.bed")


def test_depth_alone_shows_a_short_deletion_by_its_jumps(tmp_path, rng):
    path = write_bam(tmp_path / "a.bam", rng, {"chr1": (1_000_000, [Variant(400_200, 404_700, 1)])}, HIFI)
    points = breakpoints(path, split_reads=False)
    assert len(points) == 2 and all(map(holds, points, (400_200, 404_700)))
    assert all(point.end - point.start <= 1000 and point.split_reads is None for point in points)


def test_the_papers_method_gets_bins_that_share_few_reads(tmp_path, rng):
    (result,) = analyse(write_bam(tmp_path / "a.bam", rng, {"chr1": (3_000_000, [])}, HIFI), preset="paper")
    assert result.end[0] - result.start[0] == 50_000 and result.values.mean() == pytest.approx(100, rel=0.05)
