"""The walk-throughs and the demo, run as they are printed."""

import csv
import os
import re
import subprocess
import sys

import pytest

from tests.conftest import ROOT, TESTDATA

BLOCK = re.compile(r"```sh\n(.*?)```(?:\s*```text\n(.*?)```)?", re.DOTALL)


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "testdata").symlink_to(TESTDATA)

    def run(script):
        script = f'cpstream() {{ "$PYTHON" -m cpstream "$@"; }}\n{script}'
        environment = os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(ROOT)}
        done = subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
        return done

    return run


@pytest.mark.parametrize("page", ["array", "germline", "tumour", "exome"])
def test_a_walk_through_prints_what_it_shows(shell, tmp_path, page):
    pytest.importorskip("matplotlib", reason="the plot extra is not installed")
    text = (ROOT / f"docs/walk-{page}.md").read_text()
    for script, shown in BLOCK.findall(text):
        assert shell(script).stdout.split() == shown.split(), script
    [report] = re.findall(r"Open `(.+?)`", text)
    assert (tmp_path / report).is_file()


def test_the_demo_finds_its_events_and_names_their_genes(shell, tmp_path):
    [command] = re.findall(r"\ndemo:.*\n\t\$\(BIN\)/(.*)", (ROOT / "Makefile").read_text())
    assert re.search(r"loss .* 1 copy +DEMO2, DEMO3", shell(command).stderr)
    truth = [line.split() for line in (TESTDATA / "truth.bed").read_text().splitlines()]
    with (tmp_path / "demo/sample.events.tsv").open() as file:
        events = list(csv.DictReader(file, delimiter="\t"))
    for event, (chrom, start, end, copies) in zip(events, truth, strict=True):
        assert (event["chrom"], int(event["start"]), int(event["end"])) == pytest.approx(
            (chrom, int(start), int(end)), abs=2000
        )
        mean = 2 + (int(event["copies"]) - 2) * float(event["cell_fraction"])
        assert mean == pytest.approx(float(copies.removeprefix("copies=")), abs=0.1)
