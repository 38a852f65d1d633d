"""What X and Y show of the sample's sex, and what that sex expects of them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cpstream.assemblies.builds import Spans
from cpstream.events import alleles as baf
from cpstream.events.copies import ARRAY_COMPRESSION
from cpstream.events.neutral import Neutral, commonest_level, refine
from cpstream.events.sex import Signs
from cpstream.events.stretches import Stretches, weighted_quantile
from cpstream.signals import Flags, Floats

_FEWEST_SITES = 30
_TELLING = 0.08  # the error of a log2 ratio that can tell one X from two on any platform
# How far mapping, capture and probe design move a whole X or Y from the theory, and its parts from each other.
_BIAS = {"x": 0.2, "y": 0.4}
_SCATTER = {("x", 2): 0.04, ("x", 1): 0.1, ("y", 1): 0.15}
_STEADIER_WHOLE = 0.4  # the share of that scatter which averages out along the chromosome
_MANY_PIECES = 8  # from which they show their own scatter
_SPLIT = -2.0  # log2 ratio above which Y's pseudoautosomal regions have taken more than stray reads
_THREE_X = 1.35  # log2 ratio that no reference gives two X


@dataclass(frozen=True, eq=False)
class SexChromosomes:
    """`stretches` are the whole genome's, with log2 ratios to the neutral level."""

    stretches: Stretches
    rows: Mapping[str, Flags]  # of "x" and of "y", without the shared regions
    shared: Mapping[str, Flags]
    autosomal: Flags
    model: baf.AlleleModel | None
    compressed: bool  # as an array's ratios are

    @classmethod
    def of(
        cls,
        stretches: Stretches,
        roles: Mapping[str, Flags],
        shared: Mapping[str, Spans],
        model: baf.AlleleModel | None,
        compressed: bool,
    ) -> SexChromosomes:
        inside = {own: roles[own] & _mostly_inside(stretches, shared.get(own, ())) for own in "xy"}
        rows = {own: roles[own] & ~inside[own] for own in "xy"}
        return cls(stretches, rows, inside, roles["autosome"], model, compressed)

    def signs(self, reference: tuple[float, float] | None) -> Signs:
        """`reference` has the copies of X and Y that a ratio of 1 stands for, if they are known."""
        x, y = (self._median(own) if self.autosomal.any() else None for own in "xy")
        x_copies, y_copies = (
            None if level is None or not copies else copies * 2**level
            for level, copies in zip((x, y), reference or (0, 0), strict=True)
        )
        y = None if reference and not reference[1] else y
        return Signs(x, y, x_copies, y_copies, self._x_heterozygous(), self._y_homozygous())

    def _median(self, chrom: str) -> float | None:
        own = self.stretches.take(self.rows[chrom])
        if not len(own):
            return None
        level = weighted_quantile(own.log2, own.size)
        error = float(np.linalg.norm(own.error * own.size) / own.size.sum())
        return level if error < _TELLING or abs(level) > 4 * error else None

    def _x_heterozygous(self) -> bool | None:
        own, others = self.stretches.take(self.rows["x"]), self.stretches.take(self.autosomal)
        if self.model is None or not len(own):
            return None
        sites = baf.site_counts(own.alleles)
        if self.model.share > 0.9 and len(others):  # only the germline's heterozygous sites are listed
            by_size = baf.site_counts(others.alleles).sum() * own.size.sum() / others.size.sum()
            by_span = (
                baf.site_counts(others.alleles).sum() * np.sum(own.end - own.start) / np.sum(others.end - others.start)
            )
            usual = max(by_size, by_span) if sites.sum() > 0.9 * own.size.sum() else by_size
            return None if usual < _FEWEST_SITES else bool(sites.sum() > usual / 4)
        if sites.sum() * self.model.share < _FEWEST_SITES / 2:
            return None
        logs = self.model.log_likelihoods(own.alleles)
        two = (logs[:, -1] < -3) & (baf.IMBALANCES[logs.argmax(axis=1)] < baf.LOST)
        return bool(sites @ two > 0.25 * sites.sum())

    def _y_homozygous(self) -> bool | None:
        counts = self.stretches.alleles[self.rows["y"]]
        sites = baf.site_counts(counts).sum()
        found = baf.heterozygous_counts(counts, self.model.central) if self.model else baf.heterozygous_counts(counts)
        return None if sites < _FEWEST_SITES / 2 else bool(found.sum() < 0.2 * sites)

    def expecting(self, sex: str, reference: tuple[float, float] | None, purity: float | None) -> Stretches:
        """The stretches, with those of X and Y set against the copies that this sex has."""
        stretches = self.stretches
        log2, scatter = stretches.log2.copy(), stretches.scatter.copy()
        expected, germline = stretches.expected.copy(), stretches.germline.copy()
        expected[self.shared["y"]] = 0  # called on X
        if reference == (2, 2) and (log2[self.shared["y"]] > _SPLIT).any():
            expected[self.shared["x"]] = 0  # a reference that has them twice splits their reads
        if sex != "female" and not self.autosomal.any():
            expected[self.shared["x"]] = 0  # nothing shows where two copies lie
        for place, (chrom, copies) in enumerate((("x", 1 if sex == "male" else 2), ("y", int(sex == "male")))):
            rows = self.rows[chrom]
            if not copies or (reference and not reference[place]):
                expected[rows] = 0
            elif rows.any():
                usual = int(expected[rows][0])
                own = max(usual * copies // 2, 1)
                share = ((purity or 1) * own + (1 - (purity or 1)) * copies) / (
                    (purity or 1) * usual + (1 - (purity or 1)) * 2
                )
                theory = math.log2(2 * share / reference[place]) if reference and sex != "unknown" else None
                log2[rows] -= self._baseline(chrom, sex, theory)
                expected[rows], germline[rows] = own, copies
                pieces = _own_scatter(replace(stretches, log2=log2).take(rows))
                log2[rows] -= pieces.level
                whole = stretches.size[rows] / stretches.size[rows].sum()
                least = _SCATTER[chrom, copies] * (1 - _STEADIER_WHOLE * whole)
                scatter[rows] = np.hypot(scatter[rows], np.maximum(least, pieces.scatter))
        return replace(stretches, log2=log2, expected=expected, germline=germline, scatter=scatter)

    def _baseline(self, chrom: str, sex: str, theory: float | None) -> float:
        """The chromosome's own commonest level, unless that is plainly not what the sex expects."""
        own = self.stretches.take(self.rows[chrom])
        imbalanced = np.zeros(len(own), bool)
        if self.model and sex == "female":
            imbalanced = baf.imbalanced(self.model.log_likelihoods(own.alleles))
        stated = (theory,) if theory is not None else (0.0, -1.0 if sex == "male" else 1.0)
        level = commonest_level(own, imbalanced, stated)
        if not self.autosomal.any():
            return 0.0
        if theory is not None:
            bias = _BIAS[chrom] / (2 if sex == "female" else 1)
            return level if abs(level - theory) < bias and own.size @ imbalanced < own.size.sum() / 2 else theory
        return self._against_unknown(chrom, sex, level, bool(own.size @ imbalanced > own.size.sum() / 2))

    def _against_unknown(self, chrom: str, sex: str, level: float, imbalanced: bool) -> float:
        """One X lies from -1 to 0, by the reference's sex, and two from 0 to 1."""
        if chrom == "y":
            return level if level > -1 - _BIAS["y"] else 0.0
        if sex == "female":
            return 0.0 if imbalanced or level < -_BIAS["x"] else 1.0 if level > _THREE_X else level
        if sex != "male":
            return level
        if level > -_BIAS["x"] and self._x_heterozygous():  # XXY
            return level - (ARRAY_COMPRESSION if self.compressed else 1)
        if level > _BIAS["x"]:
            return 0.0
        y = self._median("y")
        against_two_x = level > -_BIAS["x"] and y is not None and abs(y + 1) < _BIAS["y"]
        return level - against_two_x


def _own_scatter(pieces: Stretches) -> Neutral:
    """Probes on X and Y respond so unequally that the chromosome may fall into many pieces round its level."""
    return refine(pieces, 0.0, np.ones(len(pieces)), apart=True) if len(pieces) >= _MANY_PIECES else Neutral(0.0, 0.0)


def _mostly_inside(stretches: Stretches, spans: Spans) -> Flags:
    inside: Floats = np.zeros(len(stretches))
    for start, end in spans:
        inside += (np.minimum(stretches.end, end) - np.maximum(stretches.start, start)).clip(0)
    return np.asarray(2 * inside >= stretches.end - stretches.start)
