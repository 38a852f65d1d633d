"""After `cpstream compile`, nothing compiles. These tests share the install's own cache, so it is filled only once."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT, TESTDATA

MENDING = "add a scene to cpstream/pipeline/rehearsal, or give the kernel the same kind of arrays on every path"


@pytest.fixture(scope="module")
def environment(cli, tmp_path_factory):
    own = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    own |= {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("personal")), "PYTHONPATH": str(ROOT)}
    assert f"kernels are ready in {ROOT / 'cpstream'}\n" in cli("compile", env=own).stderr
    return own


def test_every_kernel_is_compiled_and_no_input_needs_another(environment):
    done = subprocess.run([sys.executable, "-m", "tests.runtime.census"], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    census = json.loads(done.stdout)
    assert len(census["ahead"]) > 30
    assert census["left out"] == [], MENDING
    assert census["later"] == [], MENDING


def test_a_copied_install_runs_without_compiling_or_writing(cli, environment, tmp_path):
    package = shutil.copytree(ROOT / "cpstream", tmp_path / "site" / "cpstream")
    before = {path: path.stat().st_mtime_ns for path in package.rglob("*.nbc")}
    for folder in package.rglob("__pycache__"):
        folder.chmod(0o555)
    nowhere = tmp_path / "file"
    nowhere.touch()
    own = environment | {"PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": str(nowhere)}
    for name in ("sample.vcf.gz", "sample.bam"):
        assert "compiling" not in cli("run", TESTDATA / name, "-o", name, env=own, cwd=tmp_path).stderr
    assert {path: path.stat().st_mtime_ns for path in package.rglob("*.nbc")} == before

    for folder in package.rglob("__pycache__"):
        folder.chmod(0o755)
    for lost in package.rglob("cpstream.readers.bgzf._walk_blocks*"):
        lost.unlink()
    assert cli("run", TESTDATA / "sample.bam", "-o", "again", env=own, cwd=tmp_path).stderr.count("compiling") == 1


def test_compile_fails_where_its_work_would_be_lost(cli, environment, tmp_path):
    package = shutil.copytree(ROOT / "cpstream", tmp_path / "cpstream")
    cache = package / "runtime" / "__pycache__"
    shutil.rmtree(cache)
    cache.touch()  # stops even root
    own = environment | {"PYTHONPATH": str(tmp_path), "XDG_CACHE_HOME": str(cache)}
    assert "set NUMBA_CACHE_DIR" in cli("compile", env=own, cwd=tmp_path, code=1).stderr
