"""An event's copies, and the fraction of cells that carry it.

With c copies in a fraction f of the cells, the ratio is (f c + (1 - f) expected) / expected, and an array shows that to
some power below one: its compression. The largest events teach the sample's compression and the fraction that recurs in
it, such as a tumour's purity. Each event is then in all cells, in that fraction or in one of its own.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpstream.events.alleles import IMBALANCES
from cpstream.events.changes import GAIN, LOH, LONG, LOSS
from cpstream.events.stretches import Stretches
from cpstream.signals import Flags, Floats, Integers

TOLD = 2 / 3  # the probability from which copies or a fraction are stated
ARRAY_COMPRESSION = 0.55  # the log2 ratio that SNP arrays typically show for twice the copies

_NEAR_FRACTION = 0.12  # a fraction counts as right within this
_FRACTIONS = (np.arange(1, 41) / 40) ** 1.5  # finer where mosaics and plasma lie
_COMPRESSIONS = np.linspace(0.3, 1, 11)
_COMPRESSION_DOUBT = 0.18
_BOTH_LOST = 0.15  # how much rarer no copies are in part of the cells than in all, where they are mostly inherited
_MOST_GAINED = 12
_TEACHERS = 60
_SHARES = np.array([[0.47, 0.5, 0.03], [0.15, 0.6, 0.25]])  # short and long: all cells, the recurring fraction, another
_UNMIXED = 0.8  # the prior probability that the recurring fraction is all cells
_UNEXPLAINED = 1e-3  # density of levels that fit no number of copies
_BACKGROUND = 0.02  # the ratio left by no copies: stray reads, or cross-hybridisation
_AT_ONCE = 200  # events, to bound memory


@dataclass(frozen=True)
class Assay:
    """What is known of the measurement beforehand."""

    uncompressed: float  # the probability that ratios follow the theory
    counting: float  # the share of the noise that shrinks with the depth, as Poisson noise does
    purity: float | None = None
    usual_compression: float = 0.85  # where there is any


class Copies(NamedTuple):
    copies: Integers
    probability: Floats
    fraction: Floats  # of the sample's cells, given those copies; NaN where it cannot be told


class _Group:
    """Events of one state against the same expected copies. Arrays run over event, compression, fraction and copies."""

    def __init__(self, events: Stretches, state: int, alleles: Floats | None, assay: Assay) -> None:
        self._events, self._state, self._alleles, self._assay = events, state, alleles, assay
        self._expected, self._germline = int(events.expected[0]), int(events.germline[0])
        steps = {LOSS: -np.arange(1, self._expected + 1), GAIN: np.arange(1, _MOST_GAINED + 1), LOH: np.zeros(1, int)}
        self.copies = self._expected + steps[state]
        # Each further step is rarer, and much rarer in an event with a fraction of its own.
        rarity = 0.4 ** np.abs(steps[state]).clip(max=3) * 0.7 ** np.abs(steps[state])
        self._usual, self._mosaic = rarity / rarity.sum(), rarity**2 / (rarity**2).sum()
        self.fractions = _FRACTIONS * (assay.purity or 1)
        self._totals = self._mixed(self.copies, self._expected, self._germline)

    def _mixed(self, changed: Integers, expected: int, germline: int) -> Floats:
        purity, fractions = self._assay.purity or 1, self.fractions[:, None]
        return np.asarray(fractions * changed + (purity - fractions) * expected + (1 - purity) * germline)

    def likelihoods(self, compressions: Floats) -> Floats:
        events, counting = self._events, self._assay.counting
        ratio = self._totals / self._mixed(np.array([self._expected]), self._expected, self._germline)
        power = compressions[:, None, None]
        # On the scale of square roots, counting noise is the same at every level.
        root = np.maximum(ratio, _BACKGROUND) ** (power / 2)
        shift = np.abs(root - 1)
        # Probes respond unequally, and reads map unequally; the grids are only so fine.
        misfit = (np.where(power < 1, 0.18, 0.03) * shift) ** 2 + (0.08 * (ratio < 2 * _BACKGROUND)) ** 2
        misfit += (np.gradient(root, axis=1) / 2 * (_FRACTIONS < 1)[:, None]) ** 2
        spread, size, seen = (own[:, None, None, None] for own in (events.spread, events.size, 2 ** (events.log2 / 2)))
        variance = (spread * np.log(2) / 2) ** 2 * (counting + (1 - counting) * root**2) + misfit
        variance += (0.3 * shift / size) ** 2  # the bins at its ends are only partly inside
        depth = np.exp(-0.5 * (seen - root) ** 2 / variance) / np.sqrt(2 * np.pi * variance)
        if self._state == LOSS and self._expected > 1:
            depth[:, :, :-1, -1] *= _BOTH_LOST
        return np.asarray(depth * self._allele_likelihoods()[:, None])

    def _allele_likelihoods(self) -> Floats:
        """Averaged over the ways to share the copies between the two alleles."""
        if self._alleles is None or self._germline < 2:
            return np.ones((len(self._events), 1, 1))
        logs = self._alleles * (self._events.log2 > -2)[:, None]
        total, weights = np.zeros((len(logs), *self._totals.shape)), np.zeros(len(self.copies))
        for minor in range(1 if self._state == LOH else 4):
            # Most changes touch one allele and leave the other.
            weight = (minor <= self.copies // 2) * np.where(minor == np.minimum(self.copies // 2, 1), 1, 0.2)
            minors = self._mixed(np.array([minor]), self._expected // 2, self._germline // 2)
            place = np.abs(0.5 - minors / np.maximum(self._totals, 1e-9)).clip(max=0.5) / IMBALANCES[1]
            low = np.minimum(place.astype(np.int64), len(IMBALANCES) - 2)
            total += weight * np.exp(logs[:, low] * (low + 1 - place) + logs[:, low + 1] * (place - low))
            weights += weight
        return total / weights + 1e-3  # another event beneath this one can upset its alleles

    def _shares(self) -> Floats:
        return np.asarray(_SHARES[(self._events.end - self._events.start >= LONG).astype(int)].T[:, :, None, None])

    def lessons(self, likelihoods: Floats) -> Floats:
        """For each event, the likelihood of each compression and recurring fraction."""
        whole, recurring, own = self._shares()
        usual, mosaic = likelihoods @ self._usual, (likelihoods @ self._mosaic).mean(axis=2, keepdims=True)
        return np.asarray(whole * usual[:, :, -1:] + recurring * usual + own * mosaic + _UNEXPLAINED)

    def copies_given(self, likelihoods: Floats, belief: Floats) -> Copies:
        """`belief` is over compression and recurring fraction, for each event."""
        whole, recurring, own = self._shares()
        compression = belief.sum(axis=2, keepdims=True)
        usual = recurring * belief + whole * compression * (_FRACTIONS == 1)
        mosaic = np.broadcast_to(own * compression / len(_FRACTIONS), usual.shape)
        joint = np.einsum("esf,esfc->efc", usual, likelihoods) * self._usual
        joint += np.einsum("esf,esfc->efc", mosaic, likelihoods) * self._mosaic
        unexplained = _UNEXPLAINED * 1e-3 if self._state == LOH else _UNEXPLAINED
        marginal = joint.sum(axis=1)
        best = marginal.argmax(axis=1)
        fractions = joint[np.arange(len(best)), :, best] + 1e-300
        fractions /= fractions.sum(axis=1, keepdims=True)
        median = self.fractions[(fractions.cumsum(axis=1) < 0.5).sum(axis=1)]
        near = fractions * (np.abs(self.fractions - median[:, None]) <= _NEAR_FRACTION)
        fraction = np.where(fractions[:, -1] > 0.5, self.fractions[-1], near @ self.fractions / near.sum(axis=1))
        probability = marginal.max(axis=1) / (marginal.sum(axis=1) + unexplained)
        return Copies(self.copies[best], probability, np.where(near.sum(axis=1) >= TOLD, fraction, np.nan))


class CopyModel:
    """Learnt from a sample's events, and then asked about them."""

    def __init__(self, events: Stretches, states: Integers, alleles: Floats | None, assay: Assay, sure: Flags) -> None:
        """Only the `sure` events teach."""
        self._assay = assay
        prior = np.exp(-0.5 * ((_COMPRESSIONS[:-1] - assay.usual_compression) / _COMPRESSION_DOUBT) ** 2)
        prior = np.r_[(1 - assay.uncompressed) * prior / prior.sum(), assay.uncompressed]
        self._compressions = _COMPRESSIONS[prior > 0]
        unmixed = 1.0 if assay.purity else _UNMIXED
        recurring = np.r_[np.full(len(_FRACTIONS) - 1, (1 - unmixed) / (len(_FRACTIONS) - 1)), unmixed]
        self._belief = np.outer(prior[prior > 0], recurring)
        self._teachers: set[tuple[int, int]] = set()
        largest = np.argsort(-events.size * sure, kind="stable")[:_TEACHERS]
        for rows, group in self._groups(events, states, alleles, largest[sure[largest]]):
            self._teachers.update(_keys(events.take(rows)))
            for lesson in group.lessons(group.likelihoods(self._compressions)):
                self._belief *= lesson
                self._belief /= self._belief.sum()

    def __call__(self, events: Stretches, states: Integers, alleles: Floats | None) -> Copies:
        answer = Copies(np.zeros(len(events), np.int64), *np.zeros((2, len(events))))
        taught = np.array([key in self._teachers for key in _keys(events)], bool)
        likely = self._belief.sum(axis=1) > 0.01
        for chosen, kept in ((taught, np.ones_like(likely)), (~taught, likely)):
            for rows, group in self._groups(events, states, alleles, np.flatnonzero(chosen)):
                likelihoods, belief = group.likelihoods(self._compressions[kept]), self._belief[None, kept]
                if chosen is taught:  # an event must not vouch for itself
                    belief = belief / group.lessons(likelihoods)
                belief = belief / belief.sum(axis=(1, 2), keepdims=True)
                for column, part in zip(answer, group.copies_given(likelihoods, belief), strict=True):
                    column[rows] = part
        return answer

    def _groups(
        self, events: Stretches, states: Integers, alleles: Floats | None, rows: Integers
    ) -> Iterator[tuple[Integers, _Group]]:
        kinds = (events.expected[rows] * 100 + events.germline[rows]) * 10 + states[rows]
        for kind in np.unique(kinds).tolist():
            alike = rows[kinds == kind]
            for own in np.split(alike, range(_AT_ONCE, len(alike), _AT_ONCE)):
                yield own, _Group(events.take(own), kind % 10, None if alleles is None else alleles[own], self._assay)


def _keys(events: Stretches) -> Iterator[tuple[int, int]]:
    return zip(events.contig.tolist(), events.first.tolist(), strict=True)
