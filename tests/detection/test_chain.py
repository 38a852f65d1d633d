"""The chain's kernels against the plain reference, and that reference against every path of tiny chains."""

from dataclasses import replace

import numpy as np
import pytest

from cpstream.detection import chain as kernels
from cpstream.detection.blocks import hints, joined, pool
from cpstream.detection.chain import FRESH, HEIGHTS, LEAST_EMISSION
from cpstream.detection.landscape import LEFT, STARTED, STATIONARY, TIME, Landscape
from cpstream.detection.stretch import Stretch, level_grid, parts
from cpstream.noise.channel import ChannelModel, make_channel
from cpstream.noise.scales import LinearScale, Track
from tests.detection.reference import Chain, Dense, coin_walk, every_path

MODEL = ChannelModel(LinearScale())
PLAIN = Landscape(centre=0.0, breadth=2.0, least_step=0.1, spacing=8, rate=0.01)


def tiny_chain(rng, moves):
    def chances(*shape):
        return rng.dirichlet(np.ones(shape[-1]), shape[:-1])

    return Chain(
        span=rng.uniform(0.5, 4, len(moves)),
        extra=rng.uniform(0, 0.5, len(moves)),
        moves=np.array(moves),
        walks=chances(3, 2, 2),
        start=chances(12).reshape(2, 3, 2),
        rates=rng.uniform(0.01, 0.4, (2, 3)),
        shares=0.9 * chances(2, 3),  # some levels lie off the grid
        follows=chances(2, 2),
        below=np.array([[0, 1, 2], [0, 0, 1]]),
        above=np.array([[1, 2, 3], [2, 3, 3]]),
        emissions=rng.uniform(0.01, 1, (len(moves), 3, 2)),
    )


@pytest.mark.parametrize("moves", [(FRESH, 1, 2, 1), (FRESH, 2, FRESH, 1), (FRESH, 1, 1, FRESH)], ids=str)
def test_the_reference_equals_the_sum_over_every_path(rng, moves):
    chain = tiny_chain(rng, moves)
    paths, dense = every_path(chain), Dense(chain)
    total = sum(weight for weight, _ in paths)
    steps, counts = np.zeros((2, len(moves))), np.zeros((5, 2, 3))
    for weight, path in paths:
        for t, (move, (kind, level, _)) in enumerate(path):
            old_kind, old_level, _ = path[t - 1][1]
            if move in (1, -1):
                steps[int(move < 0), t] += weight
                counts[old_kind, kind, level] += weight
                counts[LEFT, old_kind, old_level] += weight
            if move in (1, -1, "stay"):
                counts[TIME, old_kind, old_level] += weight * chain.span[t]
            if move == "start":
                counts[STARTED, kind, level] += weight
    assert dense.logs.sum() == pytest.approx(np.log(total))
    assert dense.steps() == pytest.approx(steps / total)
    assert dense.tally(0, len(moves)) == pytest.approx(counts / total)
    for first, last, sign in ((1, 1, 1), (1, 2, -1), (1, 3, 1), (2, 3, -1)):
        held = sum(weight for weight, path in paths if any(move == sign for move, _ in path[first : last + 1]))
        assert dense.any_step(first, last, sign) == pytest.approx(held / total, abs=1e-12)


def blocks_of(values, rng, spacing=8):
    rows = np.arange(len(values))
    track = Track(rows, np.cumsum(rng.geometric(1e-3, len(values))), values, rng.uniform(0.5, 2, len(values)))
    channel = make_channel(MODEL, track, len(values))
    return pool(channel, spacing, hints(channel))


def random_stretch(seed):
    """One to three chromosomes with steps from faint to huge; odd seeds have a taught landscape and lent hazard."""
    rng = np.random.default_rng(seed)
    means = [
        np.repeat(rng.normal(0, rng.choice([0.5, 1.5, 8]), 3), rng.integers(3, 30, 3)) for _ in range(1 + seed % 3)
    ]
    blocks = joined([blocks_of(mean + rng.standard_t(6, len(mean)), rng) for mean in means])
    landscape = replace(
        PLAIN, rate=10 ** rng.uniform(-5, -2), wave_sd=rng.choice([0, 0.1, 0.4]), wave_length=rng.uniform(20, 400)
    )
    levels, extra = level_grid(blocks, landscape), None
    levels = levels[:: 1 + len(levels) // 10]
    if seed % 2:
        first = Stretch(blocks, MODEL, landscape, levels)
        first.steps()
        landscape = landscape.taught(landscape.on_lattice(first.edges, first.tally(slice(0, len(blocks.mean)))))
        extra = rng.exponential(0.3, len(blocks.mean)) * (rng.random(len(blocks.mean)) < 0.2)
    return Stretch(blocks, MODEL, landscape, levels, extra), rng


def reference_of(stretch):
    fields = {name: np.array(own, np.int64 if own.dtype.kind == "i" else float) for name, own in fields_of(stretch)}
    return Dense(Chain(**fields, emissions=stretch.emissions.astype(float).reshape(-1, len(stretch.levels), HEIGHTS)))


def fields_of(stretch):
    return ((name, getattr(stretch.transitions, name)) for name in Chain.__annotations__ if name != "emissions")


@pytest.mark.parametrize("seed", range(12))
def test_the_passes_equal_the_reference(seed):
    stretch, rng = random_stretch(seed)
    dense = reference_of(stretch)
    assert stretch.logs == pytest.approx(dense.logs, abs=1e-4)
    assert stretch.steps() == pytest.approx(dense.steps(), abs=1e-4)
    for first, stop in ((0, dense.blocks), (2, dense.blocks - 3)):
        assert stretch.tally(slice(first, stop)) == pytest.approx(dense.tally(first, stop), rel=1e-3, abs=1e-4)
    # A window never takes in a chromosome's start.
    inner = np.split(np.arange(dense.blocks), np.flatnonzero(dense.chain.moves == FRESH)[1:])
    windows = np.array([(*np.sort(rng.choice(own[1:], 2)), sign) for own in inner for sign in (1, -1, 1, -1)])
    assert stretch.any_step(windows) == pytest.approx([dense.any_step(*row) for row in windows], abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_step_up_is_the_reverse_of_a_step_down(seed):
    signs = reference_of(random_stretch(seed)[0]).signs
    assert signs.any()
    assert (signs == -signs.T).all()


def test_emissions_equal_their_formula(rng):
    mean, precision = rng.normal(0, 3, 200), 10 ** rng.uniform(-2, 2, 200)
    tail, centres = 10 ** rng.uniform(0.3, 2.7, 200), rng.normal(0, 3, 5 * HEIGHTS).astype(np.float32)
    out = np.empty((200, len(centres)), np.float32)
    kernels.fill_emissions(mean, precision, tail, centres, out.ravel())
    logs = -tail[:, None] * np.log1p((precision / (2 * tail))[:, None] * (mean[:, None] - centres) ** 2)
    assert np.log(out) == pytest.approx(np.maximum(logs, np.log(LEAST_EMISSION)), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("distance", [1, 8, 32])
@pytest.mark.parametrize("length", [50.0, 3000.0])
def test_the_wave_is_a_sum_of_coins_with_an_autoregressions_moments(distance, length):
    landscape, kept = replace(PLAIN, wave_sd=0.3, wave_length=length), np.exp(-distance / length)
    walk, heights = landscape.walks[distance], landscape.heights
    assert walk == pytest.approx(coin_walk(HEIGHTS - 1, (1 - kept) / 2), rel=1e-4, abs=1e-9)
    assert np.dot(STATIONARY, walk) == pytest.approx(STATIONARY, rel=1e-5)
    assert np.dot(STATIONARY, heights**2) == pytest.approx(0.3**2)
    assert walk @ heights == pytest.approx(kept * heights, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_blocks_share_out_every_observation_and_every_gap(seed):
    rng = np.random.default_rng(seed)
    mean = np.repeat(rng.normal(0, 2, 30), rng.geometric(rng.choice([0.2, 0.01]), 30))
    blocks = blocks_of(mean + rng.normal(size=len(mean)), rng, spacing=int(rng.integers(1, 33)))
    assert blocks.size.min() > 0
    assert np.r_[blocks.first, len(mean)].tolist() == np.r_[0, np.cumsum(blocks.size)].tolist()
    assert blocks.span.min() > 0
    assert blocks.span.sum() == pytest.approx(len(mean) - 1)
    assert np.flatnonzero(blocks.moves == FRESH).tolist() == [0]


@pytest.mark.parametrize("blocks", [1, 300, 6143, 6145, 100_003])
def test_the_cores_of_a_chromosomes_parts_cover_it_once(blocks):
    covered = np.concatenate([np.arange(blocks)[rows][core] for rows, core in parts(blocks)])
    assert covered.tolist() == list(range(blocks))
