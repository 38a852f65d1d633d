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
_REPEAT = "<CNV:TR"  # varies in length, by too little for depth to show
NO_COPIES = "variants that are not gains or losses"
_PASSED = (".", "PASS")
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
            column = _FIXED_COLUMNS + 1 + samples.index(chosen) if (chosen := pick(samples)) else None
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
                spans += found
    return spans, skipped


def _span(cells: list[str], genotype: dict[str, str], *, alone: bool) -> list[_Span] | str:
    """The spans of the alleles that the sample carries, or the reason to leave it out."""
    chrom, position, _, reference, alternatives, _, filters, annotations = cells[:_FIXED_COLUMNS]
    info = dict(item.partition("=")[::2] for item in annotations.split(";"))
    alleles = alternatives.split(",")
    carried = _carried(genotype, len(alleles), alone=alone)
    if not carried or alternatives == ".":
        return "variants that the sample does not carry"
    carried = [index for index in dict.fromkeys(carried) if _changes_copies(reference, alleles[index], info)]
    if not carried:
        return "tandem repeats" if _REPEAT in alternatives else NO_COPIES
    if filters not in _PASSED or genotype.get("FT", ".") not in _PASSED:
        return "variants that failed a filter"
    start = int(position)  # POS is the base before the event
    ends = [end for index in carried if (end := _end(start, reference, alleles, index, info)) is not None]
    if not all(0 <= start <= end <= MAX_POSITION for end in ends):
        raise ValueError
    return [(chrom, start, end) for end in ends] or "variants without an end"


def _end(start: int, reference: str, alleles: list[str], index: int, info: dict[str, str]) -> int | None:
    """END is that of the longest allele, so among several each one's own SVLEN goes first."""
    lengths = info.get("SVLEN", ".").split(",")
    length = lengths[min(index, len(lengths) - 1)]
    if info.get("END", ".") != "." and (length == "." or not len(lengths) == len(alleles) > 1):
        return int(info["END"])
    if length != ".":
        return start + abs(int(length))
    return start + len(reference) - 1 if len(reference) > 1 else None


def _carried(genotype: dict[str, str], alleles: int, *, alone: bool) -> list[int]:
    """Indices into ALT. Without a called genotype the copy number decides, else being the file's only sample."""
    if called := [int(allele) for allele in re.findall(r"\d+", genotype.get("GT", ""))]:
        return [allele - 1 for allele in called if 0 < allele <= alleles]
    copies = genotype.get("CN", ".")
    differs = copies not in ("2", "2.0") if copies != "." else alone or "GT" not in genotype
    return list(range(alleles)) if differs else []


def _changes_copies(reference: str, allele: str, info: dict[str, str]) -> bool:
    if allele.startswith("<"):
        return _CHANGES_COPIES.fullmatch(allele.strip("<>")) is not None and not allele.startswith(_REPEAT)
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
