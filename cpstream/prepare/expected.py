"""Where reads were expected. There, no reads is a finding; elsewhere a long empty stretch was never sequenced."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cpstream.assemblies.contigs import ContigIndex, listed
from cpstream.assemblies.roles import contig_roles
from cpstream.models.robust import running_median
from cpstream.prepare.covariates import average_over, is_probes
from cpstream.prepare.genome import Genome
from cpstream.prepare.masks import covered_level, sequenced
from cpstream.prepare.tidy import join, keep, runs
from cpstream.runtime.spool import Spool
from cpstream.signals import Flags, Integers, Signal

log = logging.getLogger("cpstream")

_COVERED = 0.25  # of the control's usual level: half of what a man's Y has
_STEADY_READS = 20  # in a bin of the control; with fewer, its neighbours speak for it
_MOST_LOST = 0.6  # of what was expected; beyond it the file is a part of the reads, or of another capture
_TARGETED = 0.2  # rows that cover less of the stretch that they span are targets
_NOTABLE_ROWS = 10
_CALLED_ROWS, _MANY_EMPTY = 3, 5  # zeros in a row that make a call; and more such runs than a sample's own losses


class Expectation:
    """What the targets, or a control's reads, say of a sample's bins."""

    def __init__(self, genome: Genome, control: Genome | None, targets: Mapping[str, Integers] | None) -> None:
        self._genome = genome
        self._control = control if control and control.kind != "log-ratio" else None
        self._level = covered_level(self._control) if self._control else 0.0
        self._in_control = ContigIndex(self._control.chromosomes if self._control else ())
        self._targets = targets if genome.counted_from_reads and targets else {}
        self._in_targets = ContigIndex(self._targets)
        self._is_targeted = bool(self._targets) or _rows_are_targets(genome)
        self.unlisted: list[str] = []  # stretches that the control covers and the sample's file does not mention

    def __bool__(self) -> bool:
        return self._is_targeted or self._control is not None

    def of(self, signal: Signal) -> Flags:
        return np.ones(len(signal), bool) if self._is_targeted else self._control_covers(signal)

    def _control_covers(self, signal: Signal) -> Flags:
        name = self._in_control.find(signal.chrom)
        if not self._control or not name or not len(signal):
            return np.zeros(len(signal), bool)
        values = np.nan_to_num(average_over(self._control.chromosomes[name], signal.start, signal.end))
        is_shallow = self._control.kind == "count" and self._level < _STEADY_READS
        return (running_median(values) if is_shallow else values) >= _COVERED * self._level

    def absent_chromosomes(self) -> list[str]:
        """Those with no reads, though some were expected. A table may just not list one, unless it is Y."""
        genome = self._genome
        ours = ContigIndex(genome.lengths)
        theirs = self._control.lengths if self._control else {}
        roles = contig_roles(genome.lengths | {name: size for name, size in theirs.items() if not ours.find(name)})
        has_x = any(roles[chrom] == "x" for chrom in genome.chromosomes)

        def is_empty(chrom: str) -> bool:
            if genome.counted_from_reads:
                return chrom in genome.declared and roles[chrom] != "extra"
            return roles[chrom] == "y" and has_x

        expected = (chrom for chrom in roles if self._in_targets.find(chrom) or self._in_control.find(chrom))
        return [chrom for chrom in expected if chrom not in genome.chromosomes and is_empty(chrom)]

    def zeros(self, chrom: str, present: Signal | None) -> Signal | None:
        """The bins that the sample lacks though reads were expected, where lacking means that it has none."""
        genome, spans = self._genome, self._spans(chrom, present)
        if spans is None:
            return None
        start, end = spans[0], np.minimum(spans[1], genome.declared.get(chrom, np.iinfo(np.int64).max))
        zeros = Signal(sample=genome.sample, chrom=chrom, start=start, end=end, values=np.zeros(len(start)))
        zeros = zeros.take((end > start) & np.isnan(average_over(present, start, end)))
        zeros = zeros if self._targets else zeros.take(self._control_covers(zeros))
        if not len(zeros):
            return None
        if present is not None and not genome.omits_zeros:
            first, stop = runs(zeros.start[1:] == zeros.end[:-1])
            self.unlisted += [f"{chrom}:{zeros.start[at] + 1:,}" for at in first[stop - first >= _NOTABLE_ROWS]]
            return None
        like = genome.excerpts()[0]
        if like.exposure is None:
            return zeros
        return replace(zeros, exposure=(zeros.end - zeros.start) * np.median(like.exposure / (like.end - like.start)))

    def _spans(self, chrom: str, present: Signal | None) -> tuple[Integers, Integers] | None:
        size = self._genome.bin_size
        if present is not None and not size:
            return None
        if name := self._in_targets.find(chrom):
            return self._targets[name][:, 0], self._targets[name][:, 1]
        if not self._control or not (name := self._in_control.find(chrom)):
            return None
        theirs = self._control.chromosomes[name]
        if not size:
            return theirs.start, theirs.end
        phase = int((theirs if present is None else present).start[0]) % size
        start = np.arange(theirs.start[0] // size * size + phase, theirs.end[-1], size)
        return start, np.minimum(start + size, theirs.end[-1])


def _rows_are_targets(genome: Genome) -> bool:
    pieces = [] if genome.bin_size else [piece for piece in genome.excerpts() if not is_probes(piece)]
    covered = sum(int((piece.end - piece.start).sum()) for piece in pieces)
    return covered < _TARGETED * sum(int(piece.end[-1] - piece.start[0]) for piece in pieces)


def drop_unsequenced(genome: Genome, expected: Expectation | None, trim: bool, region: str | None) -> Genome:
    """`trim` drops fading edges too."""
    level, skipped = covered_level(genome), Counter[str]()
    absent = expected.absent_chromosomes() if expected and not region and not is_probes(genome.excerpts()[0]) else []
    spool, lengths = Spool[Signal](genome.chromosomes.scratch), dict(genome.lengths)
    rescued = 0

    def judged(chrom: str) -> tuple[str, Signal | None, Flags]:
        if chrom not in genome.chromosomes:
            return chrom, None, np.empty(0, bool)
        signal = genome.chromosomes[chrom]
        return chrom, signal, np.ones(len(signal), bool) if is_probes(signal) else sequenced(signal, level, trim)

    chroms = [own for own in dict.fromkeys([*genome.lengths, *absent]) if own in genome.chromosomes or own in absent]
    for chrom, loaded, wanted in genome.chromosomes.mapped(judged, chroms):
        signal, parts = loaded, []
        if signal is not None:
            if expected and not wanted.all():
                spared = ~wanted & expected.of(signal)
                wanted, rescued = wanted | spared, rescued + int(spared.sum())
            parts.append(keep(signal, wanted, "never sequenced", skipped))
        if expected and (zeros := expected.zeros(chrom, signal)) is not None:
            parts, rescued = [*parts, zeros], rescued + len(zeros)
        if parts := [part for part in parts if len(part)]:
            signal = join(parts, skipped) if len(parts) > 1 else parts[0]
            if signal is loaded:  # unchanged, as most are
                spool.share(chrom, genome.chromosomes)
            else:
                spool.add(chrom, signal, len(signal))
            lengths[chrom] = max(lengths.get(chrom, 0), int(signal.end.max()))
    if rescued > _MOST_LOST * sum(spool.sizes.values()):
        log.warning(
            "%s has no reads in most of the places that the targets or the control cover, so those are taken as "
            "never sequenced; check that the files belong together",
            genome.source,
        )
        return drop_unsequenced(genome, None, trim, region)
    if expected and expected.unlisted:
        log.warning(
            "%s has no values in stretches that the control covers, from %s; they are taken as missing, "
            "so write zeros there if it has no reads",
            *(genome.source, listed(expected.unlisted, 3)),
        )
    if added := [chrom for chrom in absent if chrom in spool]:
        genome.choices["no reads, though expected"] = listed(added, 5)
    genome.skipped.update(skipped)
    return replace(genome.holding(spool, "dropping stretches that were never sequenced"), lengths=lengths)


def doubt_empty_stretches(genome: Genome) -> None:
    """With nothing to say where reads were expected, many runs of zeros are more likely gaps or a mask than losses."""
    if genome.kind == "log-ratio":
        return
    usual = float(np.median(np.concatenate([piece.values for piece in genome.excerpts()])))
    if usual < (_STEADY_READS / 2 if genome.kind == "count" else 1e-9):
        return
    count, example = 0, ""
    for signal in genome.each(lambda own: None if own.values.all() else own):
        if signal is not None:
            first, stop = runs(signal.values == 0)
            first = first[stop - first >= _CALLED_ROWS]
            count += len(first)
            example = example or "".join(f"{signal.chrom}:{signal.start[at] + 1:,}" for at in first[:1])
    if count >= _MANY_EMPTY:
        log.warning(
            "%s: %s stretches of zeros, the first at %s, are taken for homozygous losses; if they are gaps or were "
            "masked, give --exclude, --reference, --mappability or a --control",
            *(genome.source, f"{count:,}", example),
        )


def keep_captured(genome: Genome, control: Genome, least: float) -> Genome:
    """With no targets given, the bins where the control has more than `least` stand in for them."""
    log.warning(
        "%s: these look like capture reads, so only bins that the control covers are used; give --targets",
        genome.source,
    )
    index = ContigIndex(control.chromosomes)

    def captured(signal: Signal) -> Signal:
        name = index.find(signal.chrom)
        depth = average_over(control.chromosomes[name] if name else None, signal.start, signal.end)
        return keep(signal, depth > least, "off target", genome.skipped)

    return replace(genome.changed(captured, "keeping what the control covers"), bin_size=None)
