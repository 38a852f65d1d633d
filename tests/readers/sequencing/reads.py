"""Simulated alignments, and a slow count of them through pysam."""

import random
from collections import Counter

import pysam

LENGTHS = {"chr1": 60_050, "empty": 1000, "HLA-A*01:01": 3000, "chr2": 40_000}
FLAGS = [0, 16, 99, 147] * 6 + [4, 256, 512, 1024, 2048, 1024 + 256]
CIGARS = ["100M"] * 4 + ["10S90M", "5H40M3I57M", "50M30D50M", "30M400N70M", "20=1X79=", "100S", "50M2P50M"]


def sam_header(lengths=LENGTHS, groups=(("a", "patient"),)):
    lines = [f"@SQ\tSN:{name}\tLN:{length}\n" for name, length in lengths.items()]
    return "@HD\tVN:1.6\n" + "".join(lines + [f"@RG\tID:{group}\tSM:{sample}\n" for group, sample in groups])


def sam_line(chrom, start, cigar="100M", flag=0, mapq=60, rest="*\t*"):
    return f"r{start}\t{flag}\t{chrom}\t{start + 1}\t{mapq}\t{cigar}\t*\t0\t0\t{rest}\n"


def varied_lines(seed, count=4000, groups=("a",)):
    rng, lines = random.Random(seed), []
    for chrom, length in LENGTHS.items():
        for start in sorted(rng.choices(range(length), k=0 if chrom == "empty" else count * length // 100_000)):
            tags = ["NM:i:1", "XB:B:s,1,2,3", "XZ:Z:RGZb", "XF:f:0.5", "XA:A:c", "XH:H:1A", "XI:i:70000"]
            tags = rng.sample([*tags, *(f"RG:Z:{group}" for group in [rng.choice(groups)] if group)], 7 + all(groups))
            rest = "\t".join(["".join(rng.choices("ACGT", k=100)), "*", *tags])
            mapq = rng.choice([0, 19, 20, 60, 60, 60])
            lines.append(sam_line(chrom, start, rng.choice(CIGARS), rng.choice(FLAGS), mapq, rest))
    return [*lines, sam_line("*", -1, "*", 4, 0)]


def write(path, lines, header=None):
    """As SAM, BAM or CRAM, by the path's suffix."""
    sam = path.with_suffix(".sam")
    sam.write_text((header or sam_header()) + "".join(lines))
    if path.suffix != ".sam":
        cram = ["-O", "cram,no_ref=1,seqs_per_slice=300"] if path.suffix == ".cram" else ["-b"]
        pysam.view(*cram, "-o", str(path), str(sam), catch_stdout=False)
    return path


def midpoints(path, group=None):
    """(chromosome, midpoint, whether MAPQ passes) of every read that counts."""
    with pysam.AlignmentFile(str(path)) as file:
        for read in file.fetch(until_eof=True):
            if read.reference_start < -1:
                raise OSError("the format forbids this position, although htslib passes it")
            if read.flag & 0xF04 or read.reference_id < 0:
                continue
            length = file.lengths[read.reference_id]
            if 0 <= read.reference_start < length and (group is None or ("RG", group) in read.get_tags()):
                span = sum(size for operation, size in read.cigartuples or [] if operation in (0, 2, 3, 7, 8))
                yield read.reference_name, min(read.reference_start + span // 2, length - 1), read.mapping_quality >= 20


def slow_counts(path, size, group=None):
    """(chromosome, bin start) -> reads that pass, and all reads."""
    passed, total = Counter(), Counter()
    for chrom, middle, passes in midpoints(path, group):
        passed[chrom, middle // size * size] += passes
        total[chrom, middle // size * size] += 1
    return +passed, total


def fast_counts(columns, sample="patient"):
    return {
        (chrom, start): value
        for (owner, chrom), found in columns.items()
        for start, value in zip(found["start"].tolist(), found["values"].tolist(), strict=True)
        if value and owner == sample
    }
