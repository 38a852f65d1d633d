"""On a terminal, and only there, a run shows the share done."""

import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from tests.conftest import TESTDATA


def on_a_terminal(*arguments, **options):
    ours, theirs = pty.openpty()
    command, shown = [sys.executable, "-m", "cpstream", "run", *map(str, arguments)], b""
    with subprocess.Popen(command, stderr=theirs, **options) as child:
        os.close(theirs)
        with suppress(OSError):  # how Linux ends a terminal
            while chunk := os.read(ours, 65536):
                shown += chunk
    os.close(ours)
    assert child.returncode == 0, shown
    return shown.decode()


def statuses(shown):
    return [(int(share), verb) for share, verb in re.findall(r"\x1b\[K *(\d+)% (\w+)", shown)]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("progress") / "counts.bedgraph", np.random.default_rng(1)
    with path.open("w") as file:
        for chrom in range(1, 7):
            counts = rng.poisson(100, 35_000).tolist()
            file.writelines(f"chr{chrom}\t{i * 1000}\t{i * 1000 + 1000}\t{n}\n" for i, n in enumerate(counts))
    return path


def test_the_share_rises_through_reading_analysis_and_writing(table, tmp_path):
    shown = on_a_terminal(table, "-o", tmp_path, "--threads", 2)
    found = statuses(shown)
    shares = [share for share, _ in found]
    assert shares == sorted(shares) and shares[0] == 0 and 95 <= shares[-1] <= 100
    for stage in ("read", "analys", "writ"):
        assert len({share for share, verb in found if verb.startswith(stage)}) >= 3, stage
    assert shown.rpartition("\x1b[K")[2].startswith("cpstream: wrote")  # no status is left behind


@pytest.mark.parametrize("arguments", [["sample.bam"], ["sample.bw"], ["exomes.tsv", "--all-samples"]])
def test_other_inputs_end_at_the_whole(arguments, tmp_path):
    shares = [share for share, _ in statuses(on_a_terminal(*arguments, "-o", tmp_path, cwd=TESTDATA))]
    assert shares == sorted(shares) and 95 <= shares[-1] <= 100


def test_a_pipe_has_no_share_until_it_is_read(tmp_path):
    with (TESTDATA / "sample.vcf.gz").open("rb") as file:
        shown = on_a_terminal("-", "-o", tmp_path, stdin=file)
    assert "\x1b[Kreading ..." in shown and statuses(shown)[0] == (0, "preparing")


def test_logs_and_quiet_runs_show_none(cli, tmp_path):
    assert "\x1b" not in cli("run", TESTDATA / "sample.bw", "-o", tmp_path / "logged").stderr
    assert on_a_terminal(TESTDATA / "sample.bw", "-o", tmp_path / "quiet", "-q") == ""
