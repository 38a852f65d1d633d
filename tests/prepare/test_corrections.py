"""Bias, controls, exclusions and missing data."""

import numpy as np
import pytest

from benchmarks.simulation import wave, write_bins, write_probes
from cpstream import InputError
from tests.analysing import analyse, breakpoints, holds, peaks

BINS = 6000
EVENT = np.where((np.arange(BINS) >= 2000) & (np.arange(BINS) < 2600), 0.7, 1.0)


@pytest.fixture
def gc(rng):
    """Isochores with sharp borders, which look like copy-number changes until they are corrected."""
    return np.repeat(rng.uniform(0.33, 0.6, BINS // 150), 150) + rng.normal(0, 0.02, BINS)


def bias(gc):
    return np.exp(-25 * (gc - 0.42) ** 2)


def bedgraph(tmp_path, name, values, chrom="1", size=1000):
    return write_bins(tmp_path / f"{name}.bedgraph", {chrom: values}, size)


def is_the_event(points):
    return peaks(points) == pytest.approx([2000, 2600], abs=4)


@pytest.mark.parametrize("kind", ["count", "depth", "log-ratio"])
def test_a_gc_track_removes_the_bias_and_keeps_the_event(tmp_path, rng, gc, kind):
    counts = rng.poisson(200 * EVENT * bias(gc))
    sample = bedgraph(
        tmp_path, "sample", {"count": counts, "depth": counts / 6.7, "log-ratio": np.log2(counts / 190)}[kind]
    )
    assert len(breakpoints(sample)) > 10
    assert is_the_event(breakpoints(sample, gc=bedgraph(tmp_path, "gc", 100 * gc, "chr1")))


def write_fasta(path, sequence):
    lines = (sequence[first : first + 70] for first in range(0, len(sequence), 70))
    path.write_bytes(b">chr1 simulated\n" + b"\n".join(lines) + b"\n")
    return path


def test_a_reference_gives_gc_and_makes_n_runs_missing(tmp_path, rng, gc):
    strong = rng.random((BINS, 200)) < gc[:, None]
    bases = np.where(strong, ord("g"), ord("A")).astype(np.uint8)
    bases[4000:4100] = ord("N")
    counts = rng.poisson(200 * EVENT * bias(strong.mean(axis=1)) * (bases[:, 0] != ord("N")))
    sample, fasta = bedgraph(tmp_path, "sample", counts, size=200), write_fasta(tmp_path / "ref.fa", bases.tobytes())
    (result,) = analyse(sample, reference=fasta)
    assert is_the_event(result.breakpoints)
    assert len(result.values) == BINS - 102  # the bins on either side reach into the run
    assert not (tmp_path / "ref.fa.fai").exists()


def test_a_reference_of_another_build_is_refused(tmp_path, rng):
    sample = bedgraph(tmp_path, "sample", rng.poisson(50, 100))
    with pytest.raises(InputError, match=r"ref\.fa: chr1 has 4,000 bases, but at least 100,000.*same genome build"):
        analyse(sample, reference=write_fasta(tmp_path / "ref.fa", b"ACGT" * 1000))
    with pytest.raises(InputError, match="none of the chromosomes"):
        analyse(sample, gc=bedgraph(tmp_path, "gc", np.full(100, 0.4), "contig_7"))


def test_mappability_corrects_mild_dips_and_drops_deep_ones(tmp_path, rng):
    mappability = np.repeat(rng.choice([1, 1, 1, 0.8, 0.6], BINS // 100), 100)
    mappability[5000:5050] = 0.1
    sample = bedgraph(tmp_path, "sample", rng.poisson(200 * EVENT * mappability))
    (result,) = analyse(sample, mappability=bedgraph(tmp_path, "map", mappability))
    assert is_the_event(result.breakpoints)
    assert len(result.values) == BINS - 50


@pytest.mark.parametrize(("depth", "size"), [(30, 1000), (2000, 1000), (100, 250)])
def test_a_control_of_any_depth_or_grid_removes_what_is_shared(tmp_path, rng, depth, size):
    shared = np.exp(0.15 * wave(rng, BINS, 0.9))
    shared[4000:4300] *= 0.5  # a germline deletion
    sample = bedgraph(tmp_path, "sample", rng.poisson(200 * EVENT * shared))
    control = bedgraph(tmp_path, "normal", rng.poisson(depth * np.repeat(shared, 1000 // size)), "chr1", size)
    assert len(breakpoints(sample)) >= 4
    assert is_the_event(breakpoints(sample, control=control))


def test_a_shallow_control_adds_next_to_no_noise(tmp_path, rng):
    sample = bedgraph(tmp_path, "sample", rng.poisson(400 * EVENT))
    (result,) = analyse(sample, control=bedgraph(tmp_path, "normal", rng.poisson(8, BINS)))
    assert is_the_event(result.breakpoints)
    assert result.values[:2000].std() < 1.1 * np.sqrt(400)


def test_a_log_ratio_control_is_subtracted(tmp_path, rng):
    shared, position = 0.2 * wave(rng, BINS, 0.95), {"1": np.arange(BINS) * 2000}
    shared[4000:4300] -= 0.6
    paths = [
        write_probes(tmp_path / f"{name}.tsv", position, lrr={"1": shared + own + rng.normal(0, 0.1, BINS)})
        for name, own in (("tumour", np.log2(EVENT)), ("normal", 0))
    ]
    assert is_the_event(breakpoints(paths[0], control=paths[1]))


def test_excluded_regions_are_left_out(tmp_path, rng):
    (tmp_path / "exclude.bed").write_text("chr1\t2000000\t2600000\n")
    (result,) = analyse(bedgraph(tmp_path, "sample", rng.poisson(100 * EVENT)), exclude=tmp_path / "exclude.bed")
    assert not result.breakpoints
    assert len(result.values) == BINS - 600


def test_centromeres_and_bare_ends_are_missing_but_a_homozygous_deletion_is_zero(tmp_path, rng):
    counts = rng.poisson(40, 10_000)
    counts[:60] = counts[-25:] = counts[3000:6000] = counts[8000:8150] = 0
    counts[[3500, 4800]] = 2  # stray reads
    (result,) = analyse(bedgraph(tmp_path, "sample", counts))
    assert [(segment.start, segment.end) for segment in result.segments] == [
        (60_000, 8_000_000),
        (8_000_000, 8_150_000),
        (8_150_000, 9_975_000),
    ]
    assert result.segments[1].level == 0


def test_ordinary_depth_beside_a_large_amplicon_is_not_missing(tmp_path, rng):
    (result,) = analyse(bedgraph(tmp_path, "sample", rng.poisson(np.repeat([30, 3000, 30], [2000, 300, 2000]))))
    assert peaks(result.breakpoints) == [2000, 2300]


@pytest.mark.parametrize("control_depth", [1, 20])
def test_counts_in_unequal_targets_cancel_against_their_control(tmp_path, rng, control_depth):
    start, width = np.arange(BINS) * 5000, rng.integers(100, 400, BINS)
    expected = width * rng.lognormal(0, 0.5, BINS)
    for name, mean in (("sample", expected * EVENT), ("normal", expected * control_depth)):
        rows = (
            f"1\t{at}\t{at + size}\t{count}\n" for at, size, count in zip(start, width, rng.poisson(mean), strict=True)
        )
        (tmp_path / f"{name}.tsv").write_text("chrom\tstart\tend\tcount\n" + "".join(rows))
    (result,) = analyse(tmp_path / "sample.tsv", control=tmp_path / "normal.tsv")
    assert is_the_event(result.breakpoints)
    assert [segment.log2_ratio for segment in result.segments] == pytest.approx(np.log2([1, 0.7, 1]), abs=0.03)
    assert result.values[:2000].std() < 0.13 * result.values[:2000].mean()
    assert not breakpoints(tmp_path / "normal.tsv", control=tmp_path / "normal.tsv")


@pytest.mark.parametrize("mean", [0.02, 0.1, 0.5, 0.8])
def test_very_low_counts_give_only_the_true_breakpoints(tmp_path, rng, mean):
    bins = int(500 / mean)
    points = breakpoints(
        bedgraph(tmp_path, "sample", rng.poisson(mean * np.repeat([1, 2, 1], bins)), size=100), level=0.999
    )
    assert [holds(point, 100 * bins * (1 + k)) for k, point in enumerate(points)] == [True, True]


def test_the_neutral_level_is_that_of_the_autosomes_or_of_a_regions_flanks(tmp_path, rng):
    counts = {"1": rng.poisson(np.repeat([100, 50, 100], [600, 400, 600])), "X": rng.poisson(50, 3000)}
    sample = write_bins(tmp_path / "sample.bedgraph", counts)

    def calls(**options):
        return [segment.call for result in analyse(sample, **options) for segment in result.segments]

    assert calls(sex="female") == ["neutral", "loss", "neutral", "loss"]
    assert calls(region="1:550001-1050000") == ["neutral", "loss", "neutral"]
    assert calls(region="X") == ["neutral"]


def test_short_neutral_scaffolds_are_not_called(tmp_path, rng):
    counts = {f"scaffold{number}": rng.poisson(40, rng.integers(1, 9)) for number in range(600)}
    results = analyse(write_bins(tmp_path / "sample.bedgraph", counts))
    assert {segment.call for result in results for segment in result.segments} == {"neutral"}


def test_doubtful_readings_are_warned_of(tmp_path, rng, caplog):
    sample = bedgraph(tmp_path, "sample", rng.normal(0.8, 0.1, 200))
    analyse(sample, control=bedgraph(tmp_path, "array", rng.normal(0, 0.1, 200)))
    assert "for log-ratios give --kind log-ratio" in caplog.text
    assert "shared events may not cancel" in caplog.text


def test_bins_are_pooled_on_request(tmp_path, rng):
    counts = rng.poisson(20 * EVENT)
    sample = bedgraph(tmp_path, "sample", counts)
    (result,) = analyse(sample, bin_size=5000)
    assert result.values.tolist() == counts.reshape(-1, 5).sum(axis=1).tolist()
    with pytest.raises(InputError, match="bins of 1,000 bp; give --bin-size a multiple"):
        analyse(sample, bin_size=1500)
