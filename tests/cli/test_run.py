"""The real command on the simulated sample."""

import csv
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pyBigWig
import pytest

import cpstream
from benchmarks.simulation import write_bins
from tests.conftest import ROOT, TESTDATA

FORMATS = ["sample.vcf.gz", "sample.bw", "sample.bam"]
EVENTS = [line.split() for line in (TESTDATA / "truth.bed").read_text().splitlines()]
TRUTH = [(chrom, int(base)) for chrom, start, end, _ in EVENTS for base in (start, end)]


def table(folder, sample="sample"):
    return list(csv.DictReader((folder / f"{sample}.breakpoints.tsv").open(), delimiter="\t"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_true_breakpoints(cli, tmp_path, name):
    done = cli("run", TESTDATA / name, "-o", tmp_path)
    rows = table(tmp_path)
    assert len(rows) == len(TRUTH) == len((tmp_path / "sample.intervals.bed").read_text().splitlines())
    for row, (chrom, base) in zip(rows, TRUTH, strict=True):
        assert row["chrom"] == chrom
        assert int(row["start"]) <= base <= int(row["end"])
    track = pyBigWig.open(str(tmp_path / "sample.prob.bw"))
    assert sum(value for chrom in track.chroms() for *_, value in track.intervals(chrom)) == pytest.approx(len(rows))
    assert done.stdout == ""
    assert "model: " in done.stderr
    assert "\r" not in done.stderr


@pytest.mark.parametrize("name", FORMATS)
def test_threads_change_no_byte(cli, tmp_path, name):
    for threads in (1, 3):
        cli("run", TESTDATA / name, "-o", tmp_path / str(threads), "--threads", threads, "--draws", 20)
    assert contents(tmp_path / "1") == contents(tmp_path / "3")


def test_threads_change_no_byte_on_long_chromosomes(cli, tmp_path):
    rng = np.random.default_rng(5)
    counts = {chrom: rng.poisson(np.repeat(rng.choice([30, 60, 90], 40), 1000)) for chrom in "123"}
    sample = write_bins(tmp_path / "long.bedgraph", counts)
    for threads in (1, 3):
        cli("run", sample, "-o", tmp_path / str(threads), "--threads", threads)
    assert contents(tmp_path / "1") == contents(tmp_path / "3")


COUNTING_COMPILATIONS = """
import sys, cpstream, numba
from numba.core.event import install_recorder

with install_recorder("numba:compile") as recorder:
    cpstream.run(*sys.argv[1:], force=True)
    during_the_run = len(recorder.buffer)
    numba.njit(lambda: 0)()
print(during_the_run, len(recorder.buffer) > during_the_run)
"""


def test_a_second_run_compiles_nothing(cli, tmp_path):
    cli("run", TESTDATA / "sample.bam", "-o", tmp_path)
    command = [sys.executable, "-c", COUNTING_COMPILATIONS, TESTDATA / "sample.bam", tmp_path]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "0 True\n"


def test_the_script_makes_the_committed_sample(tmp_path):
    subprocess.run([sys.executable, ROOT / "testdata/simulate.py", tmp_path], check=True)
    for name in FORMATS:
        made, kept = (next(cpstream.stream(folder / name)).values for folder in (tmp_path, TESTDATA))
        assert made.tolist() == kept.tolist()


def test_a_region_without_breakpoints_is_a_normal_result(cli, tmp_path):
    done = cli("run", TESTDATA / "sample.bam", "-o", tmp_path, "--region", "2:1-100,000", "--quiet")
    assert done.stderr == ""
    assert table(tmp_path) == []
    (chromosome,) = json.loads((tmp_path / "sample.json").read_text())["chromosomes"]
    assert (chromosome["name"], chromosome["start"], chromosome["end"]) == ("chr2", 0, 100_000)


def test_standard_input(cli, tmp_path):
    with (TESTDATA / "sample.vcf.gz").open("rb") as file:
        cli("run", "-", "-o", tmp_path, "--outputs", "breakpoints", stdin=file)
    assert len(table(tmp_path)) == len(TRUTH)
    assert os.listdir(tmp_path) == ["sample.breakpoints.tsv"]


def test_a_bam_serves_as_the_control_of_a_bigwig(cli, tmp_path):
    cli("run", TESTDATA / "sample.bw", "-o", tmp_path, "--control", TESTDATA / "sample.bam")
    assert table(tmp_path) == []  # they hold the same reads


def test_several_inputs_share_a_folder(cli, tmp_path):
    shutil.copy(TESTDATA / "sample.bw", tmp_path / "sibling.bw")
    cli("run", TESTDATA / "sample.bam", tmp_path / "sibling.bw", "--joint", "--no-split-reads", "-o", tmp_path / "out")
    assert table(tmp_path / "out") == table(tmp_path / "out", "sibling") != []
    assert "overlaps confirm nothing" in cli("cohort", tmp_path / "out", "-o", tmp_path / "cohort").stderr


def test_a_genome_of_another_build_is_warned_of(cli, tmp_path, shared_data):
    done = cli("run", shared_data / "bam/NA12889_restricted.bam", "-o", tmp_path, "--genome", "GRCh38")
    assert "has the length of hg19" in done.stderr


def test_data_beyond_the_ends_of_the_genome_are_warned_of(cli, tmp_path, rng):
    rows = (f"3\t{199_000_000 + 1000 * k}\t{value:.3f}\n" for k, value in enumerate(rng.normal(0, 0.2, 300)))
    (tmp_path / "array.tsv").write_text("chrom\tpos\tlrr\n" + "".join(rows))
    for genome, warned in (("GRCh38", True), ("hg18", False)):
        cli("run", tmp_path / "array.tsv", "-o", tmp_path / genome, "--genome", genome)
        record = json.loads((tmp_path / genome / "array.json").read_text())
        assert any("--genome is on hg38" in warning for warning in record["warnings"]) == warned


def test_a_panel_given_as_a_signal_is_named(cli, tmp_path):
    cli("panel", TESTDATA / "exomes.tsv", "-o", tmp_path / "batch.panel")
    done = cli("run", TESTDATA / "sample.bw", "--control", tmp_path / "batch.panel", "-o", tmp_path / "out", code=1)
    assert "is a panel of normals; give it to --panel" in done.stderr


def test_version_and_help_load_nothing_heavy(cli):
    assert cli("--version").stdout == f"cpstream {cpstream.__version__}\n"
    assert "\nMethod:\n  --breakpoints FILE" in cli("run", "--help").stdout
    probe = "import sys, cpstream.cli.app; print(sorted({'numpy', 'numba', 'pysam'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout == "[]\n"


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    unwritable = {
        "NUMBA_CACHE_DIR": str(tmp_path / "file/cache"),
    }
    probe = "import numpy as np, cpstream; print(cpstream.segment(np.repeat([0.0, 5.0], 20) + np.arange(40) % 2))"
    done = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, env=os.environ | unwritable)
    assert done.stdout == "[20]\n", done.stderr


def test_plain_options_are_read_without_pydantic(cli, tmp_path):
    arguments = "run", TESTDATA / "sample.bw", "-o", tmp_path, "--sample", "A", "--threads", "2", "--level"
    imports = cli(*arguments, "0.9", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "typer" in imports and "pydantic" not in imports
    assert '"level": 0.9,' in (tmp_path / "A.json").read_text()
    assert "--level" in cli(*arguments, "high", code=2).stderr
