"""VCF 4.2: gains, losses and copy-neutral LOH, with the breakpoints' intervals as CIPOS and CIEND."""

from __future__ import annotations

import errno
import math
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from cpstream._version import __version__
from cpstream.results import Breakpoint, Result, RunInfo, Segment
from cpstream.writers.base import Writer
from cpstream.writers.intervals import WEAK_EVIDENCE
from cpstream.writers.names import BreakpointNames, one_line

_TBI_LIMIT = 2**29
_MAX_QUALITY = 99
_ALLELES = {"loss": "DEL", "gain": "DUP", "loh": "CNV:LOH"}

_DEFINITIONS = """\
##ALT=<ID=DEL,Description="Loss">
##ALT=<ID=DUP,Description="Gain">
##ALT=<ID=CNV:LOH,Description="Allelic imbalance without a change in copy number">
##FILTER=<ID=PASS,Description="All filters passed">
##FILTER=<ID=WeakEvidence,Description="A breakpoint exists with a probability below {weak:g}">
##INFO=<ID=IMPRECISE,Number=0,Type=Flag,Description="The ends are uncertain">
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="Kind of variant">
##INFO=<ID=END,Number=1,Type=Integer,Description="Last base of the variant">
##INFO=<ID=SVLEN,Number=.,Type=Integer,Description="END minus POS, negative for a loss">
##INFO=<ID=CIPOS,Number=2,Type=Integer,Description="{level:g}% interval around POS; 0,0 where the data begin">
##INFO=<ID=CIEND,Number=2,Type=Integer,Description="{level:g}% interval around END; 0,0 where the data end">
##INFO=<ID=BREAKPOINTS,Number=2,Type=String,Description="Names of the left and right breakpoints">
##INFO=<ID=LOG2RATIO,Number=1,Type=Float,Description="Log2 ratio of the segment">
##INFO=<ID=OBSERVATIONS,Number=1,Type=Integer,Description="Probes or bins in the segment">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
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
        records = sorted(_records(result, self._names.assign(result)))
        if records:
            with self._plain.open("a", encoding="utf-8") as file:
                file.writelines(line for _, line in records)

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
    definitions = _DEFINITIONS.format(weak=WEAK_EVIDENCE, level=100 * run.level)
    sample = one_line(run.sample).strip() or run.stem
    return (
        f"##fileformat=VCFv4.2\n##source=cpstream {__version__}\n{contigs}{definitions}"
        f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{sample}\n"
    )


def _contig(name: str) -> str:
    """The name, with what VCF forbids there percent-encoded."""
    return quote(name[:1], safe="!$%&+/:;?@^|") + quote(name[1:], safe="!#$%&*+/:;=?@^|")


def _records(result: Result, names: dict[int, str]) -> Iterator[tuple[int, str]]:
    """Each called segment's POS and line."""
    sides = [None, *result.breakpoints, None]
    for k, segment in enumerate(result.segments):
        if segment.call == "neutral":
            continue
        left, right = sides[k], sides[k + 1]
        position, end = _ends(segment, left, right)
        allele = _ALLELES[segment.call]
        info = (
            f"IMPRECISE;SVTYPE={allele[:3]};END={end};SVLEN={position - end if allele == 'DEL' else end - position}"
            f";CIPOS={_offsets(left, position)};CIEND={_offsets(right, end)}"
            f";BREAKPOINTS={names.get(k - 1, '.')},{names.get(k, '.')}"
            f";LOG2RATIO={segment.log2_ratio:.4g};OBSERVATIONS={segment.stop - segment.first}"
        )
        verdict = _quality_and_filter([point.evidence for point in (left, right) if point])
        yield position, f"{_contig(result.chrom)}\t{position}\t.\tN\t<{allele}>\t{verdict}\t{info}\tGT\t./1\n"


def _ends(segment: Segment, left: Breakpoint | None, right: Breakpoint | None) -> tuple[int, int]:
    """POS and END: the middle of each breakpoint's most probable gap."""
    position = (left.peak_start + left.peak_end + 1) // 2 if left else segment.start
    end = (right.peak_start + right.peak_end + 1) // 2 if right else segment.end
    if end <= position and left and right:
        # Two vague breakpoints can peak in one gap, or in the wrong order. Stay inside their intervals if possible.
        position = min(max(segment.start, left.start), left.end)
        end = min(max(segment.end, right.start), right.end)
        if end <= position:
            position, end = left.start, right.end
    position = max(position, 1)
    return position, max(end, position)


def _offsets(point: Breakpoint | None, position: int) -> str:
    return f"{min(point.start - position, 0)},{max(point.end - position, 0)}" if point else "0,0"


def _quality_and_filter(evidence: list[float]) -> str:
    """From the weaker breakpoint. A whole chromosome has none."""
    if not evidence:
        return ".\tPASS"
    doubt = 1 - min(evidence)
    quality = min(round(-10 * math.log10(doubt)), _MAX_QUALITY) if doubt > 0 else _MAX_QUALITY
    return f"{quality}\t{'WeakEvidence' if min(evidence) < WEAK_EVIDENCE else 'PASS'}"
