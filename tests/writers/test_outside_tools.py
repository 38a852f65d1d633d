"""The tools that labs use read the outputs without a warning."""

import shutil
import subprocess

import pybigtools
import pytest

from tests.writers.samples import AWKWARD_NAME, flat, publish, stepped


def quietly(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@pytest.fixture(scope="module", params=[(stepped, 5, 3), (flat, 0, 0)], ids=["steps", "no breakpoints"])
def outputs(request, tmp_path_factory):
    make, breakpoints, calls = request.param
    parent = tmp_path_factory.mktemp("outputs")
    publish(parent / "out", make(), [AWKWARD_NAME])
    assert {file.parent.name for file in parent.rglob("*") if file.is_file()} == {"out"}
    return parent / "out" / "b_a_b_c", breakpoints, calls


def test_bcftools(outputs):
    stem, _, calls = outputs
    assert len(quietly("bcftools", "view", "-H", f"{stem}.vcf.gz")) == calls
    assert quietly("bcftools", "query", "-l", f"{stem}.vcf.gz") == [AWKWARD_NAME]
    assert quietly("bcftools", "index", "-n", f"{stem}.vcf.gz") == [str(calls)]


def test_tabix(outputs):
    stem, _, calls = outputs
    assert len(quietly("tabix", f"{stem}.vcf.gz", "chr2", "chr10")) == calls


def test_bedtools(outputs):
    stem, breakpoints, _ = outputs
    assert len(quietly("bedtools", "merge", "-i", f"{stem}.intervals.bed")) == breakpoints
    touching = quietly("bedtools", "intersect", "-u", "-a", f"{stem}.intervals.bed", "-b", f"{stem}.vcf.gz")
    assert len(touching) == breakpoints


def test_pybigtools(outputs, capfd):
    stem, breakpoints, _ = outputs
    track, features = pybigtools.open(f"{stem}.prob.bw"), pybigtools.open(f"{stem}.intervals.bb")
    assert sum(row[2] for chrom in track.chroms() for row in track.records(chrom)) == pytest.approx(breakpoints)
    assert sum(len(list(features.records(chrom))) for chrom in features.chroms()) == breakpoints
    assert capfd.readouterr().err == ""
