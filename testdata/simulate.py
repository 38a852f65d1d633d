"""Writes one simulated sample as VCF, BigWig and BAM, with its true events: python testdata/simulate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
import pyBigWig
import pysam

SAMPLE = "sample"
LENGTHS = {"chr1": 500_000, "chr2": 300_000}
EVENTS = [  # chromosome, start, end, copies of the two haplotypes
    ("chr1", 80_300, 131_700, (1.0, 0.0)),
    ("chr1", 250_150, 362_900, (2.0, 1.0)),
    ("chr1", 431_400, 439_250, (0.0, 0.0)),
    ("chr2", 110_600, 205_800, (1.0, 0.55)),  # a loss in 45% of the cells
]
BIN, READS_PER_BIN, READ_LENGTH, PROBE_SPACING = 500, 50, 100, 400


def haplotypes(chrom: str, position: np.ndarray) -> np.ndarray:
    copies = np.ones((len(position), 2))
    for name, start, end, event in EVENTS:
        if name == chrom:
            copies[(position >= start) & (position < end)] = event
    return copies


def write_vcf(path: Path, rng: np.random.Generator) -> None:
    lines = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={chrom},length={length}>" for chrom, length in LENGTHS.items()),
        '##FORMAT=<ID=LRR,Number=1,Type=Float,Description="Log R ratio">',
        '##FORMAT=<ID=BAF,Number=1,Type=Float,Description="B-allele frequency">',
        f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{SAMPLE}",
    ]
    for chrom, length in LENGTHS.items():
        position = np.unique(rng.integers(0, length, length // PROBE_SPACING))
        copies = haplotypes(chrom, position)
        total = copies.sum(axis=1)
        lrr = 0.6 * np.log2(np.maximum(total, 0.03) / 2) + 0.15 * rng.standard_t(6, len(position))
        b_copies = (copies * (rng.random(copies.shape) < rng.uniform(0.1, 0.9, (len(position), 1)))).sum(axis=1)
        baf = np.where(total > 0, b_copies / np.maximum(total, 1e-9), rng.random(len(position)))
        baf = np.clip(baf + rng.normal(0, 0.03, len(position)), 0, 1)
        lines += [
            f"{chrom}\t{at + 1}\t.\tA\tG\t.\t.\t.\tLRR:BAF\t{ratio:.3f}:{share:.3f}"
            for at, ratio, share in zip(position, lrr, baf, strict=True)
        ]
    with pysam.BGZFile(str(path), "wb", None) as file:
        file.write("\n".join([*lines, ""]).encode())


def read_midpoints(chrom: str, rng: np.random.Generator) -> np.ndarray:
    """Reads of four copies everywhere, thinned to the true copy number."""
    count = rng.poisson(2 * READS_PER_BIN * LENGTHS[chrom] / BIN)
    midpoints = np.sort(rng.integers(READ_LENGTH // 2, LENGTHS[chrom] - READ_LENGTH // 2, count))
    return midpoints[rng.random(count) < haplotypes(chrom, midpoints).sum(axis=1) / 4]


def write_bam(path: Path, midpoints: dict[str, np.ndarray]) -> None:
    header = {
        "HD": {"VN": "1.6", "SO": "coordinate"},
        "SQ": [{"SN": chrom, "LN": length} for chrom, length in LENGTHS.items()],
        "RG": [{"ID": "simulated", "SM": SAMPLE}],
    }
    with pysam.AlignmentFile(str(path), "wb", header=header) as file:
        for chrom, own in midpoints.items():
            for midpoint in own.tolist():
                line = f"*\t0\t{chrom}\t{midpoint - READ_LENGTH // 2 + 1}\t60\t{READ_LENGTH}M\t*\t0\t0\t*\t*"
                file.write(pysam.AlignedSegment.fromstring(line, file.header))
    pysam.index(str(path))


def write_bigwig(path: Path, midpoints: dict[str, np.ndarray]) -> None:
    file = pyBigWig.open(str(path), "w")
    file.addHeader(list(LENGTHS.items()))
    for chrom, own in midpoints.items():
        counts = np.bincount(own // BIN, minlength=LENGTHS[chrom] // BIN)
        file.addEntries(chrom, 0, values=counts.astype(float).tolist(), span=BIN, step=BIN)
    file.close()


def main(folder: Path) -> None:
    rng = np.random.default_rng(1)
    write_vcf(folder / "sample.vcf.gz", rng)
    midpoints = {chrom: read_midpoints(chrom, rng) for chrom in LENGTHS}
    write_bam(folder / "sample.bam", midpoints)
    write_bigwig(folder / "sample.bw", midpoints)
    rows = (f"{chrom}\t{start}\t{end}\tcopies={sum(copies):g}\n" for chrom, start, end, copies in EVENTS)
    (folder / "truth.bed").write_text("".join(rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
