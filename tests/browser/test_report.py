"""The report, driven as a reader would drive it."""

from dataclasses import replace

import numpy as np
import pytest

from tests.writers.samples import AWKWARD_NAME, bins, flat, make_result, publish, stepped

ROWS = "[...document.querySelectorAll('tbody tr')]"
GAIN, LOSS, POSTERIOR = (207, 63, 46), (31, 104, 193), (201, 117, 0)


@pytest.fixture
def show(chromium, tmp_path):
    """Opens the report of some results, and afterwards checks that it ran cleanly and asked for nothing."""
    pages = []

    def open_report(results, fragment="", **changes):
        [report] = publish(tmp_path, results, outputs=("report",), **changes).glob("*.report.html")
        pages.append(chromium.open(report.as_uri() + fragment, height=1200))
        return pages[-1]

    yield open_report
    for page in pages:
        assert page.errors == []
        assert len(page.requests) == 1


def text(page, name):
    return page.run(f"document.getElementById('{name}').textContent")


def names(page):
    return page.run(f"{ROWS}.map((row) => row.cells[0].textContent)")


def enter(page, name, value):
    events = "['input', 'change'].forEach((kind) => box.dispatchEvent(new Event(kind)))"
    page.run(f"{{ const box = document.getElementById('{name}'); box.value = '{value}'; {events} }}")


def click(page, selector, across=0.5):
    box = page.run(f"document.querySelector('{selector}').getBoundingClientRect().toJSON()")
    place = {"x": box["x"] + across * box["width"], "y": box["y"] + box["height"] / 2}
    for kind in ("mousePressed", "mouseReleased"):
        page.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)


def columns_with(page, canvas, colour):
    """The columns of pixels in which a canvas has the colour."""
    return page.run(f"""{{
        const canvas = document.getElementById('{canvas}');
        const pixels = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
        const found = new Set();
        for (let i = 0; i < pixels.length; i += 4)
            if ({list(colour)}.every((part, j) => pixels[i + j] === part)) found.add((i / 4) % canvas.width);
        [...found].sort((a, b) => a - b) }}""")


def test_a_row_shows_its_breakpoint(show):
    page = show(stepped(), choices={"field": "LRR"}, noise={"sd": 0.2}, skipped={"missing value": 1200})
    cells = page.run(f"[...{ROWS}[0].cells].map((cell) => cell.textContent)")
    assert cells == ["bp1", "chr2:298,501-301,500", "3 kb", "0.960", "0.00", "-1.00", "0.999"]
    assert [text(page, part) for part in ("choices", "noise", "skipped")] == ["fieldLRR", "sd0.2", "missing value1,200"]
    assert columns_with(page, "close-up", LOSS) and not columns_with(page, "close-up", GAIN)

    click(page, "tbody tr:nth-child(3)")
    assert (text(page, "chosen-name"), text(page, "locus")) == ("bp3", "chr2:1,198,501-1,201,500")
    posterior, gain = columns_with(page, "close-up", POSTERIOR), columns_with(page, "close-up", GAIN)
    assert posterior[0] < gain[0] < posterior[-1] < gain[-1]
    page.call("Input.dispatchKeyEvent", type="keyDown", key="ArrowDown")
    assert text(page, "chosen-name") == "bp4"


def test_the_close_up_holds_the_real_numbers(show):
    result = stepped()[1]
    baf = np.where(np.arange(2500) % 3, np.random.default_rng(0).random(2500), np.nan)
    page = show([replace(result, baf=baf)])
    series = page.run("['position', 'value', 'baf', 'posterior'].map((key) => [...dotsOf(chosen.point)[key]])")
    position, value, shown_baf, posterior = np.array(series, float)
    rows = np.searchsorted(result.anchor, position[0]) + np.arange(len(position))
    assert rows[0] < 1970 and rows[-1] > 2030
    np.testing.assert_allclose(position, result.anchor[rows], atol=2)
    np.testing.assert_allclose(value, result.values[rows], atol=1e-4)
    np.testing.assert_allclose(shown_baf, baf[rows], atol=0.003)
    np.testing.assert_allclose(posterior, result.probability[rows], atol=0.002)


def test_a_wide_posterior_is_thinned_without_losing_mass(show):
    page = show([make_result("chr2", bins(20_000, 100), (9000,), (0.0, 0.1), shape=np.full(4001, 1 / 4001))])
    posterior = page.run("[...dotsOf(chosen.point).posterior]")
    assert len(posterior) <= 240
    assert sum(posterior) == pytest.approx(1, abs=0.005)
    assert "Each dot averages" in text(page, "close-up-note")


def test_sorting_and_filtering(show):
    first, second = stepped()
    doubtful = replace(second, breakpoints=(replace(second.breakpoints[0], evidence=0.3),))
    page = show([first, doubtful])
    click(page, "th:nth-child(6) button")
    assert names(page) == ["bp1", "bp2", "bp4", "bp5", "bp3"]
    click(page, "th:nth-child(6) button")
    assert names(page)[:2] == ["bp3", "bp5"]
    click(page, "th:nth-child(1) button")
    queries = {"10": ["bp5"], "chr2:400,000-1,300,000": ["bp2", "bp3"], "BP4": ["bp4"], "chr7": []}
    for query, expected in queries.items():
        enter(page, "filter", query)
        assert names(page) == expected
    enter(page, "filter", "")
    enter(page, "least-evidence", "0.5")
    assert text(page, "count") == "4 breakpoints; 1 filtered out"


def test_a_click_on_the_genome_or_a_link_chooses_a_breakpoint(show):
    page = show(stepped(), "#bp2")
    assert text(page, "chosen-name") == "bp2"
    click(page, "#genome", across=0.9)
    assert (text(page, "chromosome-name"), text(page, "chosen-name")) == ("chr10 · 1 breakpoint", "bp5")


def test_thousands_of_breakpoints_are_paged(show):
    cuts = range(20, 60_020, 20)
    page = show([make_result("chr2", bins(60_020, 30), cuts, (0.0, 1.0) * 1500 + (0.0,))], "#bp2950")
    assert text(page, "count") == "2,901–3,000 of 3,000 breakpoints"  # noqa: RUF001
    click(page, "#previous")
    assert names(page) == [f"bp{number}" for number in range(2801, 2901)]


@pytest.mark.parametrize("results", [flat(), [make_result("chr2", bins(1))], []], ids=["flat", "one bin", "no data"])
def test_no_breakpoints(show, results):
    page = show(results)
    assert text(page, "count") == "No breakpoint was found."
    assert bool(columns_with(page, "genome", (28, 37, 48))) == bool(results)


@pytest.mark.parametrize("name", [AWKWARD_NAME, "</script><!--<script>", "$data ${style}"])
def test_names_stay_text(show, name):
    result = replace(stepped()[0], chrom=name)
    page = show([result], samples=(name,), lengths={name: 2_000_000}, input=name, choices={name: name})
    assert page.run("document.querySelector('h1').textContent") == name
    assert page.run("document.title").startswith(name)
    assert text(page, "choices") == name * 2
    assert text(page, "locus").startswith(name)
    assert page.run("document.scripts.length") == 2
