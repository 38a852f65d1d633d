"""What a full-size gene file adds to a run. The first use writes about 1.6 GB, and takes a few minutes.

    python benchmarks/genes.py FOLDER [--genes 60000] [--repeats 3]

The GTF has GENCODE's shape: four transcripts to a gene, some 55 lines of 430 bytes for each gene, and plain gzip.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from commands import Bench

from cpstream.assemblies.builds import BUILDS

LENGTHS = {f"chr{name.upper()}": length for name, length in BUILDS[1].lengths.items() if name.isdecimal()}
BIN = 20_000


def gene_lines(rng, chrom, start, number):
    edges = start + np.cumsum(np.column_stack([rng.integers(100, 6000, 10), rng.integers(60, 400, 10)]).ravel())
    exons, strand = edges.reshape(-1, 2).tolist(), "+-"[number % 2]

    def line(kind, first, last, attributes):
        return f"{chrom}\tHAVANA\t{kind}\t{first}\t{last}\t.\t{strand}\t.\t{attributes}\n"

    identity, gene = f'gene_id "ENSG{number:011}.7";', f'gene_type "protein_coding"; gene_name "GENE{number}";'
    yield line("gene", exons[0][0], exons[-1][1], f'{identity} {gene} level 2; hgnc_id "HGNC:{number}";')
    for transcript in range(4 * number, 4 * number + 4):
        kept = np.sort(rng.choice(10, rng.integers(4, 10), replace=False)).tolist()
        before = (
            f'{identity} transcript_id "ENST{transcript:011}.2"; {gene} transcript_type "protein_coding"; '
            f'transcript_name "GENE{number}-20{transcript % 4}";'
        )
        after = (
            f'level 2; protein_id "ENSP{transcript:011}.1"; transcript_support_level "1"; hgnc_id "HGNC:{number}"; '
            f'tag "basic"; havana_gene "OTTHUMG{number:011}.3"; havana_transcript "OTTHUMT{transcript:011}.1";'
        )
        yield line("transcript", exons[kept[0]][0], exons[kept[-1]][1], f"{before} {after}")
        for rank, exon in enumerate(kept, 1):
            attributes = f'{before} exon_number {rank}; exon_id "ENSE{10 * number + exon:011}.1"; {after}'
            yield line("exon", *exons[exon], attributes)
            yield line("CDS" if rank > 1 else "UTR", *exons[exon], attributes)


def write_gtf(path, count):
    rng, number = np.random.default_rng(1), 0
    with path.open("w") as file:
        for chrom, length in LENGTHS.items():
            for start in np.sort(rng.integers(1, length - 10**5, round(count * length / sum(LENGTHS.values())))):
                file.writelines(gene_lines(rng, chrom, start, number := number + 1))
    subprocess.run(["gzip", "--keep", "--force", path], check=True)


def write_sample(path):
    """Five losses or gains on each chromosome, and the loss of 13."""
    rng = np.random.default_rng(2)
    with path.open("w") as file:
        for chrom, length in LENGTHS.items():
            mean = np.full(length // BIN, 100 if chrom == "chr13" else 200)
            for first in rng.integers(0, len(mean), 5):
                mean[first : first + rng.integers(5, 200)] += rng.choice([-90, 100])
            counts = rng.poisson(mean.clip(5)).tolist()
            file.writelines(f"{chrom}\t{i * BIN}\t{(i + 1) * BIN}\t{count}\n" for i, count in enumerate(counts))
    return path


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="keeps the simulated files")
    parser.add_argument("--genes", type=int, default=60_000)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    plain = args.folder / f"genes{args.genes}.gtf"
    packed = plain.with_suffix(".gtf.gz")
    if not packed.exists():
        write_gtf(plain, args.genes)
    sample = write_sample(args.folder / "genes_sample.bedgraph")
    print(
        f"{args.genes:,} genes: {plain.stat().st_size / 1e6:,.0f} MB, or {packed.stat().st_size / 1e6:.0f} MB gzipped"
    )
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.folder, Path(scratch), args.repeats)
        cases = {"no genes": [], "GTF": ["--genes", plain], "gzipped GTF": ["--genes", packed]}
        commands = [bench.run(sample, *options, threads=2) for options in cases.values()]
        rounds = [[bench.measure(command, cores=2)[:2] for command in commands] for _ in range(args.repeats)]
        costs = np.min(rounds, axis=0)
        for name, (seconds, megabytes), (more, larger) in zip(cases, costs, costs - costs[0], strict=True):
            print(f"{name:12} {seconds:5.1f} s {megabytes:4.0f} MB   adds {more:4.1f} s {larger:4.0f} MB")
        print(f"gzip -t alone takes {bench.measure(['gzip', '-t', packed]).seconds:.1f} s")


if __name__ == "__main__":
    main()
