"""A tiny genome with a gain and a loss, written in every format that has kernels of its own."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pysam

from cpstream.signals import Floats, Integers

_LENGTH = 300_000
_GAIN, _LOSS = (60_000, 100_000), (180_000, 220_000)
_CHROMS = ("chr1", "chr2")


class Simulation:
    """Each method writes a file into `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._random = np.random.default_rng(0)

    def array(self, suffix: str) -> Path:
        lines = ["##fileformat=VCFv4.2", *(f"##contig=<ID={chrom},length={_LENGTH}>" for chrom in _CHROMS)]
        lines += [f'##FORMAT=<ID={key},Number=1,Type=Float,Description="{key}">' for key in ("LRR", "BAF")]
        lines.append("#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tsample")
        for chrom in _CHROMS:
            positions = np.arange(1, _LENGTH, 200)
            copies = (2 * _ratios(positions)).astype(np.int64)
            waves = 0.1 * np.sin(positions / 4000)
            lrr = self._random.normal(np.log2(copies / 2) + waves, 0.15)
            baf = self._random.normal(self._random.binomial(copies, 0.5) / copies, 0.03).clip(0, 1)
            rows = zip(positions, lrr, baf, strict=True)
            lines += [f"{chrom}\t{at}\t.\tA\tG\t.\t.\t.\tLRR:BAF\t{value:.3f}:{share:.3f}" for at, value, share in rows]
        path = self._folder / f"array.{suffix}"
        with (
            pysam.VariantFile(str(self._text("array.vcf", lines))) as plain,
            pysam.VariantFile(str(path), "wb" if suffix == "bcf" else "wz", header=plain.header) as packed,
        ):
            for record in plain:
                packed.write(record)
        return path

    def counts(self) -> Path:
        """Long enough for the compiled tokenizer, the spool's packing and a BigWig of several blocks."""
        return self._text("counts.bedgraph", self._bins(25, 100))

    def coverage(self) -> Path:
        """Runs of any width, as of depth at every base."""
        lines = []
        for chrom in _CHROMS:
            ends = np.cumsum(self._random.integers(1, 20, _LENGTH // 20))
            rows = zip(np.r_[0, ends[:-1]], ends, self._random.poisson(30 * _ratios(ends)), strict=True)
            lines += [f"{chrom}\t{start}\t{end}\t{depth}" for start, end, depth in rows]
        return self._text("coverage.bedgraph", lines)

    def normals(self) -> Path:
        lines = ["\t".join(["chrom", "start", "end", *(f"normal{number}" for number in range(6))])]
        for chrom in _CHROMS:
            for start in range(0, _LENGTH, 2000):
                counts = self._random.poisson(self._random.uniform(100, 400), 6)
                lines.append("\t".join(map(str, [chrom, start, start + 150, *counts])))
        return self._text("normals.tsv", lines)

    def genes(self) -> Path:
        words = 'gene_id "A"; transcript_id "A.1"; gene_name "A";'
        rows = [("transcript", 50_001, 70_000), ("exon", 50_001, 51_000), ("exon", 69_001, 70_000)]
        return self._text("genes.gtf", [f"chr1\t.\t{kind}\t{a}\t{b}\t.\t+\t.\t{words}" for kind, a, b in rows])

    def reference(self) -> Path:
        bases = self._random.choice(np.frombuffer(b"ACGT", np.uint8), _LENGTH).tobytes().decode()
        return self._text("reference.fa", [line for chrom in _CHROMS for line in (f">{chrom}", bases)])

    def reads(self, length: int) -> Path:
        """Those that would cross an end of the loss are clipped there."""
        path = self._folder / f"reads{length}.bam"
        starts = np.sort(self._random.integers(0, _LENGTH - length, 12 * _LENGTH // length))
        starts = starts[self._random.random(len(starts)) < _ratios(starts) / 1.5]
        with pysam.AlignmentFile(str(path), "wb", reference_names=["chr1"], reference_lengths=[_LENGTH]) as file:
            for number, start in enumerate(starts.tolist()):
                kept = _LOSS[0] - start
                cigar = f"{kept}M{length - kept}S" if 0 < kept < length and number % 2 else f"{length}M"
                line = f"read{number}\t0\tchr1\t{start + 1}\t60\t{cigar}\t*\t0\t0\t{'A' * length}\t*"
                file.write(pysam.AlignedSegment.fromstring(line, file.header))
        return path

    def cram(self, bam: Path) -> Path:
        path, settings = self._folder / "reads.cram", ["version=3.0", "no_ref=1"]
        with (
            pysam.AlignmentFile(str(bam)) as reads,
            pysam.AlignmentFile(str(path), "wc", template=reads, format_options=settings) as file,
        ):
            for read in reads:
                file.write(read)
        return path

    def _bins(self, width: int, level: float) -> list[str]:
        starts = np.arange(0, _LENGTH, width)
        return [
            f"{chrom}\t{start}\t{start + width}\t{count}"
            for chrom in _CHROMS
            for start, count in zip(starts, self._random.poisson(level * _ratios(starts)), strict=True)
        ]

    def _text(self, name: str, lines: list[str]) -> Path:
        path = self._folder / name
        path.write_text("\n".join(lines) + "\n")
        return path


def _ratios(positions: Integers) -> Floats:
    gained, lost = ((positions >= start) & (positions < end) for start, end in (_GAIN, _LOSS))
    return 1 + 0.5 * gained - 0.5 * lost
