"""The report, driven as a reader would drive it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from tests.conftest import TESTDATA
from tests.writers.annotated import annotated
from tests.writers.samples import AWKWARD_NAME, bins, flat, make_result, publish, stepped, with_events

ROWS = "[...document.querySelectorAll('#findings tbody tr')]"
GAIN, LOSS, POSTERIOR = (207, 63, 46), (31, 104, 193), (201, 117, 0)
READS, GENE, HATCH, CENTROMERE = (122, 62, 0), (29, 107, 87), (196, 181, 165), (181, 82, 74)
MARKUP = '<img src=x onerror="document.title=1"></script>'


@pytest.fixture
def show(chromium, tmp_path):
    """Opens the report of some results, and afterwards checks that it ran cleanly and asked for nothing."""
    pages = []

    def open_report(results, fragment="", **changes):
        [report] = publish(tmp_path, results, outputs=("report",), **changes).glob("*.report.html")
        pages.append(chromium.open(report.as_uri() + fragment, width=1440, height=1400))
        return pages[-1]

    yield open_report
    for page in pages:
        assert page.errors == []
        assert len(page.requests) == 1


def text(page, name):
    return page.run(f"document.getElementById('{name}').textContent")


def names(page):
    return page.run(f"{ROWS}.map((row) => row.cells[0].textContent)")


def cells(page, selector):
    return page.run(f"[...document.querySelector('{selector}').cells].map((cell) => cell.textContent)")


def enter(page, name, value):
    events = "['input', 'change'].forEach((kind) => box.dispatchEvent(new Event(kind)))"
    page.run(f"{{ const box = document.getElementById('{name}'); box.value = {json.dumps(value)}; {events} }}")


def click(page, selector, across=0.5, release=None):
    """With `release`, a drag to that share of the width."""
    box = page.run(f"document.querySelector('{selector}').getBoundingClientRect().toJSON()")
    for kind, share in (("mousePressed", across), ("mouseReleased", release or across)):
        place = {"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2}
        page.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)


def in_view(page):
    return page.run("[chosen.view.start, chosen.view.end]")


def shown_dots(page):
    dots = page.run("dotsBetween(chosen.view.chromosome, chosen.view.start, chosen.view.end)")
    return {name: np.array(series, float) for name, series in dots.items()}


def columns_with(page, canvas, colour):
    """The columns of pixels in which a canvas has the colour."""
    return page.run(f"""{{
        const canvas = document.getElementById('{canvas}');
        const pixels = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
        const found = new Set();
        for (let i = 0; i < pixels.length; i += 4)
            if ({list(colour)}.every((part, j) => pixels[i + j] === part)) found.add((i / 4) % canvas.width);
        [...found].sort((a, b) => a - b) }}""")


def test_it_opens_on_the_first_event_that_passes(show):
    page = show(annotated())
    assert names(page) == ["chr2_1", "chr10_1", "chr2_2"]
    row = ["chr2_1", "loss", "2p12p11", "200 kb", "1", "-1.00", "0.999", "PASS", "INSIDE1, BROKEN1"]
    assert cells(page, "#findings tbody tr") == row
    assert cells(page, "#findings tbody tr:nth-child(2)")[4] == "3 in 64%"
    assert text(page, "totals") == "loss1gain1filtered1"
    assert text(page, "chosen-name") == "chr2_1 · 200 kb loss of 2p12p11"
    assert (text(page, "locus"), text(page, "iscn")) == ("chr2:300,001-500,000", "seq 2p12p11x1")
    assert text(page, "verdict").startswith("1 copy (probability 0.980).")
    assert "298,501-301,500" in text(page, "ends") and "498,501-501,500" in text(page, "ends")
    loss, gene, centromere = (columns_with(page, "view", colour) for colour in (LOSS, GENE, CENTROMERE))
    assert loss[0] < centromere[0] < loss[-1] < gene[-1]
    assert not columns_with(page, "view", GAIN)

    page.run("document.getElementById('findings').focus()")
    page.call("Input.dispatchKeyEvent", type="keyDown", key="ArrowDown")
    assert text(page, "chosen-name").startswith("chr10_1")
    assert "no breakpoint" in text(page, "ends")


def test_an_event_lists_its_genes_with_those_that_it_breaks_first(show):
    page = show(annotated())
    rows = [cells(page, f"#genes tbody tr:nth-child({number})") for number in (1, 2, 3)]
    assert rows[0] == ["BROKEN1", "BROKEN1", "some exons", "0.800", ">0.999", "0.000"]
    assert [row[:3:2] for row in rows[1:]] == [["NEAR1", "not touched"], ["INSIDE1", "whole gene"]]
    click(page, "#genes tbody tr:nth-child(3)")
    assert in_view(page) == [342_500, 387_500]


def test_many_transcripts_leave_room_for_the_probabilities(show):
    first, _ = annotated()
    gene = replace(first.events[0].genes[0], transcript=",".join(f"NM_{number:09}" for number in range(30)))
    page = show([with_events(first, genes=(gene,), copies=1)])
    assert cells(page, "#genes tbody tr")[1] == "NM_000000000 +29"
    assert page.run("byId('genes').offsetWidth <= byId('gene-list').offsetWidth")
    assert cells(page, "#findings tbody tr")[4] == "1 in ?%"
    assert text(page, "verdict").startswith("1 copy in an unknown share of cells.")


def test_warnings_and_quality_are_at_the_top(show):
    qc = {"noise_sd": 0.1234, "wave_sd": float("nan"), "changed_share": 0.05, "x_copies": 1.02, "purity": None}
    page = show(stepped(), sex="male", qc=qc, warnings=["too smooth", MARKUP], skipped={"missing value": 1200})
    assert page.run("[...document.querySelectorAll('#warnings li')].map((item) => item.textContent)") == [
        "too smooth",
        MARKUP,
    ]
    top, below = (page.run(f"byId('{name}').getBoundingClientRect().top") for name in ("warnings", "genome"))
    assert 0 < top < below
    assert text(page, "quality") == "sexmalenoise (log₂ SD)0.123of the genome changed5.0%warnings2"
    assert (text(page, "noise"), text(page, "skipped")) == ("x copies1.02", "missing value1,200")


def test_an_unreliable_region_is_hatched(show):
    page = show(annotated(), "#chr2_2")
    assert "Filtered as Unreliable" in text(page, "verdict")
    assert "unreliable region" in text(page, "view-note")
    hatched = np.array(columns_with(page, "genome", HATCH))
    left, width = page.run("[MARGIN.left, byId('genome').clientWidth - MARGIN.left - MARGIN.right]")
    length = sum(result.end[-1] - result.start[0] for result in stepped())
    assert np.quantile((hatched - left) / width * length, [0.1, 0.9]) == pytest.approx([1.19e6, 1.51e6], abs=3e4)


def test_each_end_shows_its_reads(show):
    result = stepped()[0]
    left, right, *others = result.breakpoints
    bases = {"base_edges": np.array([299_500, 299_870, 299_873, 300_500]), "base_probability": np.array([0, 1.0, 0])}
    left = replace(left, split_reads=12, read_pairs=1, junction=MARKUP, junction_probability=0.97, exact=True, **bases)
    right = replace(right, split_reads=0, read_pairs=0)
    page = show([replace(result, breakpoints=(left, right, *others))])
    assert f"Placed by 12 split reads, 1 discordant pair, junction {MARKUP} (prob" in text(page, "ends")
    assert "No read shows a junction here." in text(page, "ends")
    assert abs(columns_with(page, "view", READS)[0] - columns_with(page, "view", LOSS)[0]) <= 4
    click(page, "#ends a")
    assert text(page, "chosen-name") == "bp1"
    assert cells(page, "#findings tbody tr")[-3:] == ["12", "1", MARKUP]
    page.run("look({ ...chosen.view, start: 299_850, end: 299_890 })")
    width = page.run("byId('view').clientWidth - MARGIN.left - MARGIN.right")
    assert len(columns_with(page, "view", READS)) == pytest.approx(width * 3 / 40, abs=2)


def test_a_row_shows_its_breakpoint(show):
    page = show(stepped())
    click(page, "#tabs button:nth-child(2)")
    assert cells(page, "#findings tbody tr") == ["bp1", "chr2:298,501-301,500", "3 kb", "0.00", "-1.00", "0.999"]
    click(page, "#findings tbody tr:nth-child(3)")
    assert (text(page, "chosen-name"), text(page, "locus")) == ("bp3", "chr2:1,198,501-1,201,500")
    posterior, gain = columns_with(page, "view", POSTERIOR), columns_with(page, "view", GAIN)
    assert posterior[0] < gain[0] < posterior[-1] < gain[-1]


@pytest.mark.parametrize("scale", [1, 1e-4, 1e5])
def test_a_close_view_holds_the_real_numbers(show, scale):
    result = make_result("chr2", bins(100_000, 20), (70_001,), (0.0, 0.4))
    baf = np.where(np.arange(100_000) % 3, np.random.default_rng(0).random(100_000), np.nan)
    dots = shown_dots(show([replace(result, values=result.values * scale, baf=baf)], "#bp1"))
    position, value, shown_baf, posterior = (dots[name][1:-1] for name in ("position", "value", "baf", "posterior"))
    rows = np.searchsorted(result.anchor, position[0]) + np.arange(len(position))
    assert rows[0] < 69_970 and rows[-1] > 70_030
    np.testing.assert_array_equal(position, result.anchor[rows])
    np.testing.assert_allclose(value / scale, result.values[rows], atol=1e-3)
    np.testing.assert_allclose(shown_baf, baf[rows], atol=0.003)
    np.testing.assert_allclose(posterior, result.probability[rows], atol=0.004)


def test_a_wide_view_holds_means_of_equal_blocks_cut_at_the_breakpoints(show):
    result = make_result("chr2", bins(100_000, 20), (30_003, 30_008), (0.0, -3.0, 0.0))
    page = show([with_events(result)])
    click(page, "#zoom-whole")
    dots = shown_dots(page)
    edges = np.union1d(np.arange(0, 100_000, int(dots["block"])), [30_003, 30_008, 100_000])
    np.testing.assert_allclose(dots["value"], np.add.reduceat(result.values, edges[:-1]) / np.diff(edges), atol=2e-3)
    assert dots["posterior"].sum() == pytest.approx(2, abs=0.02)
    assert f"mean of up to {dots['block']:.0f} " in text(page, "view-note")


def test_a_wide_posterior_is_thinned_without_losing_mass(show):
    result = make_result("chr2", bins(20_000, 100), (9000,), (0.0, 0.1), shape=np.full(4001, 1 / 4001))
    assert shown_dots(show([result], "#bp1"))["posterior"].sum() == pytest.approx(1, abs=0.05)


def test_sorting_and_filtering(show):
    page = show(annotated())
    click(page, "#findings th:nth-child(5) button")
    assert names(page) == ["chr2_1", "chr10_1", "chr2_2"]
    click(page, "#findings th:nth-child(5) button")
    assert names(page) == ["chr10_1", "chr2_1", "chr2_2"]  # unknown copies stay last
    click(page, "#findings th:nth-child(1) button")
    queries = {"10": ["chr10_1"], "chr2:600,000-1,300,000": ["chr2_2"], "chr2:400000": ["chr2_1"], "chr7": []}
    queries |= {"inside1": ["chr2_1"], "BROK": ["chr2_1"], "2q": ["chr2_2"], "2p11": ["chr2_1"], "CHR2_2": ["chr2_2"]}
    for query, expected in queries.items():
        enter(page, "filter", query)
        assert names(page) == expected, query
    enter(page, "filter", "")
    enter(page, "kind", "DUP")
    assert names(page) == ["chr2_2", "chr10_1"]
    enter(page, "least-evidence", "PASS")
    assert text(page, "count") == "1 event; 2 hidden"


def test_clicks_links_and_zooming(show):
    page = show(annotated(), "#INSIDE1")
    assert text(page, "chosen-name").startswith("chr2_1")
    click(page, "#genome", across=0.95)
    assert text(page, "chosen-name").startswith("chr10_1")
    click(page, "#genome", across=0.2)
    assert (text(page, "chosen-name"), in_view(page)) == ("chr2", [0, 2_000_000])
    click(page, "#zoom-in")
    assert in_view(page) == [500_000, 1_500_000]
    click(page, "#view", across=0.3, release=0.4)
    start, end = in_view(page)
    assert 700_000 < start < 800_000 and end - start == pytest.approx(110_000, rel=0.05)


def test_targets_are_evenly_spaced(show):
    start = (np.arange(10)[:, None] * 190_000 + np.arange(20) * 200).ravel()
    page = show([with_events(make_result("chr2", (start, start + 100), (45, 55), (0.0, -1.0, 0.0)))])
    assert len(columns_with(page, "genome", LOSS)) > 50
    click(page, "#even")
    assert len(columns_with(page, "genome", LOSS)) < 6


def test_thousands_of_breakpoints_are_paged(show):
    cuts = range(20, 60_020, 20)
    page = show([make_result("chr2", bins(60_020, 30), cuts, (0.0, 1.0) * 1500 + (0.0,))], "#bp2950")
    assert text(page, "count") == "2,901–3,000 of 3,000 breakpoints"  # noqa: RUF001
    click(page, "#previous")
    assert names(page) == [f"bp{number}" for number in range(2801, 2901)]


@pytest.mark.parametrize("results", [flat(), [make_result("chr2", bins(1))], []], ids=["flat", "one bin", "no data"])
def test_no_events(show, results):
    page = show(results)
    assert text(page, "count") == "No event was found."
    assert bool(columns_with(page, "genome", (28, 37, 48))) == bool(results)
    assert page.run("byId('warnings').offsetHeight") == 0


@pytest.mark.parametrize("name", [AWKWARD_NAME, MARKUP, "</script><!--<script>", "$data ${style}"])
def test_names_stay_text(show, name):
    result = replace(annotated(gene=name)[0], chrom=name)
    page = show([result], samples=(name,), lengths={name: 2_000_000}, input=name, choices={name: name})
    assert page.run("document.querySelector('h1').textContent") == name
    assert page.run("document.title").startswith(name)
    assert text(page, "choices") == name * 2
    assert text(page, "locus").startswith(name)
    assert cells(page, "#findings tbody tr")[-1] == f"INSIDE1, {name}"
    assert cells(page, "#genes tbody tr")[:2] == [name, name]
    assert page.run("[document.scripts.length, document.images.length]") == [2, 0]


def test_a_gene_name_with_markup_from_its_file_to_the_page(chromium, cli, tmp_path):
    name = "<img/src=x/onerror=document.title=1></script>"
    (tmp_path / "genes.gtf").write_text((TESTDATA / "genes.gtf").read_text().replace("DEMO2", name))
    cli("run", TESTDATA / "germline.bam", "--genes", tmp_path / "genes.gtf", "-o", tmp_path / "out")
    page = chromium.open(tmp_path / "out/germline.report.html")
    assert cells(page, "#genes tbody tr")[:3] == [name, f"{name}.1", "some exons"]
    assert name in cells(page, "#findings tbody tr")[-1]
    assert text(page, "ends").count("split reads") == 2
    assert page.run("[document.title, document.images.length]") == ["germline · cpstream", 0]
    assert page.errors == [] and len(page.requests) == 1
