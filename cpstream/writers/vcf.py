"""VCF 4.2: gains, losses and copy-neutral LOH, with the breakpoints' intervals as CIPOS and CIEND."""

from __future__ import annotations

import errno
import math
from pathlib import Path
from urllib.parse import quote

from cpstream._version import __version__
from cpstream.events.filters import FILTERS
from cpstream.results import Breakpoint, Event, Result, RunInfo
from cpstream.writers.base import Writer
from cpstream.writers.events import gene_names
from cpstream.writers.names import BreakpointNames, one_line

_TBI_LIMIT = 2**29
_MAX_QUALITY = 99
_ALLELES = {"DEL": "DEL", "DUP": "DUP", "LOH": "CNV:LOH"}
_PLAIN_IN_INFO = "!#$&'()*+/:<>?@[]^{|}~"  # the rest is percent-encoded

_DEFINITIONS = """\
##ALT=<ID=DEL,Description="Loss">
##ALT=<ID=DUP,Description="Gain">
##ALT=<ID=CNV:LOH,Description="Allelic imbalance without a change in copy number">
##FILTER=<ID=PASS,Description="All filters passed">
{filters}##INFO=<ID=IMPRECISE,Number=0,Type=Flag,Description="The ends are uncertain">
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="Kind of variant">
##INFO=<ID=END,Number=1,Type=Integer,Description="Last base of the variant">
##INFO=<ID=SVLEN,Number=.,Type=Integer,Description="END minus POS, negative for a loss">
##INFO=<ID=CIPOS,Number=2,Type=Integer,Description="{level:g}% interval around POS; 0,0 where the data begin">
##INFO=<ID=CIEND,Number=2,Type=Integer,Description="{level:g}% interval around END; 0,0 where the data end">
##INFO=<ID=BREAKPOINTS,Number=2,Type=String,Description="Names of the left and right breakpoints">
##INFO=<ID=LOG2RATIO,Number=1,Type=Float,Description="Log2 ratio of the event, against what is expected there">
##INFO=<ID=OBSERVATIONS,Number=1,Type=Integer,Description="Probes or bins in the event">
##INFO=<ID=EVIDENCE,Number=1,Type=Float,Description="Probability that this stretch is changed">
##INFO=<ID=GENES,Number=.,Type=String,Description="Genes that the event more likely than not touches">
##INFO=<ID=ISCN,Number=1,Type=String,Description="The event in ISCN notation">
##INFO=<ID=NOTE,Number=.,Type=String,Description="Remarks">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=CN,Number=1,Type=Integer,Description="Copies in the cells that carry the event">
##FORMAT=<ID=CNP,Number=1,Type=Float,Description="Probability of that number of copies">
##FORMAT=<ID=CF,Number=1,Type=Float,Description="Fraction of the sample's cells that carry the event">
"""


class VcfWriter(Writer):
    suffix = ".vcf.gz"

    @classmethod
    def files(cls, run: RunInfo) -> list[str]:
        name = run.stem + cls.suffix
        return [name, name + (".csi" if _needs_csi(run) else ".tbi")]

    def __init__(self, folder: Path, run: RunInfo) -> None:
        super().__init__(folder, run)
        self._names = BreakpointNames()
        self._plain = folder / f".{run.stem}.vcf"
        self._plain.write_text(_header(run), encoding="utf-8")

    def write(self, result: Result) -> None:
        names = self._names.assign(result)
        if result.events:
            contig = _contig(result.chrom)
            with self._plain.open("a", encoding="utf-8") as file:
                file.writelines(_record(contig, event, result, names) for event in result.events)

    def close(self) -> None:
        import pysam

        verbosity = pysam.set_verbosity(0)
        try:
            pysam.tabix_compress(str(self._plain), str(self.path), force=True)
            pysam.tabix_index(str(self.path), preset="vcf", force=True, csi=_needs_csi(self.run))
        except OSError as error:  # pysam drops the cause
            raise OSError(errno.EIO, "the VCF could not be compressed and indexed", str(self.path)) from error
        finally:
            pysam.set_verbosity(verbosity)
        self._plain.unlink()


def _needs_csi(run: RunInfo) -> bool:
    return max(run.lengths.values(), default=0) >= _TBI_LIMIT


def _header(run: RunInfo) -> str:
    contigs = "".join(f"##contig=<ID={_contig(name)},length={length}>\n" for name, length in run.lengths.items())
    filters = "".join(f'##FILTER=<ID={name},Description="{meaning}">\n' for name, meaning in FILTERS.items())
    definitions = _DEFINITIONS.format(filters=filters, level=100 * run.level)
    sample = one_line(run.sample).strip() or run.stem
    return (
        f"##fileformat=VCFv4.2\n##source=cpstream {__version__}\n{contigs}{definitions}"
        f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{sample}\n"
    )


def _contig(name: str) -> str:
    """The name, with what VCF forbids there percent-encoded."""
    return quote(name[:1], safe="!$%&+/:;?@^|") + quote(name[1:], safe="!#$%&*+/:;=?@^|")


def _record(contig: str, event: Event, result: Result, names: dict[int, str]) -> str:
    position = max(event.start, 1)
    end = max(event.end, position)
    left, right = (None if k is None else result.breakpoints[k] for k in (event.left, event.right))
    allele = _ALLELES[event.type]
    info = (
        f"{'' if left and right and left.exact and right.exact else 'IMPRECISE;'}SVTYPE={allele[:3]};END={end}"
        f";SVLEN={position - end if allele == 'DEL' else end - position}"
        f";CIPOS={_offsets(left, position)};CIEND={_offsets(right, end)}"
        f";BREAKPOINTS={'.' if event.left is None else names[event.left]},"
        f"{'.' if event.right is None else names[event.right]}"
        f";LOG2RATIO={event.log2_ratio:.4g};OBSERVATIONS={event.observations};EVIDENCE={event.evidence:.6g}"
    )
    for key, texts in (
        ("GENES", gene_names(event)),
        ("ISCN", [event.iscn] if event.iscn else []),
        ("NOTE", event.notes),
    ):
        if texts:
            info += f";{key}={','.join(quote(text, safe=_PLAIN_IN_INFO) for text in texts)}"
    copies = "." if event.copies is None else event.copies
    sample = f"{_genotype(event)}:{copies}:{_number(event.copies_probability)}:{_number(event.cell_fraction)}"
    verdict = f"{_quality(event.evidence)}\t{event.filter}"
    return f"{contig}\t{position}\t{event.name}\tN\t<{allele}>\t{verdict}\t{info}\tGT:CN:CNP:CF\t{sample}\n"


def _genotype(event: Event) -> str:
    """Of the cells that carry the event. Depth cannot say how two or more extra copies are shared out."""
    if event.expected_copies < 2:
        return "1"
    if event.copies is None or event.expected_copies > 2:
        return "./1"
    return "1/1" if event.copies == 0 or event.type == "LOH" else "0/1" if event.copies in (1, 3) else "./1"


def _number(value: float | None) -> str:
    return "." if value is None else f"{value:.4g}"


def _offsets(point: Breakpoint | None, position: int) -> str:
    return f"{min(point.start - position, 0)},{max(point.end - position, 0)}" if point else "0,0"


def _quality(evidence: float) -> int:
    return min(round(-10 * math.log10(1 - evidence)), _MAX_QUALITY) if evidence < 1 else _MAX_QUALITY
