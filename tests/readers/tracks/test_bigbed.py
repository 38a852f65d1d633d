import gzip
import random

import pybigtools
import pytest

from cpstream.errors import InputError
from cpstream.readers.breakpoints import read_breakpoints
from cpstream.readers.spans import read_spans
from tests.conftest import ROOT, TESTDATA
from tests.readers.sequencing.files import piped
from tests.readers.tracks.reading import lines, save

ROWS = [(chrom, at, at + 70, f"Low Mappability {at}") for chrom in ("chr10", "chr2") for at in range(0, 300_000, 100)]


def bigbed(folder, rows, name="mask.bb"):
    pybigtools.open(str(folder / name), "w").write(dict.fromkeys((row[0] for row in rows), 2**28), iter(rows))
    return folder / name


def listed(spans):
    return {chrom: rows.tolist() for chrom, rows in spans.items()}


def test_it_gives_what_its_bed_gives(tmp_path):
    text, binary = save(tmp_path, lines(ROWS)), bigbed(tmp_path, ROWS)
    assert listed(read_spans(binary)) == listed(read_spans(text)) != {}
    assert listed(read_spans(piped(tmp_path, binary.read_bytes()))) == listed(read_spans(text))
    assert listed(read_breakpoints(binary, "s").edges) == listed(read_breakpoints(text, "s").edges)


def test_our_own_intervals_give_their_peaks():
    folder = ROOT / "tests/releases/3ffed32/run"
    binary, text = (read_breakpoints(folder / f"A.intervals.{end}", "A") for end in ("bb", "bed"))
    assert (listed(binary.edges), binary.format) == (listed(text.edges), "cpstream intervals")


def test_damage_gives_a_message_or_changes_nothing(tmp_path):
    whole, rng = bigbed(tmp_path, ROWS).read_bytes(), random.Random(5)
    expected, refused = listed(read_spans(tmp_path / "mask.bb")), 0
    cuts = [whole[:size] for size in (4, 30, 70, 900, len(whole) // 2)]
    holes = [whole[:at] + b"\xff" * 60 + whole[at + 60 :] for at in (8, 24, *rng.sample(range(len(whole) - 60), 8))]
    for data in cuts + holes:
        try:
            assert listed(read_spans(save(tmp_path, data))) == expected
        except InputError as error:
            assert "truncated or corrupt bigBed" in str(error)
            refused += 1
    assert refused >= len(cuts) + 3  # other holes lie in the zoom levels, which are not read


def test_the_command_excludes_the_same_bins(tmp_path, cli):
    rows = [(line.split()[0], *map(int, line.split()[1:3]), "") for line in (TESTDATA / "truth.bed").open()][-1:]
    for name, mask in (("a", bigbed(tmp_path, rows)), ("b", save(tmp_path, lines(rows)))):
        done = cli("run", TESTDATA / "sample.bw", "--exclude", mask, "--outputs", "seg", "-o", tmp_path / name)
        assert "excluded" in done.stderr
    assert (tmp_path / "a/sample.seg").read_text() == (tmp_path / "b/sample.seg").read_text()


def test_a_gzipped_one_is_refused(tmp_path):
    with pytest.raises(InputError, match="decompress"):
        read_spans(save(tmp_path, gzip.compress(bigbed(tmp_path, ROWS).read_bytes())))
