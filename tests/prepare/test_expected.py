"""No reads is data where the targets or a control say that reads were expected."""

import numpy as np
import pytest

from benchmarks.simulation import write_bins
from tests.prepare.preparing import are_near, passing, prepared, write_reads

LENGTHS = {"chr3": 40_000_000, "chr8": 40_000_000, "chr13": 40_000_000}
GENES = [("chr3", 2), ("chr3", 9), ("chr3", 30), ("chr8", 5), ("chr8", 15), ("chr8", 25), ("chr13", 7)]


def exons(megabase):
    return megabase * 1_000_000 + 2500 * np.arange(14)


def panel_reads(rng, path, lost=()):
    starts = {}
    for chrom, megabase in (gene for gene in GENES if gene not in lost):
        reads = np.repeat(exons(megabase), rng.poisson(90, 14))
        starts.setdefault(chrom, []).extend(reads + rng.integers(0, 100, len(reads)))
    return write_reads(path, LENGTHS, starts)


@pytest.fixture
def targets(tmp_path):
    rows = (f"{chrom}\t{start}\t{start + 150}\n" for chrom, megabase in GENES for start in exons(megabase))
    (tmp_path / "targets.bed").write_text("".join(rows))
    return tmp_path / "targets.bed"


@pytest.mark.parametrize("controlled", [False, True])
def test_genes_without_reads_are_lost_even_on_a_chromosome_that_has_no_other(tmp_path, rng, targets, controlled):
    sample = panel_reads(rng, tmp_path / "s.bam", [("chr3", 2), ("chr13", 7)])
    control = panel_reads(rng, tmp_path / "n.bam") if controlled else None
    found = passing(sample, targets=targets, control=control)
    assert [event[:3] for event in found] == [("chr3", "DEL", 2_000_000), ("chr13", "DEL", 7_000_000)]


def test_a_gene_that_the_control_lacks_too_is_missing(tmp_path, rng, targets):
    sample, control = (panel_reads(rng, tmp_path / name, [("chr8", 15)]) for name in ("s.bam", "n.bam"))
    assert not passing(sample, targets=targets, control=control)


def test_a_table_of_targets_keeps_its_zeros(tmp_path, rng):
    rows = (
        f"{chrom}\t{start}\t{start + 150}\t{rng.poisson(90) * (megabase != 15)}\n"
        for chrom, megabase in GENES
        for start in exons(megabase)
    )
    (tmp_path / "s.tsv").write_text("chrom\tstart\tend\tcount\n" + "".join(rows))
    assert [event[:2] for event in passing(tmp_path / "s.tsv")] == [("chr8", "DEL")]


def test_a_part_of_the_reads_is_no_loss_of_the_rest(tmp_path, rng, targets, caplog):
    sample = panel_reads(rng, tmp_path / "s.bam", GENES[2:])
    assert not passing(sample, targets=targets)
    assert "no reads in most of the places" in caplog.text


@pytest.mark.parametrize("form", ["bam", "bedgraph"])
def test_a_long_empty_stretch_is_a_loss_where_the_control_has_reads(tmp_path, rng, form):
    def write(name, copies):
        counts = rng.poisson(30 * copies)
        if form == "bedgraph":
            return write_bins(tmp_path / f"{name}.bedgraph", {"chr3": counts}, 50_000)
        starts = np.repeat(50_000 * np.arange(800), counts) + rng.integers(0, 49_900, counts.sum())
        return write_reads(tmp_path / f"{name}.bam", LENGTHS, {"chr3": starts})

    centromere = np.repeat([1, 0, 1], [550, 60, 190])
    sample = write("s", centromere * np.repeat([1, 0, 1, 0], [150, 140, 470, 40]))
    found = passing(sample, control=write("n", centromere), bin_size=50_000)
    assert are_near(found, [("chr3", "DEL", 7_500_000, 14_500_000), ("chr3", "DEL", 38_000_000, 40_000_000)], 50_000)
    assert not passing(sample, bin_size=50_000)


def person(rng, path, x, y):
    means = {"chr1": 80, "chr2": 80, "chrX": 40 * x} | ({} if y is None else {"chrY": 40 * y})
    return write_bins(path, {chrom: rng.poisson(mean, 500) for chrom, mean in means.items()}, 20_000)


@pytest.mark.parametrize("y", [0, None])
def test_a_y_without_reads_is_data_against_a_male_control(tmp_path, rng, y):
    genome, signals = prepared(person(rng, tmp_path / "s.bg", 1, y), control=person(rng, tmp_path / "n.bg", 1, 1))
    assert genome.reference_copies == (1, 1)
    assert signals["chrY"].values.tolist() == [0] * 500


def test_a_female_control_says_nothing_of_y(tmp_path, rng):
    genome, signals = prepared(person(rng, tmp_path / "s.bg", 1, 1), control=person(rng, tmp_path / "n.bg", 2, 0.01))
    assert genome.reference_copies == (2, 0)
    assert "chrY" not in signals


def test_rows_that_a_table_lacks_are_missing_with_a_warning(tmp_path, rng, caplog):
    control, sample = (person(rng, tmp_path / name, 2, None) for name in ("n.bg", "s.bg"))
    lines = sample.read_text().splitlines(keepends=True)
    sample.write_text("".join(lines[:100] + lines[200:]))
    assert not passing(sample, control=control)
    assert "no values in stretches that the control covers, from chr1:2,000,001" in caplog.text
