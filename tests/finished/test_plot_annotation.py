"""BAF, events, genes, bands and reads in plots, of runs that the real command wrote."""

import gzip
import shutil
from dataclasses import replace

import numpy as np
import pysam
import pytest

from cpstream.errors import InputError
from cpstream.finished.plot import Subject, save_plot
from cpstream.finished.plot.view import load_view
from tests.conftest import ROOT, TESTDATA
from tests.finished.test_plot import figure, svg_words
from tests.writers.annotated import annotated
from tests.writers.samples import bins, make_result, publish, stepped

GENES, BANDS = TESTDATA / "genes.gtf", TESTDATA / "cytoBand.txt"
FIRST_RELEASE = ROOT / "tests/releases/3ffed32/run"


@pytest.fixture(scope="module")
def demo(cli, tmp_path_factory):
    """Its gene file has a relative path, and so is found only from the run's own folder."""
    folder = tmp_path_factory.mktemp("demo")
    shutil.copy(GENES, folder)
    cli("run", TESTDATA / "sample.vcf.gz", "--genes", GENES.name, "--bands", BANDS, "-o", ".", cwd=folder)
    return folder


@pytest.fixture
def words(tmp_path):
    def plotted(run, **subject):
        save_plot(run, Subject(**subject), tmp_path / "a.svg", force=True)
        return svg_words(tmp_path / "a.svg")

    return plotted


def gene_names(words):
    return {word.strip("←→ ") for word in words if word.endswith("→") or word.startswith("←")}


def test_an_event_has_its_copies_genes_and_bands(cli, demo, tmp_path):
    cli("plot", ".", "--event", "ev1", "-o", tmp_path / "a.svg", cwd=demo)
    shown = svg_words(tmp_path / "a.svg")
    assert any(word.startswith("sample, ev1: 51.") and "kb loss, chr1:80," in word for word in shown)
    assert any(word.startswith("1 copy; evidence >0.999; arr") for word in shown)
    assert gene_names(shown) == {"DEMO2", "DEMO3", "DEMO4"}
    assert {"BAF", "genes", "p14", "p13", "p12"} <= set(shown)


def test_baf_is_the_inputs(demo):
    _, baf, *_ = figure.draw(load_view(demo, Subject(region="chr2"))).axes
    with pysam.VariantFile(TESTDATA / "sample.vcf.gz") as file:
        given = [(site.start, site.samples[0]["BAF"]) for site in file if site.chrom == "chr2"]
    np.testing.assert_allclose(baf.lines[0].get_xydata(), given, atol=1e-3)


def test_a_gene_in_any_case_or_by_its_transcript(demo, words, monkeypatch):
    monkeypatch.chdir(demo)
    for name in ("demo2", "DEMO2.1"):
        shown = words(demo, gene=name)
        assert "sample, DEMO2: chr1:58,001-98,600" in shown
        assert "Probability that ev1 breaks it: >0.999; covers an exon: >0.999; covers all of it: 0.000" in shown
    assert "No event lies on this gene" in words(demo, gene="DEMO8")
    with pytest.raises(InputError, match=r"genes\.gtf has no gene or transcript 'DEMO99'"):
        words(demo, gene="DEMO99")


def test_without_its_gene_file_a_run_has_the_genes_at_its_events(demo, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = words(demo, region="chr1:1-200000")
    assert "at events" in shown and gene_names(shown) == {"DEMO2", "DEMO3", "DEMO4"}
    assert "sample, DEMO2: chr1:58,001-98,600" in words(demo, gene="demo2")
    with pytest.raises(InputError, match="'DEMO1' is not one; give --genes"):
        words(demo, gene="DEMO1")
    assert "DEMO1" in gene_names(words(demo, region="chr1:1-200000", genes=GENES))


@pytest.mark.parametrize("text", ["chr1\t10000\t90000\tOTHER\t0\t+\n", "no genes\n"])
def test_another_file_at_the_same_path_is_not_taken_for_the_runs(cli, demo, tmp_path, text):
    (tmp_path / GENES.name).write_text(text)
    done = cli("plot", demo, "--region", "chr1:1-200000", "-o", "a.svg", cwd=tmp_path)
    assert "has changed since the run" in done.stderr
    assert gene_names(svg_words(tmp_path / "a.svg")) == {"DEMO2", "DEMO3", "DEMO4"}


def test_genes_that_the_run_never_saw_have_no_probabilities(demo, words, tmp_path):
    rows = ("1\t20000\t30000\tTWICE", "1\t90000\t95000\tTWICE", "7\t100\t900\tELSEWHERE")
    genes = tmp_path / "other.bed.gz"
    genes.write_bytes(gzip.compress("".join(f"{row}\t0\t+\n" for row in rows).encode()))
    shown = words(demo, gene="TWICE", genes=genes)
    assert "sample, TWICE: chr1:90,001-95,000" in shown
    assert any(word.startswith("ev1 lies on this gene;") for word in shown)
    with pytest.raises(InputError, match="no data at ELSEWHERE, which is at 7:101-900"):
        words(demo, gene="ELSEWHERE", genes=genes)


@pytest.mark.parametrize(
    ("option", "row"), [("genes", "chr2\t100\t900000\tLONG\t0\t+\n"), ("bands", "chr2\t0\t900000\tp1\tgneg\n")]
)
def test_another_build_is_refused(demo, words, tmp_path, option, row):
    (tmp_path / "other").write_text(row)
    with pytest.raises(InputError, match="same genome build"):
        words(demo, region="chr2", **{option: tmp_path / "other"})


def test_a_run_of_the_first_release_takes_genes_and_bands(words, tmp_path):
    (tmp_path / "genes.bed").write_text("chr1\t20000\t60000\tOLD1\t0\t-\n")
    (tmp_path / "bands.txt").write_text("chr1\t0\t100000\tp11\tgneg\n")
    shown = words(FIRST_RELEASE, sample="A", gene="OLD1", genes=tmp_path / "genes.bed", bands=tmp_path / "bands.txt")
    assert {"A, OLD1: chr1:20,001-60,000", "← OLD1", "p11"} <= set(shown)
    with pytest.raises(InputError, match="no table of events; give --region"):
        words(FIRST_RELEASE, sample="A", event="ev1")


def test_each_end_names_its_reads_and_junction(words, tmp_path):
    result = stepped()[0]
    left, *others = result.breakpoints
    left = replace(left, split_reads=12, read_pairs=1, junction="MantaDEL:7", junction_probability=0.97)
    shown = words(publish(tmp_path / "run", [replace(result, breakpoints=(left, *others))]), event="chr2_1")
    assert {"bp1", "12 split reads, 1 pair", "junction MantaDEL:7 (0.97)", "bp2"} <= set(shown)


def test_bases_are_added_up_until_they_can_be_told_apart(tmp_path):
    result = make_result("chr2", bins(2000), (300,), (0.0, -1.0), shape=np.ones(1))
    bases = {"base_edges": 299_870 + np.arange(5), "base_probability": np.full(4, 0.25)}
    publish(tmp_path, [replace(result, breakpoints=(replace(result.breakpoints[0], **bases),))])
    for region, heights in (("chr2", [1]), ("chr2:299,801-299,900", [0.25] * 4)):
        [stretch] = load_view(tmp_path, Subject(region=region)).stretches
        assert stretch.probability.value.tolist() == pytest.approx(heights)


def test_an_unreliable_region_and_its_filtered_event(words, tmp_path):
    shown = words(publish(tmp_path / "run", annotated()), event="chr2_2")
    assert {"unreliable", "evidence 0.600; filtered as Unreliable"} <= set(shown)
