import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from cpstream.errors import InputError, UsageError
from cpstream.finished.plot import Subject, save_plot
from cpstream.finished.plot.view import load_view
from tests.writers.samples import AWKWARD_NAME, bins, flat, make_result, publish, stepped

figure = pytest.importorskip("cpstream.finished.plot.figure", reason="the plot extra is not installed")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("run"), stepped())


def svg_words(path):
    return [node.text for node in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_a_region_shows_its_data_levels_posterior_and_interval(run):
    result = stepped()[0]
    data, posterior = figure.draw(load_view(run, Subject(region="2:250,001-350,000"))).axes
    assert data.get_xlim() == (250_000, 350_000)
    dots = data.lines[0].get_xydata()
    np.testing.assert_allclose(dots, np.column_stack([result.anchor, result.values])[250:350], atol=1e-6)
    levels, intervals, _ = data.collections
    assert [line.tolist() for line in levels.get_segments()] == [
        [[250_000, 0], [300_000, 0]],
        [[300_000, -1], [350_000, -1]],
    ]
    assert [tuple(box.get_extents().intervalx) for box in intervals.get_paths()] == [(298_500, 301_500)]
    outline = posterior.collections[0].get_paths()[0].vertices
    assert set(outline[np.isclose(outline[:, 1], 0.6), 0]) == {299_500, 300_500}


def test_the_default_is_the_whole_run(run):
    data, posterior = figure.draw(load_view(run, Subject())).axes
    assert len(data.lines[0].get_xdata()) == 4500
    assert [label.get_text() for label in posterior.get_xticklabels()] == ["chr2", "chr10"]


def test_an_absent_chromosome_does_not_flatten_the_genome(tmp_path):
    publish(tmp_path, [*flat(), make_result("chr10", bins(200), levels=(-9.0,))])
    data, _ = figure.draw(load_view(tmp_path, Subject())).axes
    assert data.get_ylim()[0] > -3.2
    assert data.get_ylabel() == "log2 ratio, cut off at -3"


def test_a_short_loss_of_one_copy_is_drawn_at_its_level(tmp_path):
    publish(tmp_path, [*flat(), make_result("chr10", bins(4000, 10), (1000, 1004), (0.0, -1.0, 0.0))])
    data, _ = figure.draw(load_view(tmp_path, Subject())).axes
    assert min(line[0, 1] for line in data.collections[0].get_segments()) == pytest.approx(-1)


def test_thinning_keeps_a_short_event(tmp_path):
    publish(tmp_path, [make_result("chr2", bins(600_000, 3), (1003, 1008), (0.0, -3.0, 0.0))])
    [stretch] = load_view(tmp_path, Subject()).stretches
    assert len(stretch.value) < 31_000
    assert stretch.value.min() == pytest.approx(-3, abs=0.3)


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_each_format_is_written_alike_every_time(run, tmp_path, suffix, magic):
    first, second = tmp_path / f"a.{suffix}", tmp_path / "new" / f"b.{suffix}"
    for path in (first, second):
        save_plot(run, Subject(breakpoint="bp5"), path)
    assert first.read_bytes().startswith(magic)
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("region", [None, "chr2:100-200", "chr2:5000-5000"])
def test_a_run_without_breakpoints(tmp_path, region):
    save_plot(publish(tmp_path, flat()), Subject(region=region), tmp_path / "a.svg")
    assert "position on chr2 (" in " ".join(svg_words(tmp_path / "a.svg"))


def test_a_region_between_probes(run, tmp_path):
    save_plot(run, Subject(region=f"chr10:{stepped()[1].end[5] + 1}-{stepped()[1].start[6]}"), tmp_path / "a.svg")
    assert "position on chr10 (bp)" in svg_words(tmp_path / "a.svg")


@pytest.mark.parametrize("name", [AWKWARD_NAME, r"$\frac{a$ 样本"])
def test_names_stay_text(tmp_path, name):
    publish(tmp_path, stepped(), samples=("other", name))
    save_plot(tmp_path, Subject(sample=name), tmp_path / "a.svg")
    assert name in svg_words(tmp_path / "a.svg")


@pytest.mark.parametrize(
    ("subject", "message"),
    [
        (Subject(sample="t"), "has no sample 't'; give --sample one of: s"),
        (Subject(breakpoint="bp6"), "from bp1 to bp5"),
        (Subject(region="chrUn"), "no data on 'chrUn'; give --region one of: chr2, chr10"),
        (Subject(region="chr2:5000000-6000000"), "choose within chr2:1-2000000"),
    ],
)
def test_what_is_not_there_is_explained(run, tmp_path, subject, message):
    with pytest.raises(InputError, match=message):
        save_plot(run, subject, tmp_path / "a.png")
    assert not any(tmp_path.iterdir())


def test_wrong_usage(run, tmp_path):
    with pytest.raises(UsageError, match="not both"):
        Subject(region="chr2", breakpoint="bp1")
    with pytest.raises(UsageError, match=r"\.png, \.svg, \.pdf"):
        save_plot(run, Subject(), tmp_path / "a.jpg")


def test_the_command_replaces_a_file_only_when_forced(cli, run, tmp_path):
    picture = tmp_path / "a.svg"
    picture.write_text("mine")
    assert "--force" in cli("plot", run, "-o", picture, code=1).stderr
    assert picture.read_text() == "mine"
    cli("plot", run, "--breakpoint", "bp3", "-o", picture, "--force")
    assert "s, bp3: chr2:1,198,501-1,201,500, evidence 0.999" in svg_words(picture)


def test_without_matplotlib_the_extra_is_named(run, tmp_path):
    program = "import sys; sys.modules['matplotlib'] = None; from cpstream.cli import main; main()"
    command = [sys.executable, "-c", program, "plot", run, "-o", tmp_path / "a.png"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "pip install '.[plot]'" in done.stderr and "Traceback" not in done.stderr
