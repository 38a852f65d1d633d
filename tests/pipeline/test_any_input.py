"""Whatever the data and options, a run gives consistent results or a clear refusal, and no numerical warning."""

import os

import numpy as np
import pytest

import cpstream
from tests.analysing import analyse

SHAPES = {
    "ratio": lambda rng, mean: rng.normal(mean - 1, rng.choice([0, 1e-4, 0.2, 5])),
    "cauchy": lambda rng, mean: np.clip(mean - 1 + 0.1 * rng.standard_cauchy(len(mean)), -1e4, 1e4),
    "counts": lambda rng, mean: rng.poisson(mean * rng.choice([0.05, 2, 50, 1e6])),
    "depth": lambda rng, mean: rng.gamma(rng.choice([1, 100]), mean * rng.choice([1e-3, 7.3]) + 1e-12),
}


def random_table(rng, path, sizes, shape, width):
    with path.open("w") as file:
        extras = [name for name in ("baf", "weight") if rng.random() < 0.3]
        file.write("\t".join(["chrom", *(["start", "end"] if width else ["pos"]), "value", *extras]) + "\n")
        for chrom, size in enumerate(sizes, start=1):
            levels = rng.choice([0, 0.5, 1, 1, 1, 1.5, 20], 40)
            values = SHAPES[shape](rng, levels[np.cumsum(rng.random(size) < rng.choice([0, 0.01, 0.2])) % 40])
            start = (width or 1) * np.cumsum(rng.choice([1, 1, 1, 1, 2, 900], size) if size % 2 else np.ones(size, int))
            baf = np.clip(rng.choice([0, 0.5, 1], size) + rng.normal(0, rng.choice([0, 0.03]), size), 0, 1)
            others = {"baf": baf, "weight": rng.random(size) ** 3}
            columns = [start, *([start + width] if width else []), values, *(others[name] for name in extras)]
            file.writelines("\t".join(map(str, [chrom, *row])) + "\n" for row in zip(*columns, strict=True))
    return path


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("CPSTREAM_FUZZ_ROUNDS", 100))))
def test_random_input(tmp_path, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.choice([1, 2, 5, 6, 7, 12, 41, 300, 901], rng.integers(1, 4))
    layout = sizes, rng.choice(list(SHAPES)), rng.choice([0, 100, 50_000])
    sample, other = (random_table(rng, tmp_path / name, *layout) for name in ("a.tsv", "b.tsv"))
    choices = [{}, {}, {"preset": "paper"}, {"segments": 4}, {"segmenter": "cbs"}, {"model": "normal"}]
    choices += [{"control": other}, {"gc": other}, {"mappability": other}, {"joint": True}, {"bin_size": 100_000}]
    options = choices[rng.integers(len(choices))]
    try:
        results = analyse([sample, other] if "joint" in options else sample, draws=2, **options)
    except cpstream.InputError as error:
        assert ".tsv" in str(error)
        return
    assert results
    for result in results:
        assert np.isfinite(result.mean).all()
        assert (np.diff(result.anchor) > 0).all()
        assert result.probability.sum() == pytest.approx(len(result.breakpoints))
        assert all(part.first < part.stop and np.isfinite(part.log2_ratio) for part in result.segments)
        for point in result.breakpoints:
            assert point.start <= point.peak_start < point.peak_end <= point.end
            assert point.mass >= 0.95 - 1e-9
            assert 0 <= point.evidence <= 1
            assert np.isfinite(point.log10_bayes_factor)
