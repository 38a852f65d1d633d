"""Arrays without per-probe clusters, whose homozygous BAF reaches far towards one half."""

import numpy as np
import pytest

import cpstream

SIZE = 24_000


def analysed(path, rng, copies):
    """`copies` has each parent's for three equal parts. Homozygous sites come in runs."""
    first, second = np.repeat(copies, SIZE // 3, axis=0).T
    heterozygous = rng.random(SIZE) < np.repeat(rng.choice([0.02, 0.45], SIZE // 30, p=[0.35, 0.65]), 30)
    share = np.where(heterozygous, first / (first + second), 1.0)
    distance = 0.76 * (share - 0.5) + rng.normal(0, 0.075, SIZE)
    baf = (0.5 + rng.choice([-1, 1], SIZE) * distance).clip(0, 1)
    lrr = 0.6 * np.log2((first + second) / 2) + rng.normal(0, 0.25, SIZE)
    rows = (f"1\t{3000 * (i + 1)}\t{lrr[i]:.3f}\t{baf[i]:.3f}\n" for i in range(SIZE))
    path.write_text("chrom\tpos\tlrr\tbaf\n" + "".join(rows))
    (result,) = cpstream.stream(path)
    return result


def test_a_healthy_sample_has_nothing(tmp_path, rng):
    result = analysed(tmp_path / "normal.tsv", rng, [(1, 1)] * 3)
    assert (result.breakpoints, result.events) == ((), ())


def test_the_balanced_part_is_the_neutral_one(tmp_path, rng):
    result = analysed(tmp_path / "tumour.tsv", rng, [(1, 0.1), (1, 0.1), (1, 1)])
    assert [point.peak for point in result.breakpoints] == pytest.approx([16_000], abs=20)
    assert [(event.type, event.filter, event.start) for event in result.events] == [("DEL", "PASS", 2999)]
