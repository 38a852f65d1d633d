"""--junctions on an input without reads."""

import numpy as np
import pytest

from tests.analysing import breakpoints, holds

HEADER = "##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO\n"


@pytest.fixture
def run(tmp_path, rng):
    """A loss from 2,001,234 to 2,604,321, and one of a bin and a half at 4 Mb, in bins of 5 kb."""
    start = np.arange(0, 6_000_000, 5000)
    lost = sum(
        np.clip(np.minimum(start + 5000, end) - np.maximum(start, first), 0, None) / 5000
        for first, end in ((2_001_234, 2_604_321), (4_000_000, 4_007_500))
    )
    values = np.log2(1 - lost / 2) + rng.normal(0, 0.15, len(start))
    rows = (f"chr1\t{first}\t{first + 5000}\t{value:.4f}\n" for first, value in zip(start, values, strict=True))
    (tmp_path / "a.bedgraph").write_text("".join(rows))

    def run(*records, **options):
        (tmp_path / "calls.vcf").write_text((HEADER + "".join(f"{one}\n" for one in records)).replace(" ", "\t"))
        return breakpoints(tmp_path / "a.bedgraph", junctions=tmp_path / "calls.vcf", **options)

    return run


def test_a_call_names_and_places_both_ends(run):
    left, right, *_ = run("1 2001234 del N <DEL> . PASS END=2604321", "1 2003000 decoy N N]2:500] . PASS .")
    for point, base in ((left, 2_001_234), (right, 2_604_321)):
        assert (point.junction, point.peak_end, point.exact, point.split_reads) == ("del", base, True, None)
        assert point.junction_probability > 0.9 and point.end - point.start <= 20


@pytest.mark.parametrize(
    "record", ["1 2001234 dup N <DUP> . PASS END=2604321", "1 3001234 far N <DEL> . PASS END=3604321"]
)
def test_a_call_of_another_orientation_or_place_explains_nothing(run, record):
    points = run(record)
    assert len(points) >= 2 and all(point.junction is None and point.end - point.start >= 5000 for point in points)


def test_two_calls_share_the_probability(run):
    left = run("1 2000234 a N N]2:500] . PASS .", "1 2001234 b N N]3:500] . PASS .")[0]
    assert 0.3 < left.junction_probability < 0.7
    assert holds(left, 2_000_234) and holds(left, 2_001_234) and not left.exact


def test_an_imprecise_call_keeps_its_doubt(run):
    left = run("1 2001234 a N <DEL> . PASS IMPRECISE;END=2604321;CIPOS=-400,400;CIEND=-400,400")[0]
    assert left.junction == "a" and not left.exact and 700 <= left.end - left.start <= 900


def test_a_call_proposes_a_short_event_unless_breakpoints_are_given(run, tmp_path):
    record = "1 4000000 small N <DEL> . PASS END=4007500"
    assert [(point.junction, point.peak_end) for point in run(record)[2:]] == [
        ("small", 4_000_000),
        ("small", 4_007_500),
    ]
    (tmp_path / "given.bed").write_text("chr1\t2000000\t2605000\n")
    assert len(run(record, breakpoints=tmp_path / "given.bed")) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [("chr1 5 9\n", "is not a VCF"), (HEADER + "scaffold7 5 a N <DEL> . PASS END=900\n", "none of the chromosomes")],
)
def test_the_wrong_file_is_refused(run, cli, tmp_path, text, message):
    (tmp_path / "wrong").write_text(text.replace(" ", "\t"))
    assert message in cli("run", "a.bedgraph", "--junctions", "wrong", "-o", "out", code=1, cwd=tmp_path).stderr
    assert not list(tmp_path.glob("out/*"))
