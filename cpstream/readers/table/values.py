"""Finds a table's values and allele columns, and the samples that lie side by side."""

from __future__ import annotations

import logging
import math
import re
from collections import defaultdict
from collections.abc import Collection

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError
from cpstream.readers.table.counts import holds_lists
from cpstream.readers.table.plan import BASES, BY_NUMBER, Plan, undecided
from cpstream.readers.text import vocabulary
from cpstream.readers.text.cells import is_number, is_numeric, key
from cpstream.readers.text.layout import TextTable

log = logging.getLogger("cpstream")


def _after_sample(name: str) -> re.Pattern[str]:
    return re.compile(rf"(.+?)[._: ]+({name.replace(' ', '[ ._-]?')})", re.IGNORECASE)


_SAMPLE_LRR, _SAMPLE_LOG = _after_sample("log r ratio|lrr"), _after_sample("log2? r(?:atio)?|log2")
_SAMPLE_ALLELES = {
    "baf": _after_sample("b allele freq(?:uency)?|baf"),
    "ref": _after_sample("ref (?:counts?|reads|depth)"),
    "alt": _after_sample("(?:alt|var) (?:counts?|reads|depth)"),
}
_RUN_TOGETHER = {  # AMBER's tumorBAF, and snp-pileup's File1R and File1A
    "baf": re.compile(r"(tumou?r|normal)BAF"),
    "ref": re.compile(r"(File\d+)R"),
    "alt": re.compile(r"(File\d+)A"),
    "depth": re.compile(r"(tumou?r|normal)Depth"),
}
_ANNOTATIONS = re.compile(
    r"x|unnamed0|index|row|gc|gccontent|map|mappability|width|length|intensityonly|pfb|improperpairs"
)
_SAMPLE_AD = _after_sample("ad")
_SAMPLE_DEPTH = re.compile(r"Depth_for_(.+)|(.+)_mean_cvg")  # GATK's DepthOfCoverage
_OTHER_BASES = {"log10": math.log2(10), "lnratio": math.log2(math.e)}  # in a column's name
_LOGARITHM = re.compile(r"(?<![a-z])log(2|cpm|tpm|[ ._(]|$)", re.IGNORECASE)
_CORRECTED = re.compile(r"correct|normali[sz]ed|denoised|adjusted|^norm(counts?|reads|depth|cov)")


def find_array_samples(table: TextTable, plan: Plan, asked: Collection[str]) -> None:
    """PennCNV, GenomeStudio and ichorCNA put the sample's name in front: `NAME.Log R Ratio`, `NAME.logR`."""
    lrr = _matches(table, _SAMPLE_LRR)
    is_array = bool(lrr)
    if not lrr and not set(asked) & set(table.header):
        lrr = {at: match for at, match in _matches(table, _SAMPLE_LOG).items() if _leads_others(table, match[1])}
    baf = {match[1]: at for at, match in _matches(table, _SAMPLE_ALLELES["baf"]).items()}
    if "value" in plan.columns:
        lrr = {at: match for at, match in lrr.items() if at == plan.columns["value"]}
    elif any(key(name) in vocabulary.VALUE_KINDS for name in table.header):
        return
    if len(lrr) == 1 and all(key(match[2]) == "lrr" and match[1] not in baf for match in lrr.values()):
        return  # as likely `corrected_lrr` as a sample's name
    for at, match in lrr.items():
        if match[1] in plan.sample_columns:
            raise undecided(table, "value", BY_NUMBER)
        own_baf = {"baf": baf[match[1]]} if match[1] in baf and "baf" not in plan.columns else {}
        plan.sample_columns[match[1]] = {"value": at} | own_baf
    if lrr:
        plan.columns.pop("sample", None)
        plan.kind = "log-ratio"
        if is_array:
            plan.format, plan.is_array = "PennCNV signal", True


def _matches(table: TextTable, pattern: re.Pattern[str]) -> dict[int, re.Match[str]]:
    return {at: match for at, name in enumerate(table.header) if (match := pattern.fullmatch(name))}


def _leads_others(table: TextTable, prefix: str) -> bool:
    starts = tuple(prefix + separator for separator in "._: ")
    return sum(name.startswith(starts) for name in table.header) > 1


def find_values(table: TextTable, plan: Plan) -> None:
    """A column with a telling name, else allele counts, else the only numeric one. Several others are samples."""
    free = {at: key(name) for at, name in enumerate(table.header) if at not in plan.columns.values()}
    numeric = [at for at in free if is_numeric(table.cells(at))]
    named = [at for at in free if free[at] in vocabulary.VALUE_KINDS]
    named = named or [at for at in numeric if free[at] in vocabulary.VAGUE_VALUES]
    if not named and find_allele_counts(table, plan):
        plan.kind = "count"
        return
    if not named and (depths := _matches(table, _SAMPLE_DEPTH)):
        plan.sample_columns = {match[1] or match[2]: {"value": at} for at, match in depths.items()}
        return
    others = _unexplained(table, plan)
    logs = [at for at in others if any(form.fullmatch(table.header[at]) for form in (_SAMPLE_LOG, _SAMPLE_LRR))]
    if not named and len(logs) == 1 and len(others) > 1:
        named, plan.kind = logs, "log-ratio"
    filled = [at for at in others if any(map(is_number, table.cells(at)))]
    found = named or (filled if len(filled) == 1 else others)
    if not found and ("baf" in plan.columns or _matches(table, _SAMPLE_ALLELES["baf"])):
        raise InputError(
            f"{table.name} holds allele frequencies, and no log-ratio or depth; give it to --alleles, with those as "
            "the input"
        )
    has_own_names = len({table.header[at] for at in found}) == len(found) > 0
    if len(found) == 1 and (named or not plan.is_array):
        plan.columns["value"] = found[0]
        note_value_column(table, plan)
        if "baf" not in plan.columns:
            plan.columns |= _counts(_allele_columns(table, plan)[""])
    elif named or plan.is_array or "sample" in plan.columns or not has_own_names:
        choice = f", one of: {listed(table.label(at) for at in found)}" if len(found) > 1 else ""
        raise undecided(table, "value", choice)
    else:
        plan.sample_columns = {table.header[at]: {"value": at} for at in others}


def _unexplained(table: TextTable, plan: Plan, frequencies: bool = False) -> list[int]:
    """The numeric columns whose names are of no known role."""
    return [
        at
        for at, name in enumerate(table.header)
        if name
        and at not in plan.columns.values()
        and not _ANNOTATIONS.fullmatch(key(name))
        and key(name) not in vocabulary.KNOWN
        and (frequencies or not _SAMPLE_ALLELES["baf"].fullmatch(name))
        and is_numeric(table.cells(at))
    ]


def note_value_column(table: TextTable, plan: Plan) -> None:
    name = key(table.header[plan.columns["value"]])
    if plan.kind == "unknown":
        plan.kind = vocabulary.VALUE_KINDS.get(name, "unknown")
    if factor := next((factor for word, factor in _OTHER_BASES.items() if word in name), None):
        plan.kind, plan.to_log2 = "log-ratio", factor
    elif plan.kind == "unknown" and _LOGARITHM.search(table.header[plan.columns["value"]]):
        plan.kind = "log-ratio"
    if name == "z" or "zscore" in name:
        log.warning(
            "%s: z-scores are read as log2 ratios, so the sizes and copies of events mean nothing; give ratios if "
            "you have them",
            table.name,
        )
    if plan.kind == "count" and plan.format != "GATK":
        plan.kind = "unknown"  # corrected counts keep the name, though they are no longer whole
    plan.marks_no_coverage &= plan.kind == "log-ratio"


def _allele_columns(table: TextTable, plan: Plan) -> dict[str, dict[str, int]]:
    """By sample, and under "" those that name none."""
    found: dict[str, dict[str, int]] = defaultdict(dict)
    for role, names in vocabulary.ALLELES.items():
        columns = [plan.columns[role]] if role in plan.columns else vocabulary.matching(table.header, names.split())
        if len(columns) == 1 and any(map(is_number, table.cells(columns[0]))):
            found[""][role] = columns[0]
    for role, pattern in [*_SAMPLE_ALLELES.items(), *_RUN_TOGETHER.items()]:
        for at, match in _matches(table, pattern).items():
            found[match[1]][role] = at
    for at, name in enumerate(table.header):
        if ((named := _SAMPLE_AD.fullmatch(name)) or key(name) == "ad") and holds_lists(table, at):
            found[named[1] if named else ""]["ad"] = at
    return found


def _counts(columns: dict[str, int]) -> dict[str, int]:
    ways = (("ad",), ("ref", "alt"), ("alt", "depth"), BASES)
    return next(({role: columns[role] for role in roles} for roles in ways if columns.keys() >= set(roles)), {})


def doubt_unread(table: TextTable, plan: Plan) -> None:
    """For --all-samples. A sample may bear a name that means something else to us, such as `Signal` or `BP`."""
    if plan.format != "table" or "sample" in plan.columns:
        return
    read = {at for own in (plan.columns, *plan.sample_columns.values()) for at in own.values()}
    if plan.sample_columns:
        unread = [at for at, name in enumerate(table.header) if at not in read and key(name) in vocabulary.KNOWN]
    else:
        unread = _unexplained(table, plan)
    if names := [table.header[at] for at in unread if is_numeric(table.cells(at)) and key(table.header[at]) != "id"]:
        log.warning(
            "%s: --all-samples does not take %s for samples; if they are, rename the columns, or run each with "
            "--column value=NAME",
            table.name,
            listed(names),
        )


def doubt_raw(table: TextTable, plan: Plan) -> None:
    """Raw reads have the telling name, but their waves are gone from a corrected column beside them."""
    if plan.format != "table" or "value" not in plan.columns or not table.header:
        return
    if vocabulary.VALUE_KINDS.get(key(table.header[plan.columns["value"]])) not in ("count", "depth"):
        return
    if better := [table.header[at] for at in _unexplained(table, plan) if _CORRECTED.search(key(table.header[at]))]:
        log.warning(
            "%s: the values are those of %s, though it has %s too; choose with --column value=NAME",
            table.name,
            table.label(plan.columns["value"]),
            listed(better),
        )


def note_lists(table: TextTable, plan: Plan) -> None:
    """Values that are lists of allele depths are read as such."""
    for columns in (plan.columns, *plan.sample_columns.values()):
        if "value" in columns and holds_lists(table, columns["value"]):
            columns["ad"], plan.kind, plan.holds_runs = columns.pop("value"), "count", False


def _adopt(plan: Plan, found: dict[str, dict[str, int]]) -> bool:
    found = {sample: columns for sample, columns in found.items() if columns}
    if "" in found or (len(found) == 1 and "sample" in plan.columns):
        plan.columns |= found.get("") or found.popitem()[1]
        return True
    plan.sample_columns = found
    if found:
        plan.columns.pop("sample", None)
    return bool(found)


def find_allele_counts(table: TextTable, plan: Plan) -> bool:
    return _adopt(plan, {sample: _counts(columns) for sample, columns in _allele_columns(table, plan).items()})


def find_alleles(table: TextTable, plan: Plan) -> None:
    """For `--alleles`: counts, else frequencies by name, else whatever columns are left. Frequencies are `value`."""
    found = _allele_columns(table, plan)
    plan.columns.pop("baf", None)
    plan.columns.pop("weight", None)
    for sample, own in found.items():
        depth = {"depth": own["depth"]} if "depth" in own else {}
        found[sample] = _counts(own) or ({"value": own["baf"], **depth} if "baf" in own else {})
    if _adopt(plan, found):
        return
    left = _unexplained(table, plan, frequencies=True)
    left = left or vocabulary.matching(table.header, vocabulary.VAGUE_VALUES)
    if not left or len({table.header[at] for at in left}) < len(left):
        raise InputError(
            f"{table.name}: --alleles needs a column called BAF, or ref_count and alt_count; {table.describe()}"
        )
    _adopt(plan, {table.header[at]: {"value": at} for at in left})
