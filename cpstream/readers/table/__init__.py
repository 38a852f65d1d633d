"""Signals in delimited text: bedGraph, mosdepth, CNVkit, GATK, PennCNV, Final Reports and tables of named columns."""

from __future__ import annotations

from dataclasses import replace

from cpstream.readers.runs import as_bins, as_observations
from cpstream.readers.source import Choose, Source
from cpstream.readers.table.columns import plan_alleles, plan_table
from cpstream.readers.table.plan import Plan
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
        dataset = _dataset(table, plan, samples)
        dataset.signals = TableSignals(table, plan, dataset, options)
        if plan.holds_runs:
            return as_observations(dataset, options, source.name)
        return as_bins(dataset, source.name) if plan.bin_width or plan.columns.keys() & {"end", "locus"} else dataset


def read_frequencies(source: Source, options: ReadOptions, choose: Choose) -> Dataset:
    """A table of alleles, with their frequencies as its values."""
    table = TextTable(source)
    plan = plan_alleles(table, options)
    samples = choose(samples_to_read(source, table, plan, ReadOptions(all_samples=True)))
    dataset = _dataset(table, plan, samples)
    dataset.signals = TableSignals(table, plan, dataset, replace(options, samples=tuple(samples)), frequencies=True)
    return dataset


def _dataset(table: TextTable, plan: Plan, samples: list[str]) -> Dataset:
    return Dataset(
        samples=samples,
        kind=plan.kind,
        signals=(),
        lengths=table.lengths,
        choices={"format": plan.format, "columns": plan.describe(table, samples[0])},
        sample_choices={sample: {"columns": plan.describe(table, sample)} for sample in samples},
        skipped=table.skipped,
    )
