"""Decides what each column of a table means, and which tool's format it is."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError, UsageError
from cpstream.readers.text import vocabulary
from cpstream.readers.text.cells import is_missing, is_number, is_numeric, key, shown, whole_number
from cpstream.readers.text.layout import TextTable
from cpstream.signals import Kind, ReadOptions

ROLES = ("chrom", "pos", "start", "end", "value", "baf", "weight", "name", "sample")
_MEANINGS = {"chrom": "chromosomes", "pos": "positions", "start": "starts", "name": "probe names", "value": "values"}
_SAMPLE_LRR = re.compile(r"(.+?)[._: ]+(log[ ._]?r[ ._]?ratio|lrr)", re.IGNORECASE)
_SAMPLE_BAF = re.compile(r"(.+?)[._: ]+(b[ ._]?allele[ ._]?freq(?:uency)?|baf)", re.IGNORECASE)
_ANNOTATIONS = re.compile(r"|x|unnamed0|index|row|gc|gccontent|map|mappability|width|length|intensityonly|pfb")


@dataclass
class Plan:
    """How to read a table. Samples lie side by side in `sample_columns`, or else `columns` has a `value`."""

    format: str
    columns: dict[str, int]  # by role
    sample_columns: dict[str, dict[str, int]] = field(default_factory=dict)
    kind: Kind = "unknown"
    one_based: bool | None = None  # of a start column; None where only the rows can tell
    holds_runs: bool = False  # rows may be merged bins or per-base depth
    is_array: bool = False
    marks_no_coverage: bool = False  # by a huge negative log-ratio
    missing: float | None = None  # the value that stands for none

    def columns_for(self, sample: str) -> dict[str, int]:
        return self.columns | self.sample_columns.get(sample, {})

    def describe(self, table: TextTable, samples: Sequence[str]) -> str:
        columns = self.columns_for(samples[0])
        return ", ".join(f"{role}={table.label(columns[role])}" for role in ROLES if role in columns)


def plan_table(table: TextTable, options: ReadOptions) -> Plan:
    given = _given_columns(table, options.columns or {})
    if not table.preview:
        raise InputError(f"{table.name} has no rows of data; check the step that wrote it")
    if " numsnp=" in " ".join(table.preview[0]):
        raise _not_a_signal(table)
    if table.width < 2:
        raise InputError(
            f"{table.name} is no table of positions and values, nor BAM, CRAM, SAM, VCF, BCF, BigWig or wiggle; "
            f"its first row is {shown(table.preview[0][0])}"
        )
    plan = _named_plan(table, given, options) if table.header else _bare_plan(table, given)
    columns = plan.columns
    if options.positions:
        needed = ["name"]
        for role in ("chrom", "pos", "start", "end"):
            columns.pop(role, None)
    else:
        if "end" not in columns and "start" in columns:
            columns["pos"] = columns.pop("start")
        needed = ["chrom", "start" if "end" in columns else "pos"]
        if not plan.is_array and "baf" not in columns:
            columns.pop("name", None)
    for role in needed:
        if role not in columns:
            hint = ", or a table of probe positions with --positions FILE" if "name" in columns else ""
            raise _undecided(table, role, hint)
    if not plan.sample_columns and "value" not in columns:
        _find_values(table, plan)
    if plan.format == "table" and not plan.sample_columns and len(columns) == table.width:
        plan.holds_runs = columns.keys() == {"chrom", "start", "end", "value"} or (
            table.width == 3 and (plan.kind == "depth" or table.header[:2] == ["CHROM", "POS"])  # samtools depth -H
        )
    return plan


def _not_a_signal(table: TextTable) -> InputError:
    return InputError(f"{table.name} holds segments, not a signal; give it to --breakpoints, and a signal as the input")


def _undecided(table: TextTable, role: str, hint: str = "") -> InputError:
    hint = hint or (", or add that column" if role in ("chrom", "pos") else "")
    return InputError(
        f"{table.name}: cannot tell which column holds the {_MEANINGS.get(role, role)}; {table.describe()}. "
        f"Give --column {role}={'NAME' if table.header else 'NUMBER'}{hint}"
    )


def _given_columns(table: TextTable, given: Mapping[str, str]) -> dict[str, int]:
    columns = {}
    for role, name in given.items():
        if role not in ROLES:
            raise UsageError(f"--column {role}={name}: the role must be one of {', '.join(ROLES)}")
        found = [at for at, cell in enumerate(table.header) if cell == name]
        found = found or vocabulary.matching(table.header, [key(name) or name])
        if not found and name.isdecimal() and 1 <= int(name) <= table.width:
            found = [int(name) - 1]
        if len(found) != 1:
            fault = "several columns called" if found else "no column"
            raise InputError(
                f"{table.name} has {fault} {shown(name)}; {table.describe()}. Give --column {role}= a name or a number"
            )
        columns[role] = found[0]
    if "pos" in columns and columns.keys() & {"start", "end"}:
        raise UsageError("--column: give either pos, or start and end")
    return columns


def _bare_plan(table: TextTable, given: dict[str, int]) -> Plan:
    """With no header, the number of columns tells the format."""
    if "pos" in given or (table.width == 3 and "end" not in given):
        if not given and _looks_like_bed(table):
            raise InputError(
                f"{table.name} looks like a BED file of regions, with no values; "
                "if its third column is the signal, give --column value=3"
            )
        columns = {"chrom": 0, "pos": 1} | ({"value": 2} if table.width == 3 else {})
        plan = Plan("table without a header", columns, holds_runs=True)
    else:
        plan = Plan("bedGraph", {"chrom": 0, "start": 1, "end": 2} if table.width > 3 else {}, holds_runs=True)
        from_mosdepth = ".regions.bed" in table.name
        if table.width == 4:
            plan.columns["value"] = 3
        if table.width == 5 and "value" not in given and (from_mosdepth or not any(map(is_number, table.cells(3)))):
            plan.columns["value"], from_mosdepth = 4, True
        if from_mosdepth:
            plan.format, plan.holds_runs = "mosdepth regions", False
            plan.kind = "depth" if ".regions.bed" in table.name else "unknown"
    plan.columns = {role: at for role, at in plan.columns.items() if at not in given.values()} | given
    if "value" not in plan.columns:
        raise _undecided(table, "value")
    plan.holds_runs &= not given.keys() & {"baf", "weight", "sample"}
    return plan


def _looks_like_bed(table: TextTable) -> bool:
    pairs = [(whole_number(row[1]), whole_number(row[2])) for row in table.preview if len(row) > 2]
    spaced = len(pairs) == 1 or any(start > 2 * len(pairs) for start, _ in pairs)
    return spaced and all(end > start for start, end in pairs)


def _named_plan(table: TextTable, given: dict[str, int], options: ReadOptions) -> Plan:
    keys = [key(name) for name in table.header]
    if "value" not in given and _holds_segments(keys):
        raise _not_a_signal(table)
    plan = Plan("table", _guess_roles(table, given))
    if table.sam_lines:
        plan.format, plan.one_based, plan.marks_no_coverage = "GATK", True, True
    elif {"chromosome", "start", "end", "gene", "log2"} <= set(keys):
        # The log2 of a coverage file is no ratio, and its depth has true zeros.
        is_coverage = "depth" in keys and not {"weight", "spread"} & set(keys)
        plan.columns.setdefault("value", keys.index("depth" if is_coverage else "log2"))
        plan.format, plan.one_based, plan.marks_no_coverage = "CNVkit", False, True
    elif {"ratio", "medianratio"} <= set(keys) and "value" not in given:
        plan.columns["value"] = keys.index("ratio")
        plan.columns.pop("baf", None)  # folded, and -1 where there is none
        plan.format, plan.kind, plan.missing = "Control-FREEC", "depth", -1
    elif table.final_report or "snpname" in keys:
        plan.format, plan.is_array = "Illumina Final Report", True
    _find_array_samples(table, plan)
    if "value" in plan.columns:
        _note_value_column(table, plan)
    plan.is_array |= bool(options.positions) or "logrratio" in keys
    return plan


def _holds_segments(keys: list[str]) -> bool:
    return bool(set(keys) & set(vocabulary.SEGMENT_VALUES)) or {"gene", "log2", "probes"} <= set(keys)


def _guess_roles(table: TextTable, given: dict[str, int]) -> dict[str, int]:
    free = ["" if at in given.values() else name for at, name in enumerate(table.header)]
    columns = dict(given)
    for role, names in vocabulary.ROLES.items():
        if role not in given and (found := vocabulary.matching(free, names.split())):
            if len(found) > 1 and role != "name":
                raise _undecided(table, role, ", counting columns from 1 where their names repeat")
            columns[role] = found[0]
    if "sample" not in columns and "name" not in given and _ids_are_samples(table, columns.get("name")):
        columns["sample"] = columns.pop("name")
    if "pos" not in given and ({"start", "end"} <= columns.keys() or given.keys() & {"start", "end"}):
        position = columns.pop("pos", None)
        if position is not None:
            columns.setdefault("start", position)
    elif "pos" in columns:
        columns.pop("start", None)
        columns.pop("end", None)
    return columns


def _ids_are_samples(table: TextTable, column: int | None) -> bool:
    """A column called ID names probes, or, as in SEG, samples."""
    if column is None or key(table.header[column]) != "id":
        return False
    names = [name for name in table.cells(column) if not is_missing(name)]
    return 0 < 5 * len(set(names)) <= len(names)


def _find_array_samples(table: TextTable, plan: Plan) -> None:
    """PennCNV and GenomeStudio put the sample's name in front: `NAME.Log R Ratio`."""
    lrr = {at: match for at, name in enumerate(table.header) if (match := _SAMPLE_LRR.fullmatch(name))}
    baf = {match[1]: at for at, name in enumerate(table.header) if (match := _SAMPLE_BAF.fullmatch(name))}
    if "value" in plan.columns:
        lrr = {at: match for at, match in lrr.items() if at == plan.columns["value"]}
    elif any(key(name) in vocabulary.VALUE_KINDS for name in table.header):
        return
    if len(lrr) == 1 and all(key(match[2]) == "lrr" and match[1] not in baf for match in lrr.values()):
        return  # as likely `corrected_lrr` as a sample's name
    for at, match in lrr.items():
        if match[1] in plan.sample_columns:
            raise _undecided(table, "value", ", counting columns from 1 where their names repeat")
        own_baf = {"baf": baf[match[1]]} if match[1] in baf and "baf" not in plan.columns else {}
        plan.sample_columns[match[1]] = {"value": at} | own_baf
        plan.format, plan.kind, plan.is_array = "PennCNV signal", "log-ratio", True
    if lrr:
        plan.columns.pop("sample", None)


def _find_values(table: TextTable, plan: Plan) -> None:
    """A column with a telling name, else the only numeric one. Several with other names are samples."""
    free = {at: key(name) for at, name in enumerate(table.header) if at not in plan.columns.values()}
    numeric = [at for at in free if is_numeric(table.cells(at))]
    named = [at for at in free if free[at] in vocabulary.VALUE_KINDS]
    named = named or [at for at in numeric if free[at] in vocabulary.VAGUE_VALUES]
    others = [at for at in numeric if not _ANNOTATIONS.fullmatch(free[at]) and free[at] not in vocabulary.KNOWN]
    filled = [at for at in others if any(map(is_number, table.cells(at)))]
    found = named or (filled if len(filled) == 1 else others)
    has_own_names = len({free[at] for at in found}) == len(found) > 0
    if len(found) == 1 and (named or not plan.is_array):
        plan.columns["value"] = found[0]
        _note_value_column(table, plan)
    elif named or plan.is_array or "sample" in plan.columns or not has_own_names:
        choice = f", one of: {listed(table.label(at) for at in found)}" if len(found) > 1 else ""
        raise _undecided(table, "value", choice)
    else:
        plan.sample_columns = {table.header[at]: {"value": at} for at in others}


def _note_value_column(table: TextTable, plan: Plan) -> None:
    name = key(table.header[plan.columns["value"]])
    if plan.kind == "unknown":
        plan.kind = vocabulary.VALUE_KINDS.get(name, "unknown")
    if plan.kind == "count" and plan.format != "GATK":
        plan.kind = "unknown"  # corrected counts keep the name, though they are no longer whole
    plan.marks_no_coverage &= plan.kind == "log-ratio"
