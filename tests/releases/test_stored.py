"""What 3ffed32 wrote from `pair.tsv.gz` still opens, and today's outputs keep its columns and keys."""

import gzip
import json
import os
import re
import shutil
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.runtime.test_plugins import install

RELEASE = Path(__file__).parent / "3ffed32"
INPUT = RELEASE / "pair.tsv.gz"
ARGUMENTS = ("--all-samples", "--genome", "hg38", "--draws", 3)


@pytest.fixture(scope="module")
def today(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    cli("run", INPUT, *ARGUMENTS, "-o", folder / "run")
    cli("cohort", folder / "run", "-o", folder / "cohort")
    return folder


def rows(path):
    return [line.split("\t") for line in path.read_text().splitlines()]


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in {prefix + name, *keys(item, f"{prefix}{name}/")}}
    return set()


@pytest.mark.parametrize("folder", ["run", "cohort"])
def test_every_file_is_still_written(today, folder):
    assert set(os.listdir(RELEASE / folder)) <= set(os.listdir(today / folder))


@pytest.mark.parametrize(
    "name", ["run/A.breakpoints.tsv", "run/A.seg", "run/A.draws.tsv", "cohort/cohort.overlaps.tsv"]
)
def test_columns_are_only_added_at_the_end(today, name):
    old = rows(RELEASE / name)[0]
    assert rows(today / name)[0][: len(old)] == old


def test_the_bed_keeps_its_nine_columns(today):
    assert {len(row) for row in rows(today / "run/A.intervals.bed")} == {9}


@pytest.mark.parametrize("name", ["run/A.json", "cohort/cohort.summary.json"])
def test_json_keys_stay(today, name):
    old, new = (keys(json.loads((folder / name).read_text())) for folder in (RELEASE, today))
    assert old <= new


def test_vcf_fields_stay(today):
    old, new = (
        set(re.findall(r"##(\w+=<ID=[^,]+)", gzip.decompress((folder / "run/A.vcf.gz").read_bytes()).decode()))
        for folder in (RELEASE, today)
    )
    assert old <= new


@pytest.mark.parametrize("view", [(), ("--region", "chr1"), ("--breakpoint", "bp2")])
def test_plot_opens_it(cli, tmp_path, view):
    cli("plot", RELEASE / "run", "--sample", "A", *view, "-o", tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_cohort_finds_the_same_in_it(cli, tmp_path):
    cli("cohort", RELEASE / "run", "-o", tmp_path)
    old = rows(RELEASE / "cohort/cohort.overlaps.tsv")
    assert [row[: len(old[0])] for row in rows(tmp_path / "cohort.overlaps.tsv")] == old


def test_cohort_combines_it_with_a_run_of_today(cli, tmp_path):
    cli("run", INPUT, "--sample", "A", "-o", tmp_path / "new")
    (tmp_path / "old").mkdir()
    for file in (RELEASE / "run").glob("A.*"):
        shutil.copy(file, tmp_path / "old")
    cli("cohort", tmp_path / "old", tmp_path / "new", "--name-by-folder", "-o", tmp_path / "both")
    assert [sorted(row[7].split(",")) for row in rows(tmp_path / "both/cohort.overlaps.tsv")[1:]] == [
        ["new", "old"]
    ] * 3


@pytest.mark.parametrize("name", ["A.seg", "A.vcf.gz"])
def test_its_calls_can_be_imported(cli, tmp_path, name):
    cli("run", INPUT, "--sample", "A", "--breakpoints", RELEASE / "run" / name, "-o", tmp_path)
    found = [(row[0], int(row[1]), int(row[2])) for row in rows(tmp_path / "A.breakpoints.tsv")[1:]]
    truth = [("chr1", 1_000_000), ("chr1", 1_600_000), ("chr2", 2_200_000)]
    assert len(found) == len(truth)
    for (chrom, start, end), (true_chrom, base) in zip(found, truth, strict=True):
        assert chrom == true_chrom and start <= base <= end


def test_force_replaces_it_and_nothing_less_does(cli, today, tmp_path):
    for name, command in (("run", ("run", INPUT, *ARGUMENTS)), ("cohort", ("cohort", tmp_path / "run"))):
        shutil.copytree(RELEASE / name, tmp_path / name)
        assert "--force" in cli(*command, "-o", tmp_path / name, code=1).stderr
        cli(*command, "-o", tmp_path / name, "--force")
        assert sorted(os.listdir(tmp_path / name)) == sorted(os.listdir(today / name))
    assert rows(tmp_path / "run/A.breakpoints.tsv") == rows(today / "run/A.breakpoints.tsv")


def test_a_plugin_of_each_kind_still_works(cli, tmp_path):
    kinds = {"readers": "Lines", "segmenters": "Jump", "models": "Squares", "writers": "Peaks"}
    groups = {f"cpstream.{kind}.v1": {"old": f"old_plugin:{name}"} for kind, name in kinds.items()}
    install(tmp_path, "old_plugin", (RELEASE / "old_plugin.py").read_text(), groups)
    values = [(i * i * 37 % 101 - 50) / 400 - (i >= 140) for i in range(200)]
    (tmp_path / "s.txt").write_text("%lines\n" + "\n".join(map(str, values)))
    choices = ("--segmenter", "old", "--model", "old", "--outputs", "old")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    cli("run", tmp_path / "s.txt", *choices, "-o", tmp_path / "out", env=environment)
    assert (tmp_path / "out/s.peaks.txt").read_text() == "s [140] ['neutral', 'loss']"
