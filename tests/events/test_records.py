"""Whatever the input, the VCF's records are in order, apart, and the same as the table's rows."""

import csv
import json
from itertools import pairwise

import numpy as np
import pysam
import pytest

import cpstream
from benchmarks.simulation import allele_frequencies, write_bins, write_probes
from cpstream.events.filters import FILTERS
from cpstream.writers.events import EventWriter
from cpstream.writers.genes import GeneWriter
from tests.conftest import ROOT
from tests.events.genomes import Change, counts
from tests.writers.test_outside_tools import quietly


def written(folder, path, **options):
    cpstream.run(path, folder / "out", cpstream.Options(**options), outputs=["vcf", "events"])
    with pysam.VariantFile(str(folder / "out/s.vcf.gz")) as vcf, (folder / "out/s.events.tsv").open() as table:
        return list(vcf), list(csv.DictReader(table, delimiter="\t"))


def crowded(rng, folder):
    """Weak and strong events side by side, with or without another caller's breakpoints, true and false."""
    copies = {}
    for chrom in ("1", "2", "X")[: rng.integers(1, 4)]:
        states = np.array([(1, 1)] * 5 + [(1, 0), (2, 1), (2, 0), (1.2, 1), (0.8, 1), (0.02, 0.02), (5, 1)])
        copies[chrom] = np.repeat(rng.choice(states, 25), rng.choice([1, 2, 3, 5, 12, 40, 150], 25), axis=0)
    if rng.random() < 0.5:
        depth = rng.choice([5, 30, 200])
        path = write_bins(folder / "s.bedgraph", {c: rng.poisson(depth * own.sum(axis=1)) for c, own in copies.items()})
    else:
        positions = {c: np.cumsum(rng.choice([1, 2, 300, 3000], len(own))) for c, own in copies.items()}
        lrr = {c: rng.normal(np.log2(own.mean(axis=1)), 0.25) for c, own in copies.items()}
        baf = {c: allele_frequencies(rng, own) for c, own in copies.items()}
        path = write_probes(folder / "s.tsv", positions, lrr=lrr, baf=baf)
    given = np.sort(rng.choice(200_000, 30, replace=False)).reshape(-1, 2)
    (folder / "given.bed").write_text("".join(f"1\t{start}\t{end}\n" for start, end in given))
    return path, [{}, {}, {"breakpoints": folder / "given.bed"}, {"segments": 40}, {"preset": "paper"}][rng.integers(5)]


@pytest.mark.parametrize("seed", range(30))
def test_records_never_overlap_or_repeat(tmp_path, seed):
    path, options = crowded(np.random.default_rng(seed), tmp_path)
    records, rows = written(tmp_path, path, **options)
    assert len({record.id for record in records}) == len(rows) > 0
    assert all(one.stop <= other.pos for one, other in pairwise(records) if one.chrom == other.chrom)
    for record, row in zip(records, rows, strict=True):
        start, end, inner_start, inner_end, outer_start, outer_end = (
            int(row[extent + side]) for extent in ("", "inner_", "outer_") for side in ("start", "end")
        )
        assert outer_start <= start <= inner_start <= inner_end <= end <= outer_end
        assert start < end
        assert (record.id, record.pos, record.stop) == (row["name"], max(start, 1), end)
        assert set(record.filter) == set(row["filter"].split(";"))
        assert ("WeakEvidence" in record.filter) == (float(row["evidence"]) < 0.95)
        assert record.samples[0]["CN"] == (None if row["copies"] == "." else int(row["copies"]))
        assert row["type"] == "LOH" or (float(row["log2_ratio"]) < 0) == (row["type"] == "DEL")


def test_genotypes_as_bcftools_reads_them(tmp_path, rng):
    changes = [Change("chr1", own, 30 * k, 30 * k + 10) for k, own in enumerate([(0, 0), (1, 0), (2, 1), (2, 2)], 1)]
    changes.append(Change("chrX", (0, 0), 50, 60))
    written(tmp_path, counts(tmp_path / "s.tsv", rng, "XY", changes, stray=0.01, chroms=["chr1", "chrX", "chrY"]))
    lines = quietly("bcftools", "query", "-f", r"%SVTYPE %SVLEN [%GT %CN]\n", tmp_path / "out/s.vcf.gz")
    assert lines == [
        *("DEL -10000000 1/1 0", "DEL -10000000 0/1 1", "DUP 10000000 0/1 3", "DUP 10000000 ./1 4"),
        "DEL -10000000 1 0",
    ]


def test_the_manual_names_every_column_filter_and_figure(tmp_path, rng):
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("outputs.md", "events.md"))
    path = counts(tmp_path / "s.tsv", rng, chroms=["chr21"])
    (record,) = cpstream.run(path, tmp_path / "out", outputs=["json"])
    names = [*EventWriter.columns, *GeneWriter.columns, *FILTERS, *json.loads(record.read_text())["qc"]]
    assert [name for name in names if f"`{name}`" not in manual] == []
