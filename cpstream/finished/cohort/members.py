"""Gathers a cohort's samples, and checks that they belong together."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from cpstream.assemblies.contigs import canonical, listed
from cpstream.errors import InputError, UsageError
from cpstream.finished.runs import FinishedRun, finished_runs

log = logging.getLogger("cpstream")

_SAME_GENOME = {"grch37": "hg19", "b37": "hg19", "grch38": "hg38", "grcm38": "mm10", "grcm39": "mm39"}
_MITOCHONDRION = "m"  # hg19 and GRCh37 differ in it alone
_REMEDY = "combine only runs on one genome"


@dataclass
class Contig:
    name: str  # as the first run to have it spells it
    length: int
    spellings: dict[str, str]  # sample -> its own name for the contig, where it has breakpoints there


def gather(folders: Iterable[Path], name_by_folder: bool) -> dict[str, FinishedRun]:
    """Each sample's run, under its name in the cohort."""
    members: dict[str, FinishedRun] = {}
    seen: set[Path] = set()
    for folder in folders:
        runs = finished_runs(folder)
        if folder.resolve() in seen:
            raise UsageError(f"{folder} is given twice, which would count its samples twice; give it once")
        seen.add(folder.resolve())
        if name_by_folder and len(runs) > 1:
            raise InputError(f"{folder} holds {len(runs)} samples, so it cannot name them; drop --name-by-folder")
        for run in runs:
            name = Path(os.path.abspath(folder)).name if name_by_folder else run.sample
            if name in members:
                remedy = "rename a folder" if name_by_folder else "add --name-by-folder"
                raise InputError(
                    f"the sample '{name}' is in both {members[name].record} and {run.record}; "
                    f"leave one out or, if they are different samples, {remedy}"
                )
            members[name] = run
    _check_genome_names([run for run in members.values() if run.genome])
    if joint := [name for name, run in members.items() if run.joint]:
        log.warning("%s come from --joint, which assumes sharing; their overlaps confirm nothing", listed(joint))
    return members


def _check_genome_names(runs: list[FinishedRun]) -> None:
    names = [str(run.genome).lower() for run in runs]
    assemblies = [_SAME_GENOME.get(name, name) for name in names]
    for run, assembly in zip(runs, assemblies, strict=True):
        if assembly != assemblies[0]:
            raise InputError(f"{runs[0].record} is on {runs[0].genome} but {run.record} on {run.genome}; {_REMEDY}")


def common_contigs(members: dict[str, FinishedRun]) -> list[Contig]:
    """The contigs of all runs, with `chr1` and `1` as one."""
    contigs: dict[str, Contig] = {}
    declared: dict[str, tuple[int, FinishedRun]] = {}
    for sample, run in members.items():
        for name, key in _keys(run.lengths).items():
            length = run.lengths[name]
            contig = contigs.setdefault(key, Contig(name, length, {}))
            contig.length = max(contig.length, length)
            if name in run.breakpoints:
                contig.spellings[sample] = name
            if run.lengths_declared and key != _MITOCHONDRION:
                known, witness = declared.setdefault(key, (length, run))
                if known != length:
                    raise InputError(
                        f"{contig.name} has {known:,} bases in {witness.record} but {length:,} in {run.record}; "
                        + _REMEDY
                    )
    return list(contigs.values())


def _keys(names: Iterable[str]) -> dict[str, str]:
    """Each name's canonical form; a run that has both `chr1` and `1` keeps them apart."""
    keys: dict[str, str] = {}
    for name in names:
        keys[f"\t{name}" if canonical(name) in keys else canonical(name)] = name
    return {name: key for key, name in keys.items()}
