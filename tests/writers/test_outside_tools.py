"""The tools that labs use read the real command's outputs without a warning."""

import gzip
import json
import re
import shutil
import subprocess

import pybigtools
import pyBigWig
import pytest

from tests.conftest import TESTDATA
from tests.writers.samples import AWKWARD_NAME


def quietly(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@pytest.fixture(scope="module", params=["steps", "no breakpoints"])
def outputs(request, tmp_path_factory, cli):
    """The files' common start, and the numbers of breakpoints and of calls."""
    parent = tmp_path_factory.mktemp("outputs")
    text = gzip.decompress((TESTDATA / "sample.vcf.gz").read_bytes()).decode()
    (parent / "in.vcf").write_text(re.sub(r"\tFORMAT\t.*", f"\tFORMAT\t{AWKWARD_NAME}", text))
    region = [] if request.param == "steps" else ["--region", "chr1:1-70000"]
    cli("run", parent / "in.vcf", "-o", parent / "out", "--genome", "hg38", *region)
    assert sorted(file.name for file in parent.iterdir()) == ["in.vcf", "out"]
    stem = parent / "out" / "b_a_b_c"
    breakpoints = json.loads(stem.with_suffix(".json").read_text())["breakpoints"]
    calls = gzip.decompress(stem.with_suffix(".vcf.gz").read_bytes()).count(b"\tIMPRECISE;")
    assert (breakpoints > 0) == (calls > 0) == (request.param == "steps")
    return stem, breakpoints, calls


def test_bcftools(outputs):
    stem, _, calls = outputs
    assert len(quietly("bcftools", "view", "-H", f"{stem}.vcf.gz")) == calls
    assert quietly("bcftools", "query", "-l", f"{stem}.vcf.gz") == [AWKWARD_NAME]
    assert quietly("bcftools", "index", "-n", f"{stem}.vcf.gz") == [str(calls)]


def test_tabix(outputs):
    stem, _, calls = outputs
    assert len(quietly("tabix", f"{stem}.vcf.gz", "chr1", "chr2")) == calls


def test_bedtools(outputs):
    stem, breakpoints, calls = outputs
    assert len(quietly("bedtools", "cluster", "-i", f"{stem}.intervals.bed")) == breakpoints
    touching = quietly("bedtools", "intersect", "-u", "-a", f"{stem}.vcf.gz", "-b", f"{stem}.intervals.bed")
    assert len(touching) == calls


def test_pybigtools(outputs, capfd):
    stem, breakpoints, _ = outputs
    track, features = pybigtools.open(f"{stem}.prob.bw"), pybigtools.open(f"{stem}.intervals.bb")
    assert sum(row[2] for chrom in track.chroms() for row in track.records(chrom)) == pytest.approx(breakpoints)
    assert sum(len(list(features.records(chrom))) for chrom in features.chroms()) == breakpoints
    assert capfd.readouterr().err == ""


def test_pybigwig_agrees_zoom_levels_included(outputs):
    path = f"{outputs[0]}.prob.bw"
    first, second = pyBigWig.open(path), pybigtools.open(path)
    rows = list(second.records("chr1"))
    assert list(first.intervals("chr1")) == rows
    area = sum((end - start) * value for start, end, value in rows)
    for width in second.zooms():
        assert sum(summary["sum"] for *_, summary in second.zoom_records(width, "chr1")) == pytest.approx(area)
    assert first.stats("chr1") == pytest.approx([area / sum(end - start for start, end, _ in rows)])
