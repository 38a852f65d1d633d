"""What is learnt of a sample from stretches of its whole genome."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpstream.detection.landscape import Landscape
from cpstream.detection.learning import learn_channel
from cpstream.models.robust import running_median
from cpstream.noise.alleles import Zygosity, heterozygous_limit, read_alleles
from cpstream.noise.baseline import neutral_level
from cpstream.noise.channel import ChannelModel
from cpstream.noise.scales import CountScale, LinearScale, Track
from cpstream.noise.shared_reads import SharedReads
from cpstream.signals import Floats, Integers, Kind, Signal

_ALIKE = 0.9  # of a count's variance; neighbours that differ by more, as captured targets do, show their own noise
_MOST_PIECES = 300  # each costs time, and the shortest scaffolds teach little
_LOWEST_RATIO = 2.0**-8  # what a count of zero is reported as


@dataclass(frozen=True)
class SampleModel:
    signal: ChannelModel
    landscapes: tuple[Landscape, ...]  # of the signal, then of the imbalance
    baseline: float | None = None  # the neutral level of counts or depth
    imbalance: ChannelModel | None = None
    zygosity: Zygosity | None = None

    def log2_ratio(self, levels: Floats) -> Floats:
        return np.log2(np.maximum(levels / self.baseline, _LOWEST_RATIO)) if self.baseline else levels

    def figures(self) -> dict[str, float]:
        """For the run's record. SDs are of log-ratios, or relative to the typical level of counts."""
        scale, noise = self.signal.scale, self.signal.noise
        unit = scale.sd if isinstance(scale, LinearScale) else scale.variation
        figures = {
            "sd": unit,
            "wave_sd": unit * math.sqrt(sum(variance for variance, _ in noise.waves)),
            "variance_inflation_at_100": float(noise.sum_variance(100) / noise.sum_variance(1) / 100),
            "breakpoints_per_observation": self.landscapes[0].steps,
        }
        if isinstance(scale, LinearScale):
            figures["degrees_of_freedom"] = self.signal.df
        else:
            figures.update(typical_level=self.baseline or 0.0, negative_binomial_size=scale.size)
        if self.zygosity:
            figures["heterozygous_share"] = self.zygosity.share
        return figures


def signal_track(signal: Signal, rows: Integers) -> Track:
    weights = np.ones(len(signal)) if signal.weights is None else signal.weights
    if signal.exposure is None:
        return Track(rows, signal.anchor, signal.values, weights)
    return Track(rows, signal.anchor, signal.values / signal.exposure, weights * signal.exposure)


def local_log2_ratio(model: SampleModel, track: Track) -> Floats:
    return model.log2_ratio(running_median(track.values))


def fit_sample(
    pieces: Sequence[Signal], kind: Kind, zoomed: bool = False, shared: SharedReads | None = None, threads: int = 1
) -> SampleModel:
    """`zoomed` says that the pieces are only part of one chromosome, and `shared` that their bins share reads."""
    pieces = sorted(pieces, key=len, reverse=True)[:_MOST_PIECES] if len(pieces) > _MOST_PIECES else pieces
    tracks = [signal_track(piece, np.arange(len(piece))) for piece in pieces]
    scale = LinearScale.fit(tracks, True) if kind == "log-ratio" else CountScale.fit(tracks, kind == "count")
    if shared and isinstance(scale, CountScale) and scale.variation**2 * scale.typical < _ALIKE * scale.reads:
        scale = shared.scale(tracks)
    else:
        shared = None
    fit = learn_channel(scale, tracks, shared=shared, threads=threads)
    model = SampleModel(fit.model, (fit.landscape,))
    if isinstance(scale, CountScale):
        baseline = neutral_level([piece.chrom for piece in pieces], tracks, fit.cuts, zoomed)
        model = replace(model, baseline=baseline or scale.typical / scale.reads)
    if all(piece.baf is None for piece in pieces):
        return model
    limit = heterozygous_limit(pieces)
    alleles = [
        read_alleles(piece, track.rows, local_log2_ratio(model, track), limit)
        for piece, track in zip(pieces, tracks, strict=True)
    ]
    zygosity = Zygosity.fit([sites for sites, _ in alleles], limit)
    if zygosity is None:
        return model
    tracks = [zygosity.without_strays(*both)[1] for both in alleles]
    tracks = [replace(track, rows=np.arange(len(track.rows))) for track in tracks if len(track.rows)]
    if not tracks:
        return model
    imbalance = learn_channel(LinearScale.fit(tracks, False), tracks, threads=threads)
    return replace(model, imbalance=imbalance.model, zygosity=zygosity, landscapes=(fit.landscape, imbalance.landscape))
