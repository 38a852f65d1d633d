"""One sample's events, called from all its chromosomes and then handed to each."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, Literal

import numpy as np

from cpstream.events.baseline import Baseline
from cpstream.events.calling import call
from cpstream.events.changes import GAIN, LOH, LOSS
from cpstream.events.copies import ARRAY_COMPRESSION, TOLD, Assay
from cpstream.events.extents import inner_extent, segment_ends
from cpstream.events.filters import filter_of
from cpstream.events.stretches import Stretches, Survey
from cpstream.options import Options
from cpstream.prepare.genome import Genome
from cpstream.results import Call, Event, Result

_TYPES: dict[int, Literal["DEL", "DUP", "LOH"]] = {LOSS: "DEL", GAIN: "DUP", LOH: "LOH"}
_CALLS: dict[int, Call] = {LOSS: "loss", GAIN: "gain", LOH: "loh"}
_CENTRED = 0.05  # log-ratios whose neutral level is this near to 0 keep their own values in the segments
_LOWEST = -8.0  # the log2 ratio of no reads
_COMMON_RUN = 15_000_000  # bases; X recombines little, above all round its centromere
_PROBE = 100  # bases; observations up to this long are probably an array's


class SampleEvents:
    def __init__(self, genome: Genome, options: Options, surveys: Sequence[Survey], noise: Mapping[str, float]) -> None:
        self._genome, self._options, self._surveys, self._noise = genome, options, surveys, noise
        self.assay = _assay(genome, options, noise)
        array, chroms = self.assay.uncompressed < 0.5, [own.chrom for own in surveys]
        self.method = "arr" if array else "seq"  # as ISCN calls it
        self.baseline = baseline = Baseline(genome, options, chroms, Stretches.of(surveys), array)
        stretches, purity = baseline.stretches, options.purity or 1
        # One copy has more counting noise than two.
        haploid = (stretches.germline == 1) & (baseline.copies > 1) & (genome.kind != "log-ratio")
        haploid &= genome.reference_copies is None
        stretches = replace(stretches, error=stretches.error * np.sqrt(1 + self.assay.counting * haploid))
        balance = purity * (baseline.copies % 2) / 2 / (purity * baseline.copies + 2 * (1 - purity))
        self._calls = call(stretches, baseline.alleles if baseline.copies > 1 else None, self.assay, balance)
        self._filters = self._all_filters()
        bounds = np.searchsorted(self._calls.stretches.contig, np.arange(len(surveys) + 1)).tolist()
        self._rows = {own.chrom: range(*bounds[place : place + 2]) for place, own in enumerate(surveys)}
        centred = genome.kind == "log-ratio" and abs(baseline.neutral.level) < _CENTRED
        self._shift = 0.0 if centred else baseline.neutral.level

    def _all_filters(self) -> list[str]:
        calls, events = self._calls, self._calls.stretches
        run = (calls.state == LOH) & (events.end - events.start < _COMMON_RUN) & (calls.copies.fraction == 1)
        doubts = {
            "Unreliable": events.erratic,
            "CommonRun": run & np.array(self.baseline.human_x)[events.contig],
            "ExtraContig": np.array(self.baseline.extra)[events.contig],
        }
        rows = zip(calls.evidence.tolist(), *(flags.tolist() for flags in doubts.values()), strict=True)
        return [filter_of(evidence, compress(doubts, flags)) for evidence, *flags in rows]

    def __call__(self, result: Result) -> Result:
        rows, calls = self._rows[result.chrom], self._calls
        states: list[Call] = ["neutral"] * len(result.segments)
        for row in rows:
            first, last = calls.stretches.first[row], calls.stretches.last[row]
            states[first : last + 1] = [_CALLS[calls.state[row]]] * (last + 1 - first)
        segments = tuple(
            replace(part, call=state, log2_ratio=part.log2_ratio - self._shift * (part.log2_ratio != _LOWEST))
            for part, state in zip(result.segments, states, strict=True)
        )
        return replace(result, segments=segments, events=tuple(self._events(result, rows)) if rows else ())

    def _events(self, result: Result, rows: range) -> Iterator[Event]:
        ends, own, events = segment_ends(result), slice(rows.start, rows.stop), self._calls.stretches
        countable = result.chrom not in self.baseline.uncounted
        columns = (events.first, events.last, events.size, events.log2, events.erratic, events.expected)
        table = zip(
            *(column[own].tolist() for column in (*columns, *self._calls[1:3], *self._calls.copies)), strict=True
        )
        for row, cells in zip(rows, table, strict=True):
            first, last, size, log2, erratic, expected, state, evidence, copies, probability, fraction = cells
            left, right = ends[first], ends[last + 1]
            inner_start, inner_end = inner_extent(left, right)
            told = countable and probability >= TOLD and not erratic
            yield Event(
                name=f"ev{row + 1}",
                start=left.position,
                end=right.position,
                type=_TYPES[state],
                filter=self._filters[row],
                evidence=evidence,
                log2_ratio=log2,
                observations=round(size),
                inner_start=inner_start,
                inner_end=inner_end,
                outer_start=left.low,
                outer_end=right.high,
                left=left.breakpoint,
                right=right.breakpoint,
                copies=copies if told else None,
                copies_probability=probability if told else None,
                cell_fraction=round(fraction, 3) if told and math.isfinite(fraction) else None,
                expected_copies=expected,
            )

    def choices(self) -> dict[str, str]:
        """For the terminal and the record."""
        baseline, ratios = self.baseline, self._genome.kind == "log-ratio"
        level = f"{baseline.level:.3f}" if ratios else f"{baseline.level:.4g}"
        level += f", which is {baseline.copies} cop{'y' if baseline.copies == 1 else 'ies'}" * (baseline.copies != 2)
        level += ", judged from the region alone" * bool(self._options.region and baseline.level)
        control = f"; the control is {baseline.signs.control}" if baseline.signs.control else ""
        return {"neutral level": level, "sex": f"{baseline.sex.name} ({baseline.sex.reason}{control})"}

    def qc(self) -> dict[str, Any]:
        baseline, calls, ratios = self.baseline, self._calls, self._genome.kind == "log-ratio"
        every, events = baseline.stretches, calls.stretches
        passed = np.array([own == "PASS" for own in self._filters], bool)
        analysed = (every.end - every.start) @ ~np.array(baseline.extra)[every.contig]
        in_log2 = 1 if ratios else 1 / math.log(2)
        return {
            **{name: self._noise[key] * in_log2 for name, key in _NOISE.items() if key in self._noise},
            "chromosome_sd": baseline.neutral.scatter,
            "sex": baseline.sex.name,
            "x_copies": baseline.signs.x_copies,
            "y_copies": baseline.signs.y_copies,
            "neutral_log2": baseline.level if ratios else 0.0,
            "neutral_level": baseline.level,
            "heterozygous_share": baseline.alleles and baseline.alleles.share,
            "purity": self._options.purity,
            "ploidy": self._options.ploidy,
            "changed_share": float((events.end - events.start) @ passed / max(analysed, 1)),
            "events": len(events),
            "pass_events": int(passed.sum()),
            **{name: int(np.sum(passed & (calls.state == state))) for name, state in _COUNTED.items()},
            "unreliable_regions": sum(own.unreliable for own in self._surveys),
            "observations": sum(self._genome.chromosomes.sizes.values()),
            "breakpoints": len(every) - len(self._surveys),
        }


_NOISE = {"noise_sd": "sd", "wave_sd": "wave_sd"}
_COUNTED = {"losses": LOSS, "gains": GAIN, "loh": LOH}


def _assay(genome: Genome, options: Options, noise: Mapping[str, float]) -> Assay:
    if genome.kind != "log-ratio":
        level, size = noise.get("typical_level"), noise.get("negative_binomial_size")
        counting = size / (size + level) if genome.kind == "count" and level and size else 0.5
        return Assay(1.0, counting, options.purity)
    signal = next(iter(genome))
    probes = signal.allele_depth is None and np.median(signal.end - signal.start) <= _PROBE
    # Log-ratios of single positions are mostly an array's, and those of bins mostly come from reads.
    return Assay(0.25, 0.5, options.purity, ARRAY_COMPRESSION) if probes else Assay(0.9, 0.5, options.purity)
