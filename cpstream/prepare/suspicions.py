"""Warns where a file was read without fault, but is probably not what it was taken for."""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np

from cpstream.prepare.genome import Genome
from cpstream.prepare.tidy import REPEATS
from cpstream.signals import Floats

log = logging.getLogger("cpstream")

_MOST_REPEATS = 0.25  # per place; arrays repeat a few probes in a hundred
_LOSSES = {  # reasons to skip a row that should be the exception, and their remedies
    "rows without a position": "fill in the chromosome and position of every row",
    "records that failed FILTER": "if FILTER does not mark bad probes, clear it with bcftools annotate -x FILTER",
    "probes absent from the table of positions": "give --positions the table of the same array",
}
_FEWEST_VALUES = 100
_WIDEST_QUARTILES = 3.0  # in log2: the middle half of a genome does not span eight-fold
_SATURATED = 0.02  # share of the values; a signal without a cap reaches its maximum once or twice
_LEVELS = 20  # with fewer different values, such as copy numbers, the highest may well be common
_UNEVEN, _MOST_UNEVEN = 30, 0.2  # fold between neighbours, and their share; an exome stays far below
_LONGEST_BIN = 10_000_000


def warn_of_misreading(genome: Genome, has_reference: bool) -> None:
    """`has_reference` says that a control or a panel will even out the observations."""
    doubts = [*_of_rows(genome), *_of_names(genome), *_of_values(genome), *_of_widths(genome)]
    for doubt in doubts if has_reference else [*doubts, *_of_neighbours(genome)]:
        log.warning("%s: %s", genome.source, doubt)


def doubt_track(track: Genome) -> None:
    """A correction by a signal would take its events away."""
    values = np.concatenate([piece.values for piece in track.excerpts()])
    if np.mean((values > 100) | ((values < 0) & (values != -1))) > 0.1:  # -1 marks unknown bases
        log.warning(
            "%s holds no fractions or percentages, as GC content and mappability are; give depth or log-ratios of "
            "another sample to --control",
            track.source,
        )


def _of_rows(genome: Genome) -> Iterator[str]:
    kept = sum(genome.chromosomes.sizes.values())
    if genome.skipped[REPEATS] > _MOST_REPEATS * kept:
        yield (
            "many positions occur more than once, and their values are averaged; if the rows are of several samples, "
            "split the file or give --column sample=NAME, and if a spreadsheet rounded the positions, export it again"
        )
    for reason, remedy in _LOSSES.items():
        if genome.skipped[reason] > kept:
            yield f"most of it is left out ({genome.skipped[reason]:,} {reason}); {remedy}"


def _of_names(genome: Genome) -> Iterator[str]:
    """They are not joined, since a graft's and its host's chromosomes are told apart in just this way."""
    first: dict[str, str] = {}
    for chrom in genome.chromosomes:
        if (other := first.setdefault(chrom.lower().removeprefix("chr"), chrom)) != chrom:
            yield f"{other} and {chrom} are analysed as two chromosomes; if they are one, spell them alike"
            return


def _of_values(genome: Genome) -> Iterator[str]:
    if genome.counted_from_reads:
        return
    values = np.concatenate([piece.values for piece in genome.excerpts()])
    if len(values) < _FEWEST_VALUES:
        return
    if genome.kind == "log-ratio":
        low, high = np.quantile(values, (0.25, 0.75))
        are_folds = low < 0 < high and np.abs(values).min() >= 1  # -2 for a half
        if high - low > _WIDEST_QUARTILES or are_folds:
            yield (
                f"the values are read as log2 ratios, but their middle half spans {low:.3g} to {high:.3g}, so the "
                "sizes and even the signs of events may be wrong; give ratios, or depth that is not negative"
            )
    elif ceiling := _ceiling(values):
        yield (
            f"the values crowd against {ceiling:g}, as percentages or a capped depth do, so gains cannot be seen; "
            "give depth without a cap"
        )


def _ceiling(values: Floats) -> float | None:
    top = float(values.max())
    if top <= 1 or len(np.unique(values)) < _LEVELS:  # allele frequencies get advice of their own
        return None
    if 99 < top <= 100:  # percentages thin out below 100 far more slowly than a depth's tail would
        last, before = np.sum(values > 96), np.sum((values > 92) & (values <= 96))
        return 100 if last > max(_SATURATED * len(values), before / 3, _LEVELS) else None
    return top if np.mean(values == top) > _SATURATED else None


def _of_widths(genome: Genome) -> Iterator[str]:
    if genome.bin_size and (genome.bin_size < _LONGEST_BIN or genome.bin_size % 10**6 == 0):
        return
    widths = np.concatenate([(piece.end - piece.start)[piece.values != 0] for piece in genome.excerpts()])
    if 2 * widths[widths >= _LONGEST_BIN].sum() > widths.sum():
        yield (
            "its rows are so long that they look like segments, and each counts as one observation; give segments to "
            "--breakpoints, and the bins or probes as the input"
        )


def _of_neighbours(genome: Genome) -> Iterator[str]:
    if genome.kind != "depth" or all(piece.values.max() <= 2 for piece in genome.excerpts()):  # or frequencies
        return
    folds = np.concatenate([np.abs(np.diff(np.log(piece.values[piece.values > 0]))) for piece in genome.excerpts()])
    if len(folds) >= _FEWEST_VALUES and np.mean(folds > np.log(_UNEVEN)) > _MOST_UNEVEN:
        yield (
            f"neighbouring depths often differ {_UNEVEN}-fold, as targets and the bins between them do, which hides "
            "events; give a --control or --panel, or only one kind of bin"
        )
