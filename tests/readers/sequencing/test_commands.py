import signal
import subprocess
import sys
import time

import pytest

from tests.conftest import TESTDATA
from tests.readers.sequencing.reads import varied_lines, write


def test_a_pipe_and_two_threads_give_the_same_tracks(cli, tmp_path):
    cli("run", TESTDATA / "sample.bam", "-o", tmp_path / "file", "--threads", 1)
    with open(TESTDATA / "sample.bam", "rb") as reads:
        cli("run", "-", "-o", tmp_path / "pipe", "--threads", 2, stdin=reads)
    for name in ("sample.prob.bw", "sample.intervals.bed"):
        assert (tmp_path / "file" / name).read_bytes() == (tmp_path / "pipe" / name).read_bytes()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_that_waits_for_more_reads(tmp_path, monkeypatch, number):
    sam = write(tmp_path / "reads.sam", varied_lines(1) * 4).read_bytes()
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    command = [sys.executable, "-m", "cpstream", "run", "-", "-o", tmp_path / "out"]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731 (a background job ignores it)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=restore) as run:
        run.stdin.write(sam)
        run.stdin.flush()
        time.sleep(0.2)
        run.send_signal(number)
        try:
            run.wait(10)
        except subprocess.TimeoutExpired:  # Python puts off a signal that comes just before it blocks on the pipe
            run.send_signal(number)
        assert run.wait(60) == 128 + number
        assert run.stderr.read().splitlines() == [b"cpstream: error: interrupted"]
    assert not [*tmp_path.glob("out/*"), *tmp_path.glob("tmp/*")]
