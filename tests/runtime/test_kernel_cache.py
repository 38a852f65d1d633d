"""Compiled code is reused where it is sound, and rebuilt where it is not."""

import os
import shutil
import subprocess
import sys

import pytest

from cpstream.runtime.kernel_cache import folders_for
from tests.conftest import ROOT, TESTDATA

MODULE = """
from cpstream.runtime.jit import jit

@jit
def scaled(x):
    return {factor} * x

print(scaled(7), "compiled" if scaled.stats.cache_misses else "loaded")
"""


@pytest.fixture
def use(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "personal"), "PYTHONPATH": str(ROOT)}

    def run(factor=3, folder="site"):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "kernels.py").write_text(MODULE.format(factor=factor))
        command = [sys.executable, "-B", "-c", "import kernels"]
        return subprocess.check_output(command, cwd=tmp_path / folder, env=environment, text=True).strip()

    return run


def damage(file):
    content = bytearray(file.read_bytes())
    first = content.index(b"\x7fELF") + 64  # the machine code, which still unpickles
    content[first : first + 400] = b"\xcc" * 400
    file.write_bytes(content)


def test_an_install_may_move_but_its_source_may_not_change(use, tmp_path):
    assert use() == "21 compiled"
    shutil.copytree(tmp_path / "site", tmp_path / "moved")
    assert use(folder="moved") == "21 loaded"
    assert use(factor=4) == "28 compiled"


def test_a_cache_that_cannot_be_written_is_passed_over(use, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "__pycache__").touch()  # stops even root
    assert [use(), use()] == ["21 compiled", "21 loaded"]
    assert list((tmp_path / "personal").rglob("*.nbc"))


def test_the_command_rebuilds_damaged_code(cli, tmp_path):
    arguments = "run", TESTDATA / "sample.vcf.gz", "--outputs", "breakpoints", "-o"
    cli(*arguments, tmp_path / "sound")
    copies = tmp_path / "cache" / "cpstream"
    copies.mkdir(parents=True)
    for folder in {own for module in (ROOT / "cpstream").rglob("__init__.py") for own in folders_for(module)[:1]}:
        for file in folder.glob("cpstream.*.nbc"):
            shutil.copy(file, copies)
    for file in copies.glob("cpstream.readers.variants.text_records.*"):
        damage(file)
    before = {file: file.read_bytes() for file in copies.iterdir()}
    cli(*arguments, tmp_path / "mended", env=os.environ | {"NUMBA_CACHE_DIR": str(copies.parent)})
    assert any(file.read_bytes() != content for file, content in before.items())
    tables = [(tmp_path / name / "sample.breakpoints.tsv").read_text() for name in ("sound", "mended")]
    assert tables[0] == tables[1]
