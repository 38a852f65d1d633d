"""Each row of ../shared/cases/README.md gives its right result. Places are in megabases."""

import csv
import json
import shlex

import pytest

from cpstream import InputError
from cpstream.cli import console
from cpstream.cli.app import app
from tests.conftest import SHARED

pytestmark = pytest.mark.skipif(not (SHARED / "cases").is_dir(), reason="../shared/cases is absent")

USUAL = "DEL 1:4-6, DUP X:2-3"
CAPTURE = "tumour.bam --targets targets.bed --control normal.bam"
REFSEQ = "refseq_names counts.tsv.gz --control normal.tsv.gz"
GIVEN = "vcf_fields lrr.vcf.gz --breakpoints"


class Run:
    """One sample's outputs."""

    def __init__(self, record):
        self.record = json.loads(record.read_text())
        self.events, self.breakpoints = (
            list(csv.DictReader(record.with_suffix(f".{table}.tsv").read_text().splitlines(), delimiter="\t"))
            for table in ("events", "breakpoints")
        )
        self.folder = record.parent

    def passes(self, expected, within):
        """The PASS events are these and no others. One that is given no span is a whole chromosome."""
        found = [row for row in self.events if row["filter"] == "PASS"]
        wanted = [(text.split()[0], *text.split()[1].partition(":")[::2]) for text in expected.split(", ") if text]
        assert [(row["type"], row["chrom"]) for row in found] == [event[:2] for event in wanted]
        for row, (_, chrom, span) in zip(found, wanted, strict=True):
            ends = [float(end) for end in span.split("-")] if span else [0, self.record["lengths"][chrom] / 1e6]
            assert [int(row["start"]) / 1e6, int(row["end"]) / 1e6] == pytest.approx(ends, abs=within)

    def breaks(self, expected, within):
        wanted = [text.split(":") for text in expected.split()]
        assert [row["chrom"] for row in self.breakpoints] == [chrom for chrom, _ in wanted]
        for row, (_, place) in zip(self.breakpoints, wanted, strict=True):
            assert int(row["start"]) / 1e6 - within <= float(place) <= int(row["end"]) / 1e6 + within

    def warns(self, words):
        return any(words in warning for warning in self.record["warnings"])


@pytest.fixture
def runs(tmp_path, monkeypatch):
    monkeypatch.setattr(console, "set_quiet", lambda quiet: None)  # which would outlast the test

    def run(line):
        case, *arguments = shlex.split(line)
        monkeypatch.chdir(SHARED / "cases" / case)
        app(["run", *arguments, "-o", str(tmp_path)], standalone_mode=False)
        found = (Run(record) for record in tmp_path.glob("*.json") if "_mqc" not in record.name)
        return {one.record["sample"]: one for one in found}

    return run


@pytest.fixture
def run(runs):
    return lambda line: next(iter(runs(line).values()))


@pytest.mark.parametrize(
    ("line", "events", "within"),
    [
        ("zero_over_zero log2.bedgraph", USUAL, 0.03),
        ("ratio_minus_one ratios.tsv --column value=tumorGCRatio", USUAL, 0.03),
        ("floor_1022 bins.igv", USUAL, 0.03),
        ("finer_gc counts.tsv --gc gc.bedgraph", "DEL chr2:10-15", 0.5),
        ("replication_gradient counts.tsv", "DUP chromosome:1-1.06, DEL chromosome:2.8-2.82", 0.002),
        ("separate_baf Tumor_LogR.txt.gz --alleles Tumor_BAF.txt.gz", "DEL 1:10-20, LOH 2:25-45", 0.3),
        ("battenberg_segments signal.txt.gz --breakpoints T1_subclones.txt", "DEL 1:10-20, LOH 2:25-45", 0.3),
        ("single_ad calls.vcf.gz", "LOH 2:20-40", 0.1),
        ("vcf_fields lad.vcf.gz", "LOH chr1:0.8-1.2", 0.01),
        ("uncentred lrr.tsv", USUAL, 0.03),
        ("extra_contigs counts.tsv", "DEL chr1:0.4-0.6", 0.003),
        ("male_x_dup counts.tsv", "DUP chrX:6-6.5", 0.03),
        ("sex_mismatch female.tsv --control male.tsv", "", 0),
        ("hypodiploid calls.vcf.gz", "DEL 1, DEL 2, DEL 3, DEL 4", 0.1),
        ("mosaic_array signal.txt.gz", "DUP 8, DEL 12, DEL 13:20-40", 0.5),
        ("centromere depth.bedgraph.gz", "DEL chr1:15-15.2", 0.005),
        ("vcf_fields end.g.vcf.gz", "DEL chr1:0.8-1.2", 0.02),
        ("vcf_fields len.g.vcf.gz", "DEL chr1:0.8-1.2", 0.02),
        (f"{GIVEN} sv_multi.vcf", "DEL chr1:0.8-1.2", 0.002),
        ("wiggle mixed.wig", "DEL chr1:1-2, DEL chr2:1-2", 0.01),
        ("vcf_fields telomere.vcf.gz", "LOH chr1:0.8-1.2", 0.01),
        ("locus_column probes.txt", "DEL chr1:4-6, DUP chrX:2-3", 0.03),
        ("agilent_three_tables features.txt.gz", "DEL chr1:4-8, DUP chr2:10-14", 0.05),
        (REFSEQ, "DEL NC_000001.11:4-6, DUP NC_000002.12:10-10.4", 0.03),
        (f"{REFSEQ} --exclude blacklist.bed", "DEL NC_000001.11:4-6", 0.03),
        ("value_column bins.cna.seg", USUAL, 0.03),
        ("targets_past_end reads.bam --targets targets.bed", "DEL chr1:0.1-0.15", 0.003),
    ],
)
def test_the_events_that_pass(run, line, events, within):
    run(line).passes(events, within)


@pytest.mark.parametrize(
    ("line", "places", "within"),
    [
        ("zero_filled log2.bedgraph.gz", "chr1:1 chr1:2.4 chr1:5 chr1:6 chr1:8.4 chr1:10", 0.005),
        ("floor_1022 bins.igv", "1:4 1:6 X:2 X:3", 0.01),
        ("smoothed_signal genes.tsv.gz", "chr1:70 chr2:90", 0),
        ("battenberg_segments signal.txt.gz --breakpoints T1_subclones.txt", "1:10 1:20 2:25", 0.03),
        (
            "cell_matrix SegNorm --sample cellA --breakpoints node_cnv_calls.bed --breakpoints-sample 0",
            "chr1:40 chr1:70",
            1,
        ),
        ("chromosome_23 signal.tsv --breakpoints calls.seg", "1:4 1:6 X:2 X:3", 0.01),
        ("low_purity counts.tsv", "chr1:45 chr2:50", 0.5),
        ("wiggle nospan.wig", "chr1:1", -0.005 + 1e-9),  # less than nothing: the interval reaches half a bin each way
    ],
)
def test_the_breakpoints(run, line, places, within):
    run(line).breaks(places, within)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("fragments_file fragments.tsv.gz", "fragments"),
        ("maf_track maf.bw", "--alleles"),
        ("separate_baf Tumor_LogR.txt.gz Tumor_BAF.txt.gz", "--alleles"),
        ("panel_no_targets tumour.bam", "--targets"),
    ],
)
def test_the_refusals(run, tmp_path, line, advice):
    with pytest.raises(InputError, match=advice):
        run(line)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("smoothed_signal genes.tsv.gz", "smoothed"),
        (f"amplicon_duplicates {CAPTURE}", "99% of the reads are marked as duplicates"),
        ("sex_mismatch female.tsv --control male.tsv", "is female, but its control is male"),
    ],
)
def test_the_warnings(run, line, warning):
    assert run(line).warns(warning)


@pytest.mark.parametrize(
    ("line", "count"),
    [("zero_filled log2.bedgraph.gz", 18_000), (f"{GIVEN} sv_ft.vcf", 1), (f"{GIVEN} sv_tr.vcf", 1)],
)
def test_what_is_skipped_is_counted(run, line, count):
    assert list(run(line).record["skipped"].values()) == [count]


@pytest.mark.parametrize(
    ("line", "genes"),
    [
        (f"panel_homdel {CAPTURE}", [("DUP", "chr2", 20), ("DEL", "chr9", 10), ("DEL", "chr10", 20)]),
        (f"amplicon_duplicates {CAPTURE} --keep-duplicates", [("DUP", "chr2", 20), ("DEL", "chr10", 20)]),
    ],
)
def test_the_changed_genes_of_a_panel(run, line, genes):
    events = [row for row in run(line).events if row["filter"] == "PASS"]
    for end in ("inner_start", "inner_end"):
        assert [(row["type"], row["chrom"], round(int(row[end]) / 1e6)) for row in events] == genes


@pytest.mark.parametrize(
    ("table", "samples"), [("hash.tsv", {"WT", "#12"}), ("gfp.tsv", {"P1-1", "P11", "P2"})], ids=["hash", "gfp"]
)
def test_the_samples_names(runs, table, samples):
    assert runs(f"sample_names {table} --all-samples").keys() == samples


def test_each_cell_names_its_own_column(runs):
    cells = runs("cell_matrix SegNorm --all-samples")
    for cell, one in cells.items():
        assert [name for name in cells if name in str(one.record["choices"])] == [cell]
    assert len(cells) == 3


def test_the_neutral_level_is_stated(run):
    level = run("uncentred lrr.tsv").record["choices"]["neutral level"]
    assert float(level.split()[0].rstrip(",")) == pytest.approx(-0.2, abs=0.02)


def test_a_gain_with_a_step_inside_passes_whole(run):
    gains = [row for row in run("weak_inner_breakpoint counts.tsv").events if row["chrom"] == "1"]
    assert {(row["type"], row["filter"]) for row in gains} == {("DUP", "PASS")}
    assert sum(int(row["end"]) - int(row["start"]) for row in gains) == 200e6


def test_a_centromere_is_one_unreliable_region(run):
    _, start, end = (run("centromere depth.bedgraph.gz").folder / "depth.unreliable.bed").read_text().split()
    assert (int(start), int(end)) == pytest.approx((6e6, 9e6), abs=1e5)


def test_a_namesakes_results_stay(runs):
    before = runs("sample_names long.tsv --all-samples")["P1_T"]
    after = runs("sample_names long.tsv --sample 'P1 T' --force")["P1_T"]
    assert (after.record, after.events) == (before.record, before.events)
