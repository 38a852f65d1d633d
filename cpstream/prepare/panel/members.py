"""Puts the members' values on common targets, on disk."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from cpstream.assemblies.contigs import ContigIndex
from cpstream.errors import InputError
from cpstream.prepare.genome import Genome
from cpstream.prepare.panel.logs import storable
from cpstream.prepare.panel.model import Halves, Member, Normals
from cpstream.prepare.panel.targets import Targets, TargetUnion
from cpstream.runtime.progress import report
from cpstream.signals import Floats, Kind

_SHARED = 0.9  # of a member's targets, that at least one other member must have


@dataclass(frozen=True, eq=False)
class _Rows:
    """One row for each member. Mapping the file instead would count all of it as the process's memory."""

    file: IO[bytes]
    offsets: dict[str, int]

    def __call__(self, name: str, rows: slice) -> Halves:
        size, offset = 2 * (rows.stop - rows.start), self.offsets[name] + 2 * rows.start
        return np.frombuffer(os.pread(self.file.fileno(), size, offset), np.float16)


def on_targets(genome: Genome, targets: Targets) -> Floats:
    """The values as they were read, and NaN for the other targets. A target's level includes its exposure."""
    values = np.full(len(targets), np.nan)
    for signal in genome:
        rows = targets.find(signal.chrom, signal.start, signal.end)
        values[rows[rows >= 0]] = signal.values[rows >= 0]
    return values


def gather_members(genomes: Iterable[Genome], file: IO[bytes]) -> tuple[Normals, Genome]:
    """The members, and the first one's genome. `file` is empty, and stays open while they are in use."""
    union, listed, lengths = TargetUnion(), list[Genome](), dict[str, int]()
    for genome in genomes:
        report(f"gathering {genome.sample}")
        if listed:
            _check_alike(genome, listed[0])
        union.add(genome)
        known = ContigIndex(lengths)
        lengths |= {chrom: size for chrom, size in genome.declared.items() if not known.find(chrom)}
        listed.append(replace(genome, origin=None))
    targets, kinds = union.targets(lengths), Counter(genome.kind for genome in listed)
    kind: Kind = "depth" if kinds["depth"] > kinds["count"] else "count" if kinds["count"] else "log-ratio"
    members, rows, holders = [], _Rows(file, {}), np.zeros(len(targets), int)
    for genome in listed:
        values, unit = storable(on_targets(genome, targets), kind)
        rows.offsets[genome.sample] = file.tell()
        file.write(values.tobytes())
        holders += values == values
        members.append(Member(name=genome.sample, unit=unit))
    file.flush()
    for genome in listed:
        own = ~np.isnan(rows(genome.sample, slice(0, len(targets))))
        if (shared := float(np.mean(holders[own] > 1))) < _SHARED:
            raise InputError(
                f"{genome.source}: {genome.sample} shares only {shared:.0%} of its targets with the other samples; "
                "a panel needs the same targets, bins or probes in all, so drop it, or give --targets or --bin-size"
            )
    return Normals(targets=targets, kind=kind, members=members, values=rows), listed[0]


def _check_alike(genome: Genome, first: Genome) -> None:
    if (genome.kind == "log-ratio") != (first.kind == "log-ratio"):
        raise InputError(
            f"{genome.source}: {genome.sample} holds {genome.kind} values, but {first.sample} holds {first.kind} "
            "values; give samples of one kind, or say which it is with --kind"
        )
    first.check_build(genome.source, genome.lengths, declared=genome.declared == genome.lengths)
