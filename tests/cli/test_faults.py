"""Each fault gives one message, the right exit code and no output."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest

from tests.conftest import ROOT, TESTDATA
from tests.runtime.test_plugins import install

SAMPLE = TESTDATA / "sample.vcf.gz"


def only_message(done):
    (line,) = [line for line in done.stderr.splitlines() if "error" in line]
    return line


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--level", "95"], "--level must lie between 0 and 1"),
        (["--level", "nan"], "--level must lie between 0 and 1"),
        (["--region", "chr1:500-100"], "1 <= start <= end"),
        (["--model", "gamma"], "choose from normal, student-t"),
        (["--segmenter", "pelt"], "no segmenter named 'pelt'"),
        (["--bin-size", "0"], "--bin-size must be from 1"),
        (["--column", "value"], "write ROLE=NAME"),
        (["--joint", "--preset", "paper"], "--joint is not part of --preset paper"),
    ],
)
def test_wrong_usage(cli, tmp_path, arguments, message):
    assert message in only_message(cli("run", SAMPLE, "-o", tmp_path / "out", *arguments, code=2))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sample", "nobody"], "has no sample 'nobody'; give --sample one of: sample"),
        (["--region", "chr9"], "chr1, chr2"),
        (["--region", "chr1:600000-700000"], "has no data in --region"),
        (["--gc", "absent.bw"], "absent.bw: no such file; check the path given to --gc"),
        (["--kind", "count"], "cannot be negative"),
        ([SAMPLE], "an earlier input has a sample 'sample' too"),
    ],
)
def test_bad_input(cli, tmp_path, arguments, message):
    assert message in only_message(cli("run", SAMPLE, "-o", tmp_path / "out", *arguments, code=1))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("values", "message"),
    [(["0"] * 30, "every value of bad is zero"), (["NA"] * 30, "30 skipped"), (["-0.1", "1e300"], "is no log-ratio")],
)
def test_values_that_cannot_be_analysed(cli, tmp_path, values, message):
    rows = (f"1\t{i * 1000}\t{i * 1000 + 1000}\t{value}\n" for i, value in enumerate(values))
    (tmp_path / "bad.bedgraph").write_text("".join(rows))
    assert message in only_message(cli("run", tmp_path / "bad.bedgraph", "-o", tmp_path / "out", code=1))


def test_results_are_replaced_only_with_force(cli, tmp_path):
    cli("run", SAMPLE, "-o", tmp_path)
    bed = tmp_path / "sample.intervals.bed"
    before = bed.read_text()
    assert "add --force" in only_message(cli("run", SAMPLE, "-o", tmp_path, "--level", 0.5, code=1))
    cli("run", SAMPLE, "-o", tmp_path, "--region", "chr9", "--force", code=1)
    assert bed.read_text() == before
    cli("run", SAMPLE, "-o", tmp_path, "--level", 0.5, "--force")
    assert bed.read_text() != before


def test_a_full_disk_leaves_nothing(cli, tmp_path):
    def small_files_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = cli("run", SAMPLE, "-o", tmp_path / "out", code=1, preexec_fn=small_files_only)
    assert "free space" in only_message(done)
    assert not (tmp_path / "out").exists()


def started(command, **options):
    """A shell starts a background job with SIGINT ignored, and its children would inherit that."""

    def listen():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=listen, **options)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_output_and_does_not_hinder_the_next(cli, tmp_path, number):
    out = tmp_path / "out"
    command = [sys.executable, "-m", "cpstream", "run", "-", "-o", out]
    with started(command, stdin=subprocess.PIPE) as process:
        while not list(out.glob(".cpstream-*/scratch")) and process.poll() is None:  # then it waits for its input
            time.sleep(0.05)
        time.sleep(0.2)
        process.send_signal(number)
        assert process.wait(60) == (-number if number == signal.SIGKILL else 128 + number)
        assert "Traceback" not in process.stderr.read()
    assert not list(out.glob("[!.]*"))
    cli("run", SAMPLE, "-o", out)
    assert not list(out.glob(".*"))


ENDLESS = """
import hashlib, pathlib
from cpstream.plugin import Writer

class Endless(Writer):
    suffix = ".endless"

    def write(self, result):
        self.path.touch()
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # like a kernel: no GIL, and no return for an hour
"""


def test_ctrl_c_does_not_wait_for_compiled_code(tmp_path):
    install(tmp_path, "endless", ENDLESS, {"cpstream.writers.v1": {"endless": "endless:Endless"}})
    out = tmp_path / "new" / "out"
    command = [sys.executable, "-m", "cpstream", "run", SAMPLE, "-q", "--outputs", "prob,endless", "-o", out]
    with started(command, env=os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}) as process:
        try:
            while not list(out.glob(".cpstream-*/work/*.endless")) and process.poll() is None:
                time.sleep(0.05)
            for _ in range(2):
                time.sleep(0.2)
                process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
        assert process.stderr.read().splitlines()[-1] == "cpstream: error: interrupted"
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("redirection", ["2>&-", "<&- >&- 2>&-", "2>/dev/full"])
def test_a_run_needs_no_stderr(tmp_path, redirection):
    script = f'"$0" -m cpstream run "$1" --outputs intervals -o "$2" {redirection}'
    assert subprocess.run(["sh", "-c", script, sys.executable, SAMPLE, tmp_path]).returncode == 0
    assert (tmp_path / "sample.intervals.bed").read_text().startswith("chr1\t")


def test_ctrl_c_during_the_first_imports_is_quiet(tmp_path):
    (tmp_path / "typer.py").write_text("import os, signal\nos.kill(os.getpid(), signal.SIGINT)\n")
    command = [sys.executable, "-m", "cpstream", "run", SAMPLE, "-o", tmp_path / "out"]
    with started(command, env=os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}) as process:
        assert (process.wait(30), process.stderr.read()) == (-signal.SIGINT, "")
