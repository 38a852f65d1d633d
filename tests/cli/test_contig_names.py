"""Awkward contigs give valid outputs."""

import json
import re
import struct

import numpy as np
import pyBigWig
import pysam
import pytest

from benchmarks.simulation import write_probes
from cpstream.assemblies.roles import unmapped_contigs
from cpstream.writers.spelling import spellings

NAMES = ["scaffold 7", "#3", "a,b", "<ctg>", "plain"]


@pytest.fixture(scope="module")
def awkward(cli, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("names"), np.random.default_rng(5)
    steps = np.repeat([0, -1, 0], [120, 40, 140])
    rows = (f"{900 * i + 1}\t{name}\t{rng.normal(step, 0.1):.3f}\n" for name in NAMES for i, step in enumerate(steps))
    (folder / "s.tsv").write_text("pos\tchrom\tlrr\n" + "".join(rows))
    return folder, cli("run", folder / "s.tsv", "--genome", "asm1", "--draws", 2, "-o", folder).stderr


def test_each_format_changes_only_what_it_must_and_says_so(awkward):
    folder, messages = awkward

    def first_column(name):
        return {line.split("\t")[0] for line in (folder / name).read_text().splitlines()} - {"chrom"}

    assert set(pyBigWig.open(str(folder / "s.prob.bw")).chroms()) == set(NAMES)
    assert first_column("s.intervals.bed") == {"scaffold%207", "%233", "a,b", "<ctg>", "plain"}
    for table in ("breakpoints", "events", "draws"):
        assert first_column(f"s.{table}.tsv") == {"scaffold 7", "%233", "a,b", "<ctg>", "plain"}
    with pysam.VariantFile(folder / "s.vcf.gz") as vcf:
        for name in ("scaffold%207", "%233", "a%2Cb", "%3Cctg%3E", "plain"):
            assert len(list(vcf.fetch(name))) == 1
    warnings = json.loads((folder / "s.json").read_text())["warnings"]
    assert sorted(warning.split()[1] for warning in warnings if "cannot hold" in warning) == ["BED", "VCF", "table"]
    assert "'#3' as '%233'" in messages


def test_the_run_opens_again(cli, awkward, tmp_path):
    cli("plot", awkward[0], "--region", "#3", "-o", tmp_path / "a.png")
    cli("plot", awkward[0], "--breakpoint", "bp1", "-o", tmp_path / "b.png")


def test_a_respelt_name_is_no_other_contigs():
    assert spellings("VCF", ["a b", "a%20b"]) == {"a b": "a%20b_"}


def test_a_bigbeds_chromosome_numbers_are_ranks_in_name_order(awkward):
    path = awkward[0] / "s.intervals.bb"
    data = path.read_bytes()
    (tree,) = struct.unpack_from("<Q", data, 8)
    width, count = struct.unpack_from("<I4xQ", data, tree + 8)
    leaves = [struct.unpack_from(f"<{width}sI", data, tree + 36 + (width + 8) * rank) for rank in range(count)]
    assert leaves == sorted(leaves)
    assert [number for _, number in leaves] == list(range(len(NAMES)))
    bigbed = pyBigWig.open(str(path))
    found = {
        (chrom, row[0], row[2].split()[0])
        for chrom, size in bigbed.chroms().items()
        for row in bigbed.entries(chrom, 0, size)
    }
    rows = (line.split("\t") for line in (awkward[0] / "s.intervals.bed").read_text().splitlines())
    assert found == {(row[0], int(row[1]), row[3]) for row in rows}


def test_the_hub_and_each_track_have_a_description(awkward):
    hub = (awkward[0] / "hub.txt").read_text()
    pages = re.findall(r"^(?:html|descriptionUrl) (.+)", hub, re.MULTILINE)
    assert len(pages) == 1 + hub.count("\ntrack ")
    assert all("<h2>Description</h2>" in (awkward[0] / page).read_text() for page in pages)


def test_an_arrays_unmapped_probes_reach_no_output(cli, tmp_path, rng):
    positions = {chrom: 5000 * np.arange(1, 200) for chrom in ("0", "6", "X", "255")}
    path = write_probes(tmp_path / "s.tsv", positions, log2={chrom: rng.normal(0, 0.2, 199) for chrom in positions})
    cli("run", path, "--outputs", "json,signal", "-o", tmp_path)
    record = json.loads((tmp_path / "s.json").read_text())
    assert list(record["lengths"]) == list(pyBigWig.open(str(tmp_path / "s.signal.bw")).chroms()) == ["6", "X"]
    assert sum(record["skipped"].values()) == 2 * 199


def test_a_plants_chromosome_zero_stays():
    assert not unmapped_contigs({f"chr{number}": 60_000_000 for number in range(13)})
