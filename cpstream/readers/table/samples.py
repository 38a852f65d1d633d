"""Which samples a table holds: named in its header, side by side, or one after another."""

from __future__ import annotations

from collections.abc import Iterable

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError
from cpstream.readers.source import Source, choose_samples
from cpstream.readers.table.plan import NUMBERS, POSITIONS, Plan
from cpstream.readers.text.layout import TextTable
from cpstream.readers.text.rows import Rows
from cpstream.signals import ReadOptions


def samples_to_read(source: Source, table: TextTable, plan: Plan, options: ReadOptions) -> list[str]:
    """With a column of sample names, the choice is checked only as the rows are read."""
    if "sample" not in plan.columns or plan.sample_columns:
        known = list(plan.sample_columns) or ([table.sam_sample] if table.sam_sample else [])
        if len(known) > 1 and not (plan.is_array or options.samples or options.all_samples):
            raise InputError(
                f"{source.name} has {len(known)} columns of values: {listed(known, 30)}; "
                "choose one with --column value=NAME, or if they are samples, with --sample NAME or --all-samples"
            )
        return choose_samples(source, known, options)
    column = plan.columns["sample"]
    if options.samples:
        return list(options.samples)
    if not options.all_samples:
        return [next(filter(None, table.cells(column)), source.stem)]
    if source.path is None:
        raise InputError(f"{source.name}: finding all samples takes two passes; save it to a file, or give --sample")
    again = TextTable(source, list((options.columns or {}).values()))
    # Reading a column of numbers too lets repeated header lines be told from rows.
    numbers = [at for role, at in plan.columns.items() if role in NUMBERS + POSITIONS]
    names = sample_names(again.rows([column], [], numbers[-1:]), column)
    return [name for name in names if name] or [source.stem]


def sample_names(blocks: Iterable[Rows], column: int) -> list[str]:
    return list(dict.fromkeys(name for rows in blocks for name, _ in rows.labels[column].groups()))
