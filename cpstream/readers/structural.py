"""The gains and losses of one sample in a VCF or BCF of structural variants."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator

from cpstream.errors import InputError
from cpstream.readers.source import Source
from cpstream.readers.text.decode import head_text, read_lines
from cpstream.runtime.limits import MAX_POSITION

_CHANGES_COPIES = re.compile(r"(DEL|DUP|CNV|GAIN|LOSS|AMP|CN\d+|LOH|CNLOH)(:.*)?")
_SMALLEST = 50  # bases; shorter deletions count as indels
_FIXED_COLUMNS = 8
_Span = tuple[str, int, int]


def is_vcf(source: Source) -> bool:
    return source.head.startswith(b"BCF\x02") or head_text(source).lstrip().startswith("##fileformat=VCF")


def read_calls(source: Source, pick: Callable[[list[str]], str]) -> tuple[list[_Span], Counter[str]]:
    """0-based, half-open spans, and the records left out. `pick` chooses among the file's samples."""
    spans: list[_Span] = []
    skipped: Counter[str] = Counter()
    header: list[str] = []
    column = None
    for place, text in _records(source):
        cells = text.rstrip().split("\t")
        if text.startswith("#CHROM"):
            header, samples = cells, cells[_FIXED_COLUMNS + 1 :]
            column = _FIXED_COLUMNS + 1 + samples.index(pick(samples)) if samples else None
        elif text.strip() and not text.startswith("#"):
            if len(cells) < max(len(header), _FIXED_COLUMNS) or not header:
                raise InputError(
                    f"{source.name}, {place}: the record does not fit the #CHROM line; copy the file again"
                )
            genotype = (
                dict(zip(cells[_FIXED_COLUMNS].split(":"), cells[column].split(":"), strict=False)) if column else {}
            )
            try:
                found = _span(cells, genotype, alone=len(header) <= _FIXED_COLUMNS + 2)
            except ValueError:
                raise InputError(
                    f"{source.name}, {place}: POS, END or SVLEN is not valid; correct the record"
                ) from None
            if isinstance(found, str):
                skipped[found] += 1
            else:
                spans.append(found)
    return spans, skipped


def _span(cells: list[str], genotype: dict[str, str], *, alone: bool) -> _Span | str:
    """The record's span, or the reason to leave it out."""
    chrom, position, _, reference, alternatives, _, filters, annotations = cells[:_FIXED_COLUMNS]
    info = dict(item.partition("=")[::2] for item in annotations.split(";"))
    alleles = alternatives.split(",")
    carried = _carried(genotype, len(alleles), alone=alone)
    if not carried or alternatives == ".":
        return "variants that the sample does not carry"
    index = next((index for index in carried if _changes_copies(reference, alleles[index], info)), None)
    if index is None:
        return "variants that are not gains or losses"
    if filters not in (".", "PASS"):
        return "variants that failed a filter"
    start = int(position)  # POS is the base before the event
    lengths = info.get("SVLEN", ".").split(",")
    length = lengths[min(index, len(lengths) - 1)]
    if info.get("END", ".") != ".":
        end = int(info["END"])
    elif length != ".":
        end = start + abs(int(length))
    elif len(reference) > 1:
        end = start + len(reference) - 1
    else:
        return "variants without an end"
    if not 0 <= start <= end <= MAX_POSITION:
        raise ValueError
    return chrom, start, end


def _carried(genotype: dict[str, str], alleles: int, *, alone: bool) -> list[int]:
    """Indices into ALT. Without a called genotype the copy number decides, else being the file's only sample."""
    if called := [int(allele) for allele in re.findall(r"\d+", genotype.get("GT", ""))]:
        return [allele - 1 for allele in called if 0 < allele <= alleles]
    copies = genotype.get("CN", ".")
    differs = copies not in ("2", "2.0") if copies != "." else alone or "GT" not in genotype
    return list(range(alleles)) if differs else []


def _changes_copies(reference: str, allele: str, info: dict[str, str]) -> bool:
    if allele.startswith("<"):
        return _CHANGES_COPIES.fullmatch(allele.strip("<>")) is not None
    if not allele.isalpha():  # a breakend
        return False
    return len(reference) - len(allele) >= _SMALLEST or _CHANGES_COPIES.fullmatch(info.get("SVTYPE", "")) is not None


def _records(source: Source) -> Iterator[tuple[str, str]]:
    """VCF lines, each with its place."""
    if not source.head.startswith(b"BCF"):
        yield from ((f"line {line}", text) for line, text in read_lines(source))
        return
    import pysam

    verbosity = pysam.set_verbosity(0)
    try:
        with tempfile.NamedTemporaryFile() as copy:
            if source.path is None:
                shutil.copyfileobj(source.open(), copy)
                copy.flush()
            with pysam.VariantFile(str(source.path or copy.name)) as file:
                yield "header", str(file.header).splitlines()[-1]
                yield from ((f"record {number}", str(record)) for number, record in enumerate(file, 1))
    except (OSError, ValueError) as error:
        raise InputError(f"{source.name} is a truncated or corrupt BCF file; copy it again") from error
    finally:
        pysam.set_verbosity(verbosity)
