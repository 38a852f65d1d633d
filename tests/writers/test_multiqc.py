"""The summary as the real MultiQC reads it."""

import csv
import json
import shutil
import subprocess

import pytest

import cpstream
from tests.prepare.panel.batches import Batch

MULTIQC = shutil.which("multiqc")


@pytest.mark.skipif(MULTIQC is None, reason="multiqc is not installed")
def test_multiqc_shows_each_samples_figures_in_one_table(tmp_path):
    batch = Batch.design(1, {"chr1": 400, "chr2": 400}, bins=1000)
    batch.depth[:], batch.patterns[:] = 300, 0
    samples = {"007": batch.sample(), "<img src=x onerror=alert(1)>": batch.sample((slice(100, 200), 0.5))}
    cpstream.run(batch.write(tmp_path / "in.tsv", samples), tmp_path / "out", cpstream.Options(all_samples=True))
    (tmp_path / "multiqc_config.yaml").write_text("no_version_check: true\nno_ai: true\n")
    done = subprocess.run([MULTIQC, "out", "--strict"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    [table] = (tmp_path / "multiqc_data").glob("*cpstream*.txt")
    rows = {row["Sample"]: row for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t")}
    records = {path.stem: json.loads(path.read_text()) for path in (tmp_path / "out").glob("*.json")}
    assert rows.keys() == records.keys() and len(rows) == 2
    for stem, record in records.items():
        assert float(rows[stem]["noise_sd"]) == pytest.approx(record["qc"]["noise_sd"], abs=1e-4)
        assert float(rows[stem]["losses"]) == (stem != "007")
        assert rows[stem]["sex"] == record["sex"]
    page = (tmp_path / "multiqc_report.html").read_text()
    assert "PASS losses" in page and "<img src=x" not in page
