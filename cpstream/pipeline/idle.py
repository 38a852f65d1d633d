"""Warns of each option that was given, but has nothing to act on in this run."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection
from dataclasses import dataclass

from cpstream.options import Options
from cpstream.readers import BUILT_IN

log = logging.getLogger("cpstream")


@dataclass(frozen=True)
class Opened:
    """What a run has opened. Files are told by their readers' names, and None is one that may be of any format."""

    inputs: Collection[str]
    control: Collection[str | None]
    alleles: Collection[str]
    samples: int

    def has(self, *formats: str, among: Collection[str | None] | None = None) -> bool:
        """Another package's reader may use any option."""
        names = [*self.inputs, *self.control] if among is None else among
        return any(name in formats or name not in BUILT_IN for name in names)


_Rule = tuple[Callable[[Options, Opened], object], str]  # whether it applies, and else why not
_READS: _Rule = (lambda options, opened: opened.has("bam"), "it is for the reads of a BAM, CRAM or SAM file")
_POSITIONS: _Rule = (lambda options, opened: opened.has("table") or "table" in opened.alleles, "it is for tables")

RULES: dict[str, _Rule] = {
    "targets": (_READS[0], f"{_READS[1]}; to leave out the rest of another input, give that to --exclude"),
    "min_mapq": _READS,
    "keep_duplicates": _READS,
    "split_reads": (lambda options, opened: opened.has("bam", among=opened.inputs), _READS[1]),
    "field": (lambda options, opened: opened.has("vcf"), "it is for VCF and BCF; a table's is --column value=NAME"),
    "columns": (lambda options, opened: opened.has("table"), "it is for an input or control that is a table"),
    "positions": _POSITIONS,
    "position_unit": _POSITIONS,
    "baf": (
        lambda options, opened: options.alleles or opened.has("vcf", "table", among=opened.inputs),
        "the input has no allele frequencies",
    ),
    "alleles": (
        lambda options, opened: options.baf and options.preset != "paper",
        "--no-baf and --preset paper use no allele frequencies",
    ),
    "joint": (lambda options, opened: opened.samples > 1, "there is only one sample"),
    "seed": (lambda options, opened: options.draws, "nothing is random without --draws"),
}
# The built-in outputs that show an option's effect.
_SHOWN_IN = {
    "genes": ("genes", "events", "vcf", "report"),
    "bands": ("bands", "events", "vcf", "report"),
    "genome": ("session", "hub", "json", "report"),
}
_FLAGS = {"columns": "--column", "baf": "--no-baf", "split_reads": "--no-split-reads"}


def warn_of_idle_options(options: Options, opened: Opened) -> None:
    defaults = Options()
    for name, (applies, reason) in RULES.items():
        if getattr(options, name) not in (getattr(defaults, name), {}) and not applies(options, opened):
            warn_idle(name, reason)


def warn_of_unseen_options(options: Options, genome: str | None, outputs: Collection[str]) -> None:
    from cpstream.writers import BUILT_IN as OUTPUTS

    for name, given in {"genes": options.genes, "bands": options.bands, "genome": genome}.items():
        if given and not any(output in _SHOWN_IN[name] or output not in OUTPUTS for output in outputs):
            warn_idle(name, f"--outputs has none of {', '.join(_SHOWN_IN[name])}")


def warn_idle(option: str, reason: str) -> None:
    log.warning("%s has no effect here: %s", _FLAGS.get(option, f"--{option.replace('_', '-')}"), reason)
