"""Decides what each column of a table means, and which tool's format it is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise

from cpstream.errors import InputError, UsageError
from cpstream.readers.table import loci, values
from cpstream.readers.table.plan import BY_NUMBER, FALSE, POSITIONS, ROLES, TRUE, Plan, undecided
from cpstream.readers.text import vocabulary
from cpstream.readers.text.cells import is_missing, is_number, key, shown, whole_number
from cpstream.readers.text.layout import TextTable
from cpstream.signals import ReadOptions

_FEWEST_STEPS, _FINEST_STEP = 20, 10  # to tell bins from probes, and from bases


def plan_table(table: TextTable, options: ReadOptions) -> Plan:
    given = _given_columns(table, options.columns or {})
    _check_rows(table)
    plan = _named_plan(table, given, options) if table.header else _bare_plan(table, given)
    holds_starts = "pos" not in given and _holds_starts(table, plan)
    _settle_place(table, plan, by_name=bool(options.positions))
    columns = plan.columns
    if not plan.sample_columns and "value" not in columns and not columns.keys() >= {"ref", "alt"}:
        values.find_values(table, plan)
    if plan.format == "table" and "end" in columns:
        is_bed_graph = columns.keys() == {"chrom", "start", "end", "value"} and table.width == len(columns)
        plan.holds_runs = is_bed_graph and not plan.sample_columns
    elif plan.format == "table" and plan.kind != "log-ratio":  # perhaps every base, as from samtools depth -H
        roles = set(columns).union(*plan.sample_columns.values())
        plan.holds_runs = roles <= {"chrom", "pos", "locus", "value"} and not _locus_has_spans(table, plan)
    values.note_lists(table, plan)
    if "value" not in given:
        values.doubt_raw(table, plan)
    if options.all_samples and not given:
        values.doubt_unread(table, plan)
    if holds_starts and "pos" in columns and options.position_unit == plan.unit == 1:
        plan.bin_width = _regular_step(table, plan)
        plan.holds_runs &= not plan.bin_width
    return plan


def plan_alleles(table: TextTable, options: ReadOptions) -> Plan:
    """For a file of `--alleles`, whose frequencies get the role `value`."""
    _check_rows(table)
    if not table.header and (table.width > 4 or (table.width == 4 and not _looks_like_bed(table))):
        raise InputError(
            f"{table.name}: cannot tell what its columns hold, since {table.describe()}; "
            "add a header such as: chrom pos ref_count alt_count"
        )
    if table.header:
        plan = Plan("table", _guess_roles(table, {}), one_based=bool(table.sam_lines) or None, is_array=True)
    else:
        plan = _bare_plan(table, {})
    _settle_place(table, plan, by_name=bool(options.positions) and "chrom" not in plan.columns)
    if table.header:
        values.find_alleles(table, plan)
    values.note_lists(table, plan)
    return plan


def _check_rows(table: TextTable) -> None:
    if not table.preview:
        raise InputError(f"{table.name} has no rows of data; check the step that wrote it")
    if " numsnp=" in " ".join(table.preview[0]):
        raise _not_a_signal(table)
    if table.width < 2:
        raise InputError(
            f"{table.name} is no table of positions and values, nor BAM, CRAM, SAM, VCF, BCF, BigWig or wiggle; "
            f"its first row is {shown(table.preview[0][0])}"
        )


def _settle_place(table: TextTable, plan: Plan, *, by_name: bool) -> None:
    """Leave one way to place a row: by its name, its locus, its position, or its start and end."""
    columns = plan.columns
    if not by_name and "locus" not in columns and not ("chrom" in columns and columns.keys() & set(POSITIONS)):
        found = [at for at in range(table.width) if loci.holds_loci(table, at)]
        if len(found) > 1 and len({tuple(table.cells(at)) for at in found}) > 1:
            raise undecided(table, "locus")
        if found:
            columns["locus"] = found[0]
    if by_name or "locus" in columns:
        needed = ["name"] if by_name else []
        for role in ("chrom", *POSITIONS, *(["locus"] if by_name else [])):
            columns.pop(role, None)
    else:
        if "end" not in columns and "start" in columns:
            columns["pos"] = columns.pop("start")
        needed = ["chrom", "start" if "end" in columns else "pos"]
    if not by_name and not plan.is_array and "baf" not in columns:
        columns.pop("name", None)
    if table.header and (at := columns.get("pos", columns.get("start"))) is not None:
        plan.unit = vocabulary.unit_of(table.header[at])
    for role in needed:
        if role not in columns:
            has_names = vocabulary.column_of(table.header, "name") is not None
            raise undecided(table, role, ", or a table of probe positions with --positions FILE" * has_names)


def _locus_has_spans(table: TextTable, plan: Plan) -> bool:
    return "locus" in plan.columns and loci.holds_spans(table, plan.columns["locus"])


def _holds_starts(table: TextTable, plan: Plan) -> bool:
    """Whether a lone position may start a bin: by its name, as in COBALT, or since no 1-based position is 0."""
    if plan.is_array:
        return False
    if table.header:
        return "start" in plan.columns or "tumorGCRatio" in table.header
    return table.cells(1)[:1] == ["0"]


def _regular_step(table: TextTable, plan: Plan) -> int | None:
    starts = [whole_number(cell) for cell in table.cells(plan.columns["pos"])]
    steps = [after - before for before, after in pairwise(starts) if after > before]
    if len(steps) < _FEWEST_STEPS or (step := min(steps)) < _FINEST_STEP or 2 * steps.count(step) < len(steps):
        return None
    return int(step) if {start % step for start in starts} in ({0}, {1}) else None


def _not_a_signal(table: TextTable) -> InputError:
    return InputError(f"{table.name} holds segments, not a signal; give it to --breakpoints, and a signal as the input")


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
    if ("ref" in columns) != ("alt" in columns):
        raise UsageError("--column: give both ref and alt, the columns of each allele's reads")
    return columns


def _bare_plan(table: TextTable, given: dict[str, int]) -> Plan:
    """With no header, the number of columns tells the format."""
    if "locus" in given or (not given.keys() & set(POSITIONS) and table.width == 2 and loci.holds_loci(table, 0)):
        plan = Plan("table without a header", {"locus": 0} | ({"value": 1} if table.width == 2 else {}))
    elif "pos" in given or (table.width == 3 and "end" not in given):
        if not given and _looks_like_bed(table):
            raise InputError(
                f"{table.name} looks like a BED file of regions, with no values; "
                "if its third column is the signal, give --column value=3"
            )
        columns = {"chrom": 0, "pos": 1} | ({"value": 2} if table.width == 3 else {})
        plan = Plan("table without a header", columns, holds_runs=True)
    else:
        plan = Plan("bedGraph", {"chrom": 0, "start": 1, "end": 2} if table.width > 3 else {}, holds_runs=True)
        if table.width > 3 and not given.keys() & set(POSITIONS) and _lacks_ends(table):
            raise undecided(table, "value", " and --column pos=2, since its third column holds no ends")
        from_mosdepth = ".regions.bed" in table.name
        if table.width == 4:
            plan.columns["value"] = 3
        if table.width == 5 and "value" not in given and (from_mosdepth or not any(map(is_number, table.cells(3)))):
            plan.columns["value"], from_mosdepth = 4, True
        if from_mosdepth:
            plan.format, plan.holds_runs = "mosdepth regions", False
            plan.kind = "depth" if ".regions.bed" in table.name else "unknown"
    plan.columns = {role: at for role, at in plan.columns.items() if at not in given.values()} | given
    if "value" not in plan.columns and not given.keys() >= {"ref", "alt"}:
        raise undecided(table, "value")
    plan.holds_runs &= not given.keys() & {"baf", "ref", "alt", "weight", "sample"}
    return plan


def _lacks_ends(table: TextTable) -> bool:
    pairs = [(whole_number(row[1]), whole_number(row[2])) for row in table.preview if len(row) > 2]
    return 2 * sum(start >= 0 and not end >= start for start, end in pairs) > len(pairs) > 2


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
    elif {"systematicname", "logratio"} <= set(keys):
        plan.columns.setdefault("value", keys.index("logratio"))
        plan.format, plan.is_array, plan.one_based = "Agilent Feature Extraction", True, True
        if "chrom" not in plan.columns:
            plan.columns.setdefault("locus", keys.index("systematicname"))
        if plan.columns["value"] == keys.index("logratio"):
            plan.to_log2 = math.log2(10)
    elif {"reads", "corgc"} <= set(keys) and "value" not in given:
        plan.columns["value"] = keys.index("cormap" if "cormap" in keys else "corgc")
        plan.format, plan.kind = "HMMcopy", "depth"
    elif table.final_report or "snpname" in keys:
        plan.format, plan.is_array = "Illumina Final Report", True
    values.find_array_samples(table, plan, options.samples)
    if "value" in plan.columns:
        values.note_value_column(table, plan)
    plan.is_array |= bool(options.positions) or "logrratio" in keys
    return plan


def _holds_segments(keys: list[str]) -> bool:
    telling = {*vocabulary.SEGMENT_VALUES, *vocabulary.SEGMENT_FITS}
    return not telling.isdisjoint(keys) or {"gene", "log2", "probes"} <= set(keys)


def _guess_roles(table: TextTable, given: dict[str, int]) -> dict[str, int]:
    free = ["" if at in given.values() else name for at, name in enumerate(table.header)]
    columns = dict(given)
    for role, names in vocabulary.ROLES.items():
        if role not in given and (found := vocabulary.matching(free, names.split())):
            if len(found) > 1 and role != "name":
                raise undecided(table, role, BY_NUMBER)
            columns[role] = found[0]
    for role, names in vocabulary.MARKS.items():
        for at in vocabulary.matching(free, names.split())[:1]:
            if all(is_missing(cell) or cell.lower() in TRUE + FALSE for cell in table.cells(at)):
                columns[role] = at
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
