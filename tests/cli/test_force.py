"""--force replaces what cpstream wrote for the same sample, and nothing else."""

import gzip
import shutil

import numpy as np
import pyBigWig
import pytest

import cpstream
from benchmarks.simulation import allele_frequencies
from cpstream.writers import BUILT_IN
from cpstream.writers.marks import Mark, mark_of
from tests.releases.test_stored import INPUT, RELEASE


def content(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    rng, path = np.random.default_rng(8), tmp_path_factory.mktemp("force") / "long.tsv"
    with path.open("w") as file:
        file.write("sample\tchrom\tpos\tlrr\tbaf\n")
        for sample, step in (("case/1", 100), ("case_1", 200), ("T1", 150)):
            values, baf = rng.normal(-1.0 * (np.arange(300) >= step), 0.1), allele_frequencies(rng, np.ones((300, 2)))
            file.writelines(f"{sample}\t2\t{900 * i + 1}\t{values[i]:.3f}\t{baf[i]:.3f}\n" for i in range(300))
    return path


def run(table, out, sample="T1", outputs=None, force=True, **options):
    options = cpstream.Options(samples=(sample,), **options)
    return cpstream.run(table, out, options, outputs=outputs, genome="hg19", force=force)


def test_the_users_own_file_stays(cli, table, tmp_path):
    (tmp_path / "T1.vcf.gz").write_bytes(gzip.compress(b"##fileformat=VCFv4.2\n##source=Mutect2\n"))
    before = content(tmp_path)
    assert "T1.vcf.gz" in cli("run", table, "--sample", "T1", "-o", tmp_path, "--force", code=1).stderr
    assert content(tmp_path) == before


def test_every_output_is_known_by_its_content_and_no_other_file_is(table, tmp_path):
    (tmp_path / "genes.bed").write_text("2\t100\t900\tG\t0\t+\t100\t900\t0\t1\t800\t0\n")
    (tmp_path / "bands.txt").write_text("chr2\t0\t300000\tp25.3\tgneg\n")
    extras = {"draws": 2, "genes": tmp_path / "genes.bed", "bands": tmp_path / "bands.txt"}
    files = run(table, tmp_path / "out", outputs=list(BUILT_IN), **extras)
    for file in (file for file in files if file.name.startswith("T1")):
        assert mark_of(file, "T1", "T1") in (Mark.THIS_SAMPLE, Mark.OURS), file.name
        own = file.read_bytes()
        file.write_text("my notes\n")
        if file.suffix != ".tbi":  # an index goes with its VCF
            with pytest.raises(cpstream.InputError, match=f"{file.name} already exists.*not even --force"):
                run(table, tmp_path / "out", outputs=list(BUILT_IN), **extras)
        file.write_bytes(own)


def test_files_of_the_same_formats_from_other_tools_stay(table, tmp_path):
    (tmp_path / "T1.seg").write_text("ID\tchrom\tloc.start\tloc.end\tnum.mark\tseg.mean\nT1\t2\t1\t900\t7\t-0.2481\n")
    track = pyBigWig.open(str(tmp_path / "T1.signal.bw"), "w")
    track.addHeader([("2", 1000)])
    track.addEntries(["2"], [0], ends=[5], values=[1.0])
    track.close()
    for output in ("seg", "signal"):
        with pytest.raises(cpstream.InputError, match="not even --force"):
            run(table, tmp_path, outputs=[output])


def test_a_file_put_in_an_outputs_place_is_not_removed_as_stale(table, tmp_path):
    run(table, tmp_path)
    (tmp_path / "T1.vcf.gz").write_bytes(b"mine")
    run(table, tmp_path, outputs=["prob"])
    assert content(tmp_path).keys() == {"T1.prob.bw", "T1.vcf.gz", "T1.vcf.gz.tbi"}


@pytest.mark.parametrize("outputs", [None, ["prob"], ["intervals", "seg"]])
@pytest.mark.parametrize(("first", "second"), [("case_1", "case/1"), ("case/1", "case_1")])
def test_another_sample_of_the_same_safe_name_stays(table, tmp_path, outputs, first, second):
    run(table, tmp_path, first, outputs)
    before = content(tmp_path)
    with pytest.raises(cpstream.InputError, match="not even --force"):
        run(table, tmp_path, second, outputs)
    assert content(tmp_path) == before
    run(table, tmp_path, first, outputs, level=0.5)
    run(table, tmp_path, first)
    assert not list(tmp_path.glob(".*"))


def test_a_numbered_sample_keeps_its_number(cli, table, tmp_path):
    cli("run", table, "--all-samples", "-o", tmp_path)
    before = content(tmp_path)
    cli("run", table, "--sample", "case/1", "--level", 0.5, "-o", tmp_path, "--force")
    changed = {name for name, own in content(tmp_path).items() if own != before.get(name)}
    assert "case_1_2.json" in changed
    assert all(name.startswith("case_1_2.") for name in changed)


@pytest.mark.parametrize("sample", ["T1", "case/1"])
def test_it_works_after_any_outputs_with_or_without_a_record(table, tmp_path, sample):
    for outputs in (["prob"], ["seg"], ["hub", "session", "mean"], None, ["vcf"], ["json"], ["report"], None):
        for _ in range(2):
            assert run(table, tmp_path, sample, outputs)
    next(tmp_path.glob("*1.json")).unlink()
    assert run(table, tmp_path, sample)


def test_it_works_over_the_first_releases_files_without_their_records(tmp_path):
    shutil.copytree(RELEASE / "run", tmp_path / "out", ignore=shutil.ignore_patterns("*.json"))
    cpstream.run(INPUT, tmp_path / "out", cpstream.Options(all_samples=True, draws=2), genome="hg38", force=True)
    assert (tmp_path / "out" / "A.json").exists()


def test_a_plain_bed_is_ours_only_where_a_run_says_so(table, tmp_path):
    (mine := tmp_path / "T1.unreliable.bed").write_text("2\t5000\t9000\n")
    for _ in range(2):
        with pytest.raises(cpstream.InputError, match="not even --force"):
            run(table, tmp_path)
        run(table, tmp_path, outputs=["json", "vcf"])
    assert mine.read_text() == "2\t5000\t9000\n"
