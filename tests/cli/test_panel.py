"""`cpstream panel`, and `cpstream run --panel`, from BAM files and from public batches."""

import csv
import json

import numpy as np
import pytest

from cpstream.prepare.panel.stored import read_panel
from tests.prepare.panel.batches import Batch
from tests.readers.sequencing import reads

LOST = 30


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def overlap(first, second):
    same = (first["chrom"], first["type"]) == (second["chrom"], second["type"])
    return same and int(first["start"]) < int(second["end"]) and int(second["start"]) < int(first["end"])


def write_bam(path, batch, counts, length=4_000_000):
    places = zip(batch.chrom, (batch.start + batch.end) // 2 - 50, counts, strict=True)
    lines = [
        reads.sam_line(chrom, start + k * 40 // count - 20) for chrom, start, count in places for k in range(count)
    ]
    return reads.write(path, lines, reads.sam_header({"chr1": length, "chr2": length}, [("a", path.stem)]))


@pytest.fixture(scope="module")
def exomes(cli, tmp_path_factory):
    folder, batch = tmp_path_factory.mktemp("exomes"), Batch.design(3, {"chr1": 60, "chr2": 60}, reads=150)
    batch.patterns /= 4
    bams = [write_bam(folder / f"N{k}.bam", batch, batch.sample()) for k in range(5)]
    bams.append(write_bam(folder / "patient.bam", batch, batch.sample((LOST, 0))))
    targets = batch.write(folder / "exons.bed", {})
    targets.write_text(targets.read_text().partition("\n")[2])
    cli("panel", *bams, "--targets", targets, "-o", folder / "batch.panel")
    return folder, batch


def test_a_batch_of_bams_is_its_own_panel_and_needs_its_targets_only_once(cli, exomes, tmp_path):
    folder, batch = exomes
    cli("run", folder / "patient.bam", "--panel", folder / "batch.panel", "-o", tmp_path)
    [event] = [row for row in table(tmp_path / "patient.events.tsv") if row["filter"] == "PASS"]
    assert (event["type"], event["copies"], event["observations"]) == ("DEL", "0", "1")
    assert int(event["start"]) <= batch.start[LOST] < batch.end[LOST] <= int(event["end"])
    assert json.loads((tmp_path / "patient.json").read_text())["qc"]["panel_members"] == 5


def test_another_build_is_refused(cli, exomes, tmp_path):
    folder, batch = exomes
    other = write_bam(tmp_path / "other.bam", batch, batch.sample(), length=4_100_000)
    [line] = cli("run", other, "--panel", folder / "batch.panel", "-o", tmp_path / "out", code=1).stderr.splitlines()
    assert "batch.panel" in line and "build" in line


def test_only_a_panel_is_replaced_and_only_by_a_whole_one(cli, tmp_path):
    batch, out = Batch.design(1, {"chr1": 100}), tmp_path / "batch.panel"
    normals = batch.write(tmp_path / "normals.tsv", batch.normals(5))
    cli("panel", normals, "-o", out)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "add --force" in cli("panel", normals, "-o", out, code=1).stderr
    assert "is not a panel" in cli("panel", normals, "-o", normals, "--force", code=1).stderr
    assert "at least 3 samples" in cli("panel", normals, "--sample", "N0", "-o", out, "--force", code=1).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    cli("panel", normals, "--sample=N0", "--sample=N1", "--sample=N2", "-o", out, "--force")
    assert len(read_panel(str(out)).normals.members) == 3


def public_calls(cli, folder, matrix, sample):
    names = np.loadtxt(matrix, str, max_rows=1)[3:]
    cli("panel", matrix, *(f"--sample={name}" for name in names if name != sample), "-o", folder / "panel")
    cli("run", matrix, "--sample", sample, "--panel", folder / "panel", "-o", folder / "out")
    truth = table(matrix.with_name(matrix.name.partition(".")[0] + ".truth.tsv"))
    return table(folder / "out" / f"{sample}.events.tsv"), truth


def test_convadings_documented_calls_pass(cli, shared_data, tmp_path):
    events, truth = public_calls(cli, tmp_path, shared_data / "panels" / "convading.depth.tsv.gz", "Sample1")
    passed = [event for event in events if event["filter"] == "PASS"]
    assert len(truth) == 4 and all(any(overlap(event, call) for event in passed) for call in truth)
    assert sum(not any(overlap(event, call) for call in truth) for event in passed) <= 1


def test_three_exomes_are_enough_for_exomedepths_calls(cli, shared_data, tmp_path):
    events, truth = public_calls(cli, tmp_path, shared_data / "panels" / "exomedepth.counts.tsv.gz", "Exome4")
    assert sum(any(overlap(event, call) for event in events) for call in truth) >= 10
    assert sum(not any(overlap(event, call) for call in truth) for event in events) <= 20
