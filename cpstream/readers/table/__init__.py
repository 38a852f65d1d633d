"""Signals in delimited text: bedGraph, mosdepth, CNVkit, GATK, PennCNV, Final Reports and tables of named columns."""

from __future__ import annotations

from cpstream.readers.runs import as_bins, as_observations
from cpstream.readers.source import Source
from cpstream.readers.table.columns import plan_table
from cpstream.readers.table.samples import samples_to_read
from cpstream.readers.table.signals import TableSignals
from cpstream.readers.text.layout import TextTable
from cpstream.signals import Dataset, ReadOptions


class TableReader:
    def accepts(self, source: Source) -> bool:
        """The reader of last resort, which explains what is wrong with a file that is no table."""
        return True

    def read(self, source: Source, options: ReadOptions) -> Dataset:
        table = TextTable(source, list((options.columns or {}).values()))
        plan = plan_table(table, options)
        samples = samples_to_read(source, table, plan, options)
        dataset = Dataset(
            samples=samples,
            kind=plan.kind,
            signals=(),
            lengths=table.lengths,
            choices={"format": plan.format, "columns": plan.describe(table, samples)},
            skipped=table.skipped,
        )
        dataset.signals = TableSignals(table, plan, dataset, options)
        if plan.holds_runs:
            return as_observations(dataset, options)
        return as_bins(dataset) if "end" in plan.columns else dataset
