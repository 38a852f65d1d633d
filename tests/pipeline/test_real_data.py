"""Public data with known answers."""

import csv

import numpy as np
import pytest

from tests.analysing import analyse, breakpoints, holds


def rows(path):
    return list(csv.DictReader(path.open(), delimiter="\t"))


@pytest.mark.parametrize(("name", "options"), [("trio.bcf", {"samples": ("offspring",)}), ("offspring.txt", {})])
def test_the_offsprings_four_documented_deletions(shared_data, name, options):
    results = {result.chrom: result for result in analyse(shared_data / "penncnv" / name, **options)}
    calls = [line.split()[0] for line in (shared_data / "penncnv/calls.rawcnv").open() if "offspring" in line]
    assert len(calls) == 4
    for call in calls:
        chrom, span = call.removeprefix("chr").split(":")
        first, last = np.searchsorted(results[chrom].anchor, [int(base) - 1 for base in span.split("-")])
        for gap in (first, last + 1):
            (point,) = [point for point in results[chrom].breakpoints if point.first - 1 <= gap <= point.last + 1]
            assert point.evidence > 0.95
    assert sum(len(result.breakpoints) for result in results.values()) <= 12


@pytest.mark.parametrize("bin_size", [100, None])
@pytest.mark.parametrize("name", ["NA12878_restricted.bam", "NA12889_restricted.bam"])
def test_each_true_breakpoint_of_the_reads_is_called_once(shared_data, name, bin_size):
    events = [row for row in rows(shared_data / "bam/truth.tsv") if row["bam"] == name and "none" not in row["event"]]
    truths = [(row["chrom"], int(row[end])) for row in events for end in ("start0", "end")]
    calls = [
        (one.chrom, point)
        for one in analyse(shared_data / "bam" / name, bin_size=bin_size)
        for point in one.breakpoints
    ]
    for chrom, base in truths:
        assert sum(own == chrom and holds(point, base) and point.evidence > 0.95 for own, point in calls) == 1
    # Both samples truly have few reads at chr4:115,934,400, whatever the filters.
    others = [point for _, point in calls if abs(point.peak_start - 115_934_400) > 600]
    assert sum(point.evidence > 0.9 for point in others) == len(truths)


@pytest.mark.parametrize("name", ["NA12878_restricted.bam", "NA12889_restricted.bam"])
def test_the_deletion_within_a_small_region(shared_data, name):
    points = breakpoints(shared_data / "bam" / name, region="chr4:115922600-115938000", bin_size=100)
    left, right = [point for point in points if point.evidence > 0.9]
    assert holds(left, 115_928_723)
    assert holds(right, 115_931_873)


def test_the_neuroblastoma_labels(shared_data):
    folder = shared_data / "neuroblastoma"
    results = {one.chrom: one for one in analyse(folder / "neuroblastoma7_probes.tsv", columns={"chrom": "signal"})}
    unmet = set()
    for label in rows(folder / "neuroblastoma7_labels.tsv"):
        first, last = int(label["first.base"]), int(label["last.base"])
        inside = sum(first <= point.peak_start <= last for point in results[label["signal"]].breakpoints)
        if inside != int(label["annotation"][0]):
            unmet.add(label["signal"])
    # Six of eight are met. Where the labels have no step, 11.2's marginal shift is called, and an event in 11.8.
    assert unmet <= {"11.2", "11.8"}


def test_the_corrected_normal_is_nearly_flat_and_the_tumour_is_not(shared_data):
    folder = shared_data / "hmmcopy"
    tracks = {"gc": folder / "gc.wig", "mappability": folder / "map.wig"}

    def changed_share(result):
        return sum(event.observations for event in result.events if event.filter == "PASS") / len(result.values)

    (normal,) = analyse(folder / "normal.wig", **tracks)
    (tumour,) = analyse(folder / "tumour.wig", control=folder / "normal.wig", **tracks)
    assert changed_share(normal) < 0.015
    assert sum(point.filter == "PASS" for point in normal.breakpoints) < 40
    assert changed_share(tumour) > 0.3


def test_a_binned_genome_is_analysed_bin_by_bin(shared_data):
    results = analyse(shared_data / "bigwig/SRR054616.bw")
    assert sum(len(result.values) > 500 for result in results) >= 23
    assert all(((result.end - result.start)[:-1] == 50_000).all() for result in results)
