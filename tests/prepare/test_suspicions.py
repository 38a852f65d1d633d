"""Files that parse, but are not what they seem: each gets its right result or a warning."""

import numpy as np
import pytest

from tests.analysing import analyse, breakpoints, holds
from tests.readers.sequencing.reads import sam_line, write
from tests.readers.tracks.reading import lines, read, save

SIZE, WIDTH = 400, 20_000
COPIES = np.where((np.arange(SIZE) >= 120) & (np.arange(SIZE) < 190), 1, 2)


def bins(values, chroms=("4",)):
    return [(chrom, at * WIDTH, (at + 1) * WIDTH, value) for chrom in chroms for at, value in enumerate(values)]


def probes(rng, chrom):
    return [("chr", "pos", "lrr"), *((chrom(at), 700 * at + 1, rng.normal(0, 0.2)) for at in range(SIZE))]


SUSPECTS = {
    "read as log2 ratios": lambda rng: bins(-rng.poisson(15 * COPIES)),
    "signs of events": lambda rng: bins(rng.choice((-1, 1), SIZE) * rng.uniform(1, 1.2, SIZE)),
    "at 4:2,400,001; if reads": lambda rng: bins(np.where(COPIES == 1, -np.inf, rng.normal(0, 0.2, SIZE))),
    "between them": lambda rng: bins(rng.normal(1, 0.1, SIZE) * np.resize((150, 170, 90, 0.6), SIZE)),
    "crowd against 80": lambda rng: bins(np.minimum(rng.poisson(38 * COPIES), 80)),
    "crowd against 100": lambda rng: bins((100 * rng.beta(6, 1, SIZE)).round(1)),
    "look like segments": lambda rng: [("4", 0, 31_400_007, 0.02), ("4", 31_400_007, 88_000_000, -0.7)],
    "two chromosomes": lambda rng: probes(rng, lambda at: "chr4" if at < 150 else "4"),
    "most of it is left out": lambda rng: probes(rng, lambda at: "4" if at < 30 else ""),
    "more than once": lambda rng: [("4", (at + 90) // 3 * 10**5, rng.normal(0, 0.2)) for at in range(SIZE)],
}
SOUND = {
    "log-ratios": lambda rng: bins(np.log2(COPIES / 2) + rng.normal(0, 0.9, SIZE)),
    "ratios": lambda rng: bins(COPIES / 2 * rng.normal(1, 0.1, SIZE), "45"),
    "copies": lambda rng: bins(COPIES * rng.normal(1, 0.1, SIZE), "45"),
    "an exome's depth": lambda rng: bins(rng.lognormal(4, 1, SIZE)),
    "low counts": lambda rng: bins(rng.poisson(2 * COPIES)),
    "depth up to 100": lambda rng: bins((depth := rng.normal(30, 1.5, SIZE) * COPIES) * 99.9 / depth.max()),
}


@pytest.mark.parametrize("message", SUSPECTS)
def test_a_likely_misreading_is_said(tmp_path, rng, caplog, message):
    analyse(save(tmp_path, lines(SUSPECTS[message](rng))))
    assert message in caplog.text


@pytest.mark.parametrize("kind", SOUND)
def test_sound_signals_raise_no_doubt(tmp_path, rng, caplog, kind):
    analyse(save(tmp_path, lines(SOUND[kind](rng))))
    assert not [record.message for record in caplog.records if record.levelname == "WARNING"]


def assert_the_loss(points):
    assert len(points) == 2
    assert all(map(holds, points, (120 * WIDTH, 190 * WIDTH)))
    assert points[0].right_level / points[0].left_level == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("grows", [False, True])
def test_scaled_counts_are_compared_per_base_and_depth_is_not(tmp_path, rng, grows):
    widths = rng.integers(80, 3000, SIZE)
    values = COPIES * rng.normal(1, 0.05, SIZE) * (widths * 0.13 if grows else 40)
    rows = [("4", at * WIDTH, at * WIDTH + widths[at], values[at]) for at in range(SIZE)]
    assert_the_loss(breakpoints(save(tmp_path, lines(rows))))


def test_gc_content_is_found_beside_the_reads(tmp_path, rng):
    gc = rng.uniform(0.3, 0.6, SIZE)
    reads = rng.poisson(300 * COPIES * np.exp(4 * (gc - 0.45)))
    rows = [(*row, share) for row, share in zip(bins(reads), gc, strict=True)]
    path = save(tmp_path, lines([("chr", "start", "end", "reads", "GC_CONTENT"), *rows]))
    (result,) = analyse(path, gc=path)
    assert np.std(result.values[200:]) < 0.1 * np.mean(result.values[200:])
    assert_the_loss(result.breakpoints)


def test_a_sample_as_its_own_control(tmp_path, rng, caplog):
    path = save(tmp_path, lines(bins(rng.poisson(90 * COPIES))))
    analyse(path, control=path)
    assert "its own --control" in caplog.text


@pytest.mark.parametrize("own", [False, True])
def test_a_populations_frequencies_are_not_the_samples(tmp_path, rng, caplog, own):
    shares = rng.beta(0.7, 1.2, SIZE)
    frequencies = rng.binomial(12, rng.binomial(2, shares) / 2) / 12 if own else shares
    sites = save(tmp_path, lines([("chr", "start", "end", "AF"), *bins(frequencies, "45")]), "sites.tsv")
    analyse(save(tmp_path, lines(bins(rng.normal(0, 0.2, SIZE), "45"))), alleles=sites)
    assert ("cluster at 0.5" in caplog.text) != own


def test_breakpoints_that_all_miss_the_data(tmp_path, rng, caplog):
    analyse(save(tmp_path, lines(bins(rng.normal(0, 0.2, SIZE)))), breakpoints=save(tmp_path, "4 2400 3800\n", "kb"))
    assert "none of its breakpoints" in caplog.text


@pytest.mark.parametrize("one_in", [2, 10])
@pytest.mark.parametrize(("fault", "message"), [({"mapq": 9}, "lower --min-mapq"), ({"flag": 512}, "quality control")])
def test_most_reads_left_out(tmp_path, caplog, fault, message, one_in):
    reads = [sam_line("chr1", 10 * at, **(fault if at % one_in else {})) for at in range(5000)]
    read(write(tmp_path / "reads.bam", reads))
    assert (message in caplog.text) == (one_in == 10)


def test_a_signal_is_no_track_to_correct_by(tmp_path, rng, caplog):
    path = save(tmp_path, lines(bins(rng.poisson(90 * COPIES))))
    analyse(path, mappability=save(tmp_path, lines(bins(rng.uniform(80, 100, SIZE))), "map"))
    assert "no fractions" not in caplog.text
    analyse(path, mappability=path)
    assert "no fractions" in caplog.text
