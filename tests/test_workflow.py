"""Runs the Snakemake workflow for real."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.conftest import ROOT
from tests.finished.cohort.test_cohort import table
from tests.prepare.panel.batches import Batch

# The workflow calls `cpstream`, which must be the one under test.
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
SNAKEMAKE = shutil.which("snakemake", path=PATH)
pytestmark = pytest.mark.skipif(SNAKEMAKE is None, reason="snakemake is not installed")


def snakemake(folder, *settings):
    command = [SNAKEMAKE, "-s", ROOT / "workflow" / "Snakefile", "--cores", "2", "--keep-going"]
    return subprocess.run(
        [*command, "--config", "samples=sheet/samples.tsv", *settings],
        cwd=folder,
        env=os.environ | {"PATH": PATH, "XDG_CACHE_HOME": str(folder / "cache")},
        capture_output=True,
        text=True,
    )


def write_counts(path, seed, deletion=True):
    depth = np.full(600, 200)
    depth[200:300] = 100 if deletion else 200
    counts = np.random.default_rng(seed).poisson(depth)
    path.write_text("".join(f"chr1\t{1000 * i}\t{1000 * i + 1000}\t{count}\n" for i, count in enumerate(counts)))


def test_a_rerun_after_a_failure_redoes_only_what_is_missing(tmp_path):
    sheet, results = tmp_path / "sheet", tmp_path / "my results"
    sheet.mkdir()
    awkward, control = "it's $(a) b;.bedgraph", "a normal.bedgraph"
    write_counts(sheet / awkward, 1)
    write_counts(sheet / control, 2, deletion=False)
    (sheet / "second.bedgraph").write_text("")
    (sheet / "samples.tsv").write_text(
        f"Sample\tinput\tname_in_file\tcontrol\r\nfirst one\t{awkward}\t-x 'y'\t{control}\r\n007\tsecond.bedgraph\r\n",
        encoding="utf-8-sig",
    )
    settings = ("results=my results", "options=--level 0.99")

    assert snakemake(tmp_path, *settings).returncode != 0
    assert "the file is empty" in (results / "logs" / "samples" / "007.log").read_text()
    assert not (results / "cohort").exists()
    [record] = (results / "samples" / "first one").glob("*.json")
    assert all(text in record.read_text() for text in ('"sample": "-x \'y\'"', control, '"level": 0.99'))
    written = record.stat().st_mtime_ns

    write_counts(sheet / "second.bedgraph", 3)
    done = snakemake(tmp_path, *settings)
    assert done.returncode == 0, done.stderr
    assert record.stat().st_mtime_ns == written
    assert [row["samples"] for row in table(results / "cohort")] == ["first one,007"] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sample,input,contrl\na,a.bw,b.bw\n", "optionally name_in_file, control and in_panel"),
        ("sample,input,in_panel\na,a.bw,perhaps\n", "line 2: in_panel is 'perhaps'; write yes or no"),
        ("sample\tinput\n../a\ta.bw\n", "line 2: '../a' cannot name a folder"),
        ("sample\tinput\na\ta.bw\n\na\tb.bw\n", "line 4: the sample a is listed twice"),
        ("sample;input\na;{a}.bw\n", "line 2: Snakemake takes braces"),
    ],
)
def test_a_faulty_sheet_is_explained(tmp_path, text, message):
    (tmp_path / "sheet").mkdir()
    (tmp_path / "sheet" / "samples.tsv").write_text(text)
    done = snakemake(tmp_path)
    assert done.returncode != 0
    assert message in done.stdout + done.stderr


def test_a_batch_is_its_own_panel(tmp_path):
    batch = Batch.design(1, {"chr1": 150, "chr2": 150}, reads=1000)
    batch.patterns /= 4
    samples = batch.normals(3) | {"patient": batch.sample((slice(70, 80), 0.5))}
    for name, values in samples.items():
        (tmp_path / "sheet" / name).mkdir(parents=True)
        batch.write(tmp_path / "sheet" / name / "counts.tsv", {"count": values})  # so all have one name
    rows = [f"{name},{name}/counts.tsv,{'No' if name == 'patient' else ''}" for name in samples]
    (tmp_path / "sheet" / "samples.tsv").write_text("\n".join(["sample,input,in_panel", *rows]))
    done = snakemake(tmp_path, "panel=batch", "panel_options=--sex none", "options=--outputs json,breakpoints,prob")
    assert done.returncode == 0, done.stderr
    assert "3 samples" in (tmp_path / "results" / "logs" / "panel.log").read_text()
    records = {path.parent.name: json.loads(path.read_text()) for path in tmp_path.glob("results/samples/*/*.json")}
    assert records["N2"]["qc"]["panel_members"] == 2
    assert {name: record["qc"]["losses"] for name, record in records.items()} == dict.fromkeys(samples, 0) | {
        "patient": 1
    }
