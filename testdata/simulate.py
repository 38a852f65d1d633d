"""Writes the files of this folder, all on one imaginary genome: python testdata/simulate.py [FOLDER]

sample.*        one sample as an array's VCF, a BigWig and a BAM, with its true events in truth.bed
germline.bam    its events that all cells carry, in reads that are clipped where they cross a junction
tumour.*        a tumour's read counts and allele depths, with its matched normal.bw
exomes.tsv      a batch's read counts in the genes' exons and in baits between the genes
genes.gtf       and cytoBand.txt: the genome's genes and bands
"""

import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyBigWig
import pysam

LENGTHS = {"chr1": 500_000, "chr2": 300_000}
EVENTS = [  # chromosome, start, end, copies of the two haplotypes
    ("chr1", 80_300, 131_700, (1.0, 0.0)),
    ("chr1", 250_150, 362_900, (2.0, 1.0)),
    ("chr1", 431_400, 439_250, (0.0, 0.0)),
    ("chr2", 110_600, 205_800, (1.0, 0.55)),  # a loss in 45% of the cells
]
BIN, READS_PER_BIN, READ_LENGTH, PROBE_SPACING = 500, 50, 100, 400

GERMLINE = {  # the stretches of the reference that make up each haplotype, in order
    "chr1": [
        [(0, 80_300), (131_700, 431_400), (439_250, 500_000)],
        [(0, 362_900), (250_150, 431_400), (439_250, 500_000)],
    ],
    "chr2": [[(0, 300_000)]] * 2,
}
GERMLINE_DEPTH, SHORTEST_CLIP = 12, 10

TUMOUR = [
    ("chr1", 0, 118_200, (1.0, 0.0)),
    ("chr1", 291_700, 338_400, (5.0, 1.0)),
    ("chr2", 171_300, 300_000, (2.0, 0.0)),
]
PURITY, TUMOUR_READS_PER_BIN, SITE_SPACING, SITE_DEPTH = 0.6, 240, 1000, 70

EXOME_EVENTS = {"S03": ("chr1", 86_000, 87_000, 0.5), "S07": ("chr1", 304_000, 322_000, 1.5)}  # and the ratio
EXOMES, EXON_READS, BAIT_SPACING = 16, 600, 2500

GENES = [  # chromosome, strand, where each exon starts in kb
    ("chr1", "+", (14, 19, 27, 33)),
    ("chr1", "+", (58, 66, 73, 86, 91, 98)),
    ("chr1", "-", (106, 110, 117)),
    ("chr1", "-", (131.2, 140, 146, 159)),
    ("chr1", "+", (300, 304, 315, 321, 328)),
    ("chr1", "+", (352, 358, 371, 380)),
    ("chr1", "-", (416, 424, 433, 437, 449, 458)),
    ("chr2", "+", (38, 44, 57, 63)),
    ("chr2", "-", (138, 143, 156, 162, 170)),
    ("chr2", "+", (205.9, 217, 223, 238, 246)),
]
EXON_LENGTH = 600
BANDS = {  # where each ends in kb, its name and its stain
    "chr1": [
        *((70, "p14", "gneg"), (125, "p13", "gpos75"), (185, "p12", "gneg"), (200, "p11", "acen")),
        *((215, "q11", "acen"), (290, "q12", "gneg"), (380, "q13", "gpos50"), (500, "q14", "gneg")),
    ],
    "chr2": [
        *((70, "p12", "gpos25"), (80, "p11", "acen"), (90, "q11", "acen")),
        *((150, "q12", "gneg"), (230, "q13", "gpos75"), (300, "q14", "gneg")),
    ],
}


def haplotypes(chrom: str, position: np.ndarray, events: list = EVENTS) -> np.ndarray:
    copies = np.ones((len(position), 2))
    for name, start, end, event in events:
        if name == chrom:
            copies[(position >= start) & (position < end)] = event
    return copies


def write_records(path: Path, sample: str, formats: list[str], records: list[str]) -> None:
    contigs = (f"##contig=<ID={chrom},length={length}>" for chrom, length in LENGTHS.items())
    columns = f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{sample}"
    with pysam.BGZFile(str(path), "wb", None) as file:
        file.write("\n".join(["##fileformat=VCFv4.2", *contigs, *formats, columns, *records, ""]).encode())


def write_vcf(path: Path, rng: np.random.Generator) -> None:
    lines = []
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
    formats = [
        '##FORMAT=<ID=LRR,Number=1,Type=Float,Description="Log R ratio">',
        '##FORMAT=<ID=BAF,Number=1,Type=Float,Description="B-allele frequency">',
    ]
    write_records(path, path.name.split(".")[0], formats, lines)


def read_midpoints(chrom: str, rng: np.random.Generator) -> np.ndarray:
    """Reads of four copies everywhere, thinned to the true copy number."""
    count = rng.poisson(2 * READS_PER_BIN * LENGTHS[chrom] / BIN)
    midpoints = np.sort(rng.integers(READ_LENGTH // 2, LENGTHS[chrom] - READ_LENGTH // 2, count))
    return midpoints[rng.random(count) < haplotypes(chrom, midpoints).sum(axis=1) / 4]


def write_bam(path: Path, reads: dict[str, list[tuple[int, str]]]) -> None:
    """Each read is its start and its CIGAR."""
    header = {
        "HD": {"VN": "1.6", "SO": "coordinate"},
        "SQ": [{"SN": chrom, "LN": length} for chrom, length in LENGTHS.items()],
        "RG": [{"ID": "simulated", "SM": path.stem}],
    }
    with pysam.AlignmentFile(str(path), "wb", header=header) as file:
        for chrom, own in reads.items():
            for start, cigar in sorted(own):
                line = f"*\t0\t{chrom}\t{start + 1}\t60\t{cigar}\t*\t0\t0\t*\t*"
                file.write(pysam.AlignedSegment.fromstring(line, file.header))
    pysam.index(str(path))


def write_bigwig(path: Path, counts: dict[str, np.ndarray]) -> None:
    file = pyBigWig.open(str(path), "w")
    file.addHeader(list(LENGTHS.items()))
    for chrom, own in counts.items():
        file.addEntries(chrom, 0, values=own.astype(float).tolist(), span=BIN, step=BIN)
    file.close()


def write_sample(folder: Path, rng: np.random.Generator) -> None:
    write_vcf(folder / "sample.vcf.gz", rng)
    midpoints = {chrom: read_midpoints(chrom, rng) for chrom in LENGTHS}
    reads = {chrom: [(at - READ_LENGTH // 2, f"{READ_LENGTH}M") for at in own] for chrom, own in midpoints.items()}
    write_bam(folder / "sample.bam", reads)
    counts = {chrom: np.bincount(own // BIN, minlength=LENGTHS[chrom] // BIN) for chrom, own in midpoints.items()}
    write_bigwig(folder / "sample.bw", counts)
    rows = (f"{chrom}\t{start}\t{end}\tcopies={sum(copies):g}\n" for chrom, start, end, copies in EVENTS)
    (folder / "truth.bed").write_text("".join(rows))


def haplotype_reads(stretches: list[tuple[int, int]], rng: np.random.Generator) -> Iterator[tuple[int, str]]:
    """A read across a junction aligns by its longer part, and the rest is clipped unless it is too short to tell."""
    for number, (start, end) in enumerate(stretches):
        low = start - READ_LENGTH // 2 if number else start
        high = end - (READ_LENGTH // 2 if number < len(stretches) - 1 else READ_LENGTH)
        for at in rng.integers(low, high, rng.poisson(GERMLINE_DEPTH / 2 * (high - low) / READ_LENGTH)).tolist():
            if (before := start - at) >= SHORTEST_CLIP:
                yield start, f"{before}S{READ_LENGTH - before}M"
            elif (after := at + READ_LENGTH - end) >= SHORTEST_CLIP:
                yield at, f"{READ_LENGTH - after}M{after}S"
            else:
                yield at, f"{READ_LENGTH}M"


def write_germline(folder: Path, rng: np.random.Generator) -> None:
    reads = {chrom: [read for own in pair for read in haplotype_reads(own, rng)] for chrom, pair in GERMLINE.items()}
    write_bam(folder / "germline.bam", reads)


def write_tumour(folder: Path, rng: np.random.Generator) -> None:
    def mixed(chrom: str, position: np.ndarray) -> np.ndarray:
        return PURITY * haplotypes(chrom, position, TUMOUR) + 1 - PURITY

    tumour, normal, records = {}, {}, []
    for chrom, length in LENGTHS.items():
        middles = np.arange(BIN // 2, length, BIN)
        bias = np.exp(np.convolve(rng.normal(0, 0.04, len(middles)), np.ones(25), "same"))  # both samples share it
        normal[chrom] = rng.poisson(TUMOUR_READS_PER_BIN * bias)
        tumour[chrom] = rng.poisson(TUMOUR_READS_PER_BIN * bias * mixed(chrom, middles).mean(axis=1))
        sites = np.unique(rng.integers(0, length, length // SITE_SPACING))  # heterozygous in the normal
        depths = rng.permuted(rng.poisson(SITE_DEPTH / 2 * mixed(chrom, sites)), axis=1)
        records += [
            f"{chrom}\t{at + 1}\t.\tA\tG\t.\t.\t.\tGT:AD\t0/1:{ref},{alt}"
            for at, (ref, alt) in zip(sites, depths, strict=True)
        ]
    write_bigwig(folder / "tumour.bw", tumour)
    write_bigwig(folder / "normal.bw", normal)
    formats = [
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        '##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Reads of each allele">',
    ]
    write_records(folder / "tumour.alleles.vcf.gz", "tumour", formats, records)


def write_annotation(folder: Path) -> None:
    exons = (
        f"{chrom}\tsimulated\texon\t{round(kb * 1000) + 1}\t{round(kb * 1000) + EXON_LENGTH}\t.\t{strand}\t.\t"
        f'gene_id "DEMO{number}"; transcript_id "DEMO{number}.1"; gene_name "DEMO{number}";\n'
        for number, (chrom, strand, starts) in enumerate(GENES, 1)
        for kb in starts
    )
    (folder / "genes.gtf").write_text("".join(exons))
    bands = (
        f"{chrom}\t{start * 1000}\t{end * 1000}\t{name}\t{stain}\n"
        for chrom, own in BANDS.items()
        for (start, *_), (end, name, stain) in pairwise([(0,), *own])
    )
    (folder / "cytoBand.txt").write_text("".join(bands))


def write_exomes(path: Path, rng: np.random.Generator) -> None:
    """Each target has its own depth and noise, and each sample its own size and share of two patterns."""
    targets = [(chrom, round(1000 * kb)) for chrom, _, exons in GENES for kb in exons]
    for chrom, length in LENGTHS.items():
        genes = [(1000 * exons[0] - 1000, 1000 * exons[-1] + 1000) for own, _, exons in GENES if own == chrom]
        baits = range(1000, length, BAIT_SPACING)
        targets += [(chrom, at) for at in baits if not any(start < at < end for start, end in genes)]
    chroms, starts = map(np.array, zip(*sorted(targets), strict=True))
    depth, noise = EXON_READS * rng.lognormal(0, 0.5, len(starts)), 0.025 * rng.lognormal(0, 0.3, len(starts))
    patterns = rng.normal(0, [0.12, 0.06], (len(starts), 2))
    columns = {"chrom": chroms, "start": starts, "end": starts + EXON_LENGTH}
    for name in (f"S{number + 1:02}" for number in range(EXOMES)):
        mean = depth * np.exp(rng.normal(0, 0.2) + patterns @ rng.normal(size=2) + rng.normal(0, noise))
        chrom, start, end, ratio = EXOME_EVENTS.get(name, ("", 0, 0, 1))
        columns[name] = rng.poisson(mean * np.where((chroms == chrom) & (starts >= start) & (starts < end), ratio, 1))
    rows = [columns, *zip(*columns.values(), strict=True)]
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))


def main(folder: Path) -> None:
    for seed, write in enumerate((write_sample, write_germline, write_tumour), 1):
        write(folder, np.random.default_rng(seed))
    write_exomes(folder / "exomes.tsv", np.random.default_rng(4))
    write_annotation(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
