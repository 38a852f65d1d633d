"""A table's rows as signals: placed on the genome, by sample and chromosome."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpstream.assemblies.contigs import canonical, listed
from cpstream.errors import InputError
from cpstream.readers.table import loci, probes
from cpstream.readers.table.counts import allele_counts
from cpstream.readers.table.plan import FALSE, LABELS, NUMBERS, POSITIONS, TRUE, Plan
from cpstream.readers.table.samples import sample_names
from cpstream.readers.text.cells import is_missing
from cpstream.readers.text.layout import TextTable
from cpstream.readers.text.rows import Rows
from cpstream.signals import Dataset, Flags, Floats, Integers, ReadOptions, Signal

log = logging.getLogger("cpstream")
# CNVkit writes about -20 for a bin without reads, and GATK about -30. Such a bin may be a homozygous deletion, so it
# is kept, at a level that is still far below any other.
_NO_COVERAGE = -8.0
_CONVENTIONS = {(0, 0): "0-based, end excluded", (1, 0): "1-based, end included", (0, 1): "0-based, end included"}


class TableSignals:
    def __init__(
        self, table: TextTable, plan: Plan, dataset: Dataset, options: ReadOptions, frequencies: bool = False
    ) -> None:
        """With `frequencies`, the values are allele frequencies."""
        self._frequencies = frequencies
        self._table, self._plan, self._dataset, self._options = table, plan, dataset, options
        by_name = not plan.columns.keys() & {"chrom", "locus"}
        self._probes = probes.ProbeTable(options.positions) if options.positions and by_name else None
        self._columns = plan.columns | ({"chrom": probes.CHROM, "pos": probes.POSITION} if self._probes else {})
        if "locus" in plan.columns:
            spans = loci.holds_spans(table, plan.columns["locus"])
            self._columns |= {"start": loci.START, "end": loci.END} if spans else {"pos": loci.START}
            self._columns["chrom"] = loci.CHROM
        self._unit = options.position_unit if options.position_unit != 1 else plan.unit
        self._reach: dict[str, int] = {}
        self._shifts = None if plan.one_based is None else (int(plan.one_based), 0)  # off the start, onto the end

    def __iter__(self) -> Iterator[Signal]:
        for samples, rows in self._by_sample():
            if len(rows := self._placed(self._unmarked(rows))):
                yield from self._signals(samples, rows)
        self._doubt_unit()
        if self._probes and not self._probes.placed:
            raise InputError(
                f"{self._options.positions} lists none of the probes of {self._table.name}; "
                "give --positions the table of the same array"
            )

    def _by_sample(self) -> Iterator[tuple[list[str], Rows]]:
        plan, chosen = self._plan, self._dataset.samples
        labels, positions, values = (
            list(dict.fromkeys(at for name in chosen for role, at in plan.columns_for(name).items() if role in roles))
            for roles in (LABELS, POSITIONS, NUMBERS)
        )
        if self._unit != 1:
            positions, values = [], positions + values
        blocks = self._table.rows(labels, positions, values, threads=self._options.threads)
        if "sample" not in plan.columns:
            yield from ((chosen, rows) for rows in blocks)
            return
        column, seen = plan.columns["sample"], {}
        for rows in blocks:
            for name, members in rows.labels[column].groups():
                seen[name] = True
                if name in chosen or (not name and len(seen) == 1 and not any(self._table.cells(column))):
                    yield [name or chosen[0]], rows.take(members)
                elif not name:
                    rows.take(members).refuse(np.array([True]), "the sample's name is missing; fill it in")
                elif not self._options.samples:
                    known = list(dict.fromkeys([*seen, *sample_names(itertools.chain([rows], blocks), column)]))
                    raise InputError(
                        f"{rows.file} holds {len(known)} samples; "
                        f"give --all-samples, or --sample one of: {listed(known, 30)}"
                    )
        for name in chosen:
            if name not in seen and "" not in seen:
                raise InputError(f"{self._table.name} has no sample '{name}'; give --sample one of: {listed(seen, 30)}")

    def _unmarked(self, rows: Rows) -> Rows:
        for role, words in (("good", FALSE), ("bad", TRUE)):
            if role in self._columns:
                marks = rows.labels[self._columns[role]]
                marked = marks.among(name.lower() in words for name in marks.names)
                rows = rows.without(marked, "rows that the file marks as bad", self._dataset.skipped)
        return rows

    def _placed(self, rows: Rows) -> Rows:
        """The rows that have a place on the genome."""
        columns, skipped = self._columns, self._dataset.skipped
        if self._probes:
            rows = self._probes.place(rows, columns["name"], skipped)
        if "locus" in columns:
            rows = loci.split_loci(rows, columns["locus"])
        chroms = rows.labels[columns["chrom"]]
        unplaced = chroms.among(is_missing(name) or name == "---" for name in chroms.names)
        for role in ("pos", "start", "end"):
            if role in columns:
                unplaced |= np.isnan(rows.numbers[columns[role]])
        if "pos" in columns:  # arrays put unmapped probes at chromosome 0, position 0
            zeros = chroms.among(name in ("0", "chr0") for name in chroms.names), rows.numbers[columns["pos"]] == 0
            unplaced |= zeros[0] | zeros[1] if self._plan.is_array else zeros[0] & zeros[1]
        return rows.without(unplaced, "rows without a position", skipped)

    def _signals(self, samples: list[str], rows: Rows) -> Iterator[Signal]:
        start, end = self._coordinates(rows)
        groups = [(_whole(chrom), members) for chrom, members in rows.labels[self._columns["chrom"]].groups()]
        for chrom, members in groups:
            self._reach[canonical(chrom)] = max(self._reach.get(canonical(chrom), 0), int(end[members].max()))
        no_alleles = probes.lacks_alleles(rows, self._columns["name"]) if "name" in self._columns else False
        for sample in samples:
            columns = self._plan.columns_for(sample)
            baf, reads = allele_counts(rows, columns)
            values, weights = self._values(rows, columns, reads)
            if baf is None and "baf" in columns:
                baf = _baf(rows, columns["baf"], no_alleles)
            if self._frequencies:
                values = np.where(no_alleles, np.nan, values) if baf is None else baf
            every = Signal(sample=sample, chrom="", start=start, end=end, values=values, weights=weights)
            every = replace(every, baf=baf, allele_depth=reads)
            for chrom, members in groups:
                yield replace(every, chrom=chrom).take(members)

    def _coordinates(self, rows: Rows) -> tuple[Integers, Integers]:
        unit, choices = self._unit, self._dataset.choices
        if width := self._plan.bin_width:
            choices["coordinates"] = f"starts of bins of {width:,} bp"
            given = rows.positions(self._columns["pos"])
            rows.refuse(
                given % width > 1,
                f"{{}} starts no bin of {width:,} bp, as the first rows do; add a column of ends",
                given,
            )
            start = given // width * width
            return start, start + width
        if "pos" in self._columns:
            choices["coordinates"] = "1-based positions" + (f", in units of {unit:,} bp" if unit > 1 else "")
            end = np.maximum(rows.positions(self._columns["pos"], unit), 1)
            return end - 1, end
        start, end = (rows.positions(self._columns[role], unit) for role in ("start", "end"))
        remedy = "correct the row, or name the right columns with --column ROLE=NAME"
        rows.refuse(end < start, f"the end {{}} lies before the start; {remedy}", end)
        self._shifts = self._shifts or _convention(start, end)
        choices["coordinates"] = _CONVENTIONS[self._shifts]
        start, end = np.maximum(start - self._shifts[0], 0), end + self._shifts[1]
        rows.refuse(end == start, f"the row starts and ends at {{}}, so it covers no base; {remedy}", end)
        if self._plan.is_array and "locus" in self._columns:
            start = (start + end) // 2
            return start, start + 1
        return start, end

    def _values(self, rows: Rows, columns: dict[str, int], reads: Floats | None) -> tuple[Floats, Floats | None]:
        values = rows.numbers[columns["value"]] if "value" in columns else reads
        assert values is not None
        if self._plan.to_log2 != 1:
            self._dataset.choices["log-ratios"] = f"to base {2**self._plan.to_log2:.3g}, converted to base 2"
            values = values * self._plan.to_log2
        if self._plan.missing is not None:
            values = np.where(values == self._plan.missing, np.nan, values)
        if self._plan.marks_no_coverage and (values < _NO_COVERAGE).any():
            self._dataset.choices["bins without reads"] = f"log-ratios below {_NO_COVERAGE:g} raised to that"
            values = np.maximum(values, _NO_COVERAGE)
        if "weight" not in columns:
            return values, None
        weights = rows.numbers[columns["weight"]]
        rows.refuse(weights < 0, "the weight {} is negative; correct the row", weights)
        return values, weights

    def _doubt_unit(self) -> None:
        is_human = all(str(number) in self._reach for number in range(1, 23))
        if is_human and self._unit == 1 and 200_000 < max(self._reach.values()) < 300_000:
            log.warning("%s: the positions look like kilobases; if so, give --position-unit 1000", self._table.name)


def _whole(chrom: str) -> str:
    """pandas writes 1.0 for chromosome 1 once the column has a gap."""
    return chrom[:-2] if chrom.endswith(".0") and chrom[:-2].isdecimal() else chrom


def _baf(rows: Rows, column: int, no_alleles: Flags | bool) -> Floats:
    baf = rows.numbers[column]
    rows.refuse((baf > 2) & (baf <= 100), "the BAF {} is above 1; write fractions, not percentages", baf)
    # Some pipelines leave frequencies unclipped; PennCNV-Affy writes 2 where there is none.
    return np.where(no_alleles | (baf < -0.5) | (baf > 1.5), np.nan, np.clip(baf, 0, 1))


def _convention(start: Integers, end: Integers) -> tuple[int, int]:
    """What to take off the starts and add to the ends. BED's convention holds unless the rows show another."""
    width = end - start
    if (width == 0).mean() > 0.5:
        return 1, 0
    wide = width > 1
    if 3 * np.count_nonzero(wide[:-1] & (end[:-1] == start[1:])) > 2 * len(start) and not (start % 10 == 1).any():
        return 0, 0  # the usual case, which the searches below would only confirm
    meeting, following = (int(np.isin(end[wide] + step, start).sum()) for step in (0, 1))
    if following > max(2 * meeting, wide.sum() / 4):
        on_zero = (start % (width + 1) == 0).mean() > 0.5 or start.min() == 0
        return (0, 1) if on_zero else (1, 0)
    return (1, 0) if ((start % 10 == 1) & (end % 10 == 0)).mean() > 0.9 else (0, 0)
