import csv
import json
from dataclasses import replace

import numpy as np
import pyBigWig
import pytest

from cpstream.errors import InputError, UsageError
from cpstream.finished.cohort import combine
from tests.writers.samples import bins, flat, make_result, probes, publish, stepped


def table(folder):
    with (folder / "cohort.overlaps.tsv").open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def track(folder, chrom):
    with pyBigWig.open(str(folder / "cohort.expected.bw")) as file:
        return np.nan_to_num(file.values(chrom, 0, file.chroms(chrom)))


def with_evidence(result, *evidence):
    points = (replace(point, evidence=value) for point, value in zip(result.breakpoints, evidence, strict=True))
    return replace(result, breakpoints=tuple(points))


def chance_in_window(result, low, high):
    """That a sample has a breakpoint between two positions, straight from each one's own posterior."""
    none = 1.0
    for point in result.breakpoints:
        gaps = point.offset + np.arange(len(point.probability))
        left, right = result.anchor[gaps - 1], result.anchor[gaps]
        inside = (np.minimum(right, high) - np.maximum(left, low)).clip(0) / (right - left)
        none *= 1 - point.evidence * (inside @ point.probability)
    return 1 - none


def test_samples_with_different_grids_and_spellings(tmp_path):
    spans = probes(400, 500)
    on_probes = make_result("2", spans, (np.searchsorted(spans[0], 100_000),), (0.0, -1.0))
    on_bins = make_result("chr2", bins(200), (3, 100, 106), (0.0, 1.0, 0.0, 1.0))
    results = [with_evidence(on_bins, 1, 0.9, 0.6), with_evidence(on_probes, 0.5)]
    folders = [
        publish(tmp_path / name, [result], samples=(name,), lengths={result.chrom: 250_000})
        for name, result in zip(("a", "b,c"), results, strict=True)
    ]
    combine(folders, tmp_path / "out", window=10_000)

    centres = np.arange(500, 250_000, 1000)
    expected = [sum(chance_in_window(result, x - 5000, x + 5000) for result in results) for x in centres]
    np.testing.assert_allclose(track(tmp_path / "out", "chr2")[centres], expected, atol=0.001)
    [row] = table(tmp_path / "out")
    ours, theirs = on_bins.breakpoints[1], on_probes.breakpoints[0]
    assert (int(row["start"]), int(row["end"])) == (max(ours.start, theirs.start), min(ours.end, theirs.end))
    shown = [row[column] for column in ("samples", "breakpoints", "directions", "expected_samples")]
    assert shown == ["a,b%2Cc", "bp2,bp1", "down,down", "1.400"]


def test_by_default_a_shared_breakpoint_counts_its_samples(cli, tmp_path):
    cli("cohort", publish(tmp_path / "runs", stepped(), samples=("a", "b", "c")), "-o", tmp_path / "out")
    assert track(tmp_path / "out", "chr2")[[300_000, 400_000]] == pytest.approx([2.997, 0])
    assert [row["samples"] for row in table(tmp_path / "out")] == ["a,b,c"] * 5
    assert json.loads((tmp_path / "out" / "cohort.summary.json").read_text())["window"] == 10_000
    assert "--force" in cli("cohort", tmp_path / "runs", "-o", tmp_path / "out", code=1).stderr


def test_no_breakpoints_at_all(tmp_path):
    combine([publish(tmp_path, flat(), samples=("a", "b"))], tmp_path)
    assert table(tmp_path) == []
    assert not track(tmp_path, "chr2").any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"genome": "hg19"}, "is on hg38 but .* on hg19"),
        ({"lengths": {"chr2": 2_100_000}}, "chr2 has 2,000,000 bases in .* but 2,100,000"),
        ({"samples": ("s",)}, "the sample 's' is in both .* --name-by-folder"),
        ({"outputs": ("prob", "breakpoints")}, "its run is unfinished"),
    ],
)
def test_runs_that_do_not_belong_together(tmp_path, changes, message):
    folders = [publish(tmp_path / "a", flat()), publish(tmp_path / "b", flat(), **{"samples": ("t",), **changes})]
    with pytest.raises(InputError, match=message):
        combine(folders, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_lengths_taken_from_the_data_and_aliases_are_not_another_genome(tmp_path):
    inferred = {"lengths": {"chr2": 2_000_500}, "choices": {"contig lengths": "from the data"}, "genome": "GRCh38"}
    folders = [publish(tmp_path / "a", stepped()), publish(tmp_path / "b", stepped()[:1], **inferred)]
    combine(folders, tmp_path / "out", name_by_folder=True)
    assert [row["samples"] for row in table(tmp_path / "out")] == ["a,b"] * 4


def test_a_track_from_another_run_is_noticed(tmp_path):
    (publish(tmp_path / "a", flat()) / "s.prob.bw").rename(publish(tmp_path / "b", stepped()) / "s.prob.bw")
    with pytest.raises(InputError, match="does not add up to the breakpoints of chr2"):
        combine([tmp_path / "b"], tmp_path / "out")


def test_a_folder_given_twice(tmp_path):
    with pytest.raises(UsageError, match="given twice"):
        combine([publish(tmp_path / "a", flat()), tmp_path / "a" / ".." / "a"], tmp_path / "out")


def test_father_and_offspring_share_two_deletions(cli, shared_data, tmp_path):
    cli("run", shared_data / "penncnv" / "trio.bcf", "--all-samples", "-o", tmp_path / "trio")
    cli("cohort", tmp_path / "trio", "-o", tmp_path / "out")
    rows = [row for row in table(tmp_path / "out") if {"father", "offspring"} <= set(row["samples"].split(","))]
    # The first and last deleted probes in PennCNV's calls.
    for chrom, first, last in [("11", 81_181_640, 81_194_909), ("20", 10_440_279, 10_511_908)]:
        for position, directions in [(first, "down,down"), (last, "up,up")]:
            assert any(
                row["chrom"].removeprefix("chr") == chrom
                and int(row["start"]) < position <= int(row["end"]) + 1
                and row["directions"] == directions
                for row in rows
            ), (chrom, position)
