"""The scores of junctions.py on reads that real aligners have placed.

    python benchmarks/junctions_aligned.py FOLDER [--only NAME ...] [--seed 1]

Needs Debian's bwa, bowtie2, minimap2 and samtools. The genome is random, with families of short and long repeats and
tandem repeats. The sample has SNVs and indels. A quarter of its events lie between two copies of a repeat, and a
quarter have bases inserted at the junction. The alignments are made once in FOLDER, in about a quarter of an hour.
"""

import argparse
import logging
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
from junction_data import random_variants
from junctions import HEADING, report, score

import cpstream

LENGTH, EVENTS = 2_000_000, 32
LETTERS = np.frombuffer(b"ACGT", np.uint8)


class Library(NamedTuple):
    aligner: str
    read_length: int = 150
    paired: bool = True
    errors: float = 0.003
    depth: int = 30
    molecule: int = 0  # linked reads come in clouds, a tenth of a read deep


LIBRARIES = {
    "bwa-mem": Library("bwa mem {genome} {reads}"),
    "bwa-mem-M-100": Library("bwa mem -M {genome} {reads}", read_length=100),
    "bwa-mem-linked": Library("bwa mem {genome} {reads}", molecule=40_000),
    "bowtie2": Library("bowtie2 -X 1000 -x {genome} -1 {first} -2 {second}"),
    "minimap2-short": Library("minimap2 -t1 -ax sr {genome} {reads}"),
    "minimap2-hifi": Library("minimap2 -t1 -ax map-hifi {genome} {reads}", 12_000, False, 0.003),
    "minimap2-nanopore": Library("minimap2 -t1 -ax map-ont {genome} {reads}", 8000, False, 0.08),
}


def mutated(rng, bases, rate, indels=0.0, longest=3):
    bases = np.where(rng.random(len(bases)) < rate * (1 - indels), (bases + rng.integers(1, 4, len(bases))) % 4, bases)
    copies = np.ones(len(bases), int)
    for place in np.flatnonzero(rng.random(len(bases)) < rate * indels):
        size = int(longest ** rng.random())
        copies[place : place + size] = 0 if rng.random() < 0.5 else 2
    return np.repeat(bases, copies).astype(np.uint8)


def genome_with_variants(rng):
    """The bases, and each variant with the bases inserted at its junction."""
    bases = rng.integers(0, 4, LENGTH, dtype=np.uint8)
    families = [rng.integers(0, 4, size, dtype=np.uint8) for size in (300, 3000)]
    for family, share in zip(families, (0.1, 0.05), strict=True):
        for place in rng.integers(0, LENGTH - len(family), int(share * LENGTH / len(family))):
            bases[place : place + len(family)] = mutated(rng, family, rng.uniform(0.01, 0.15))
    for place in rng.integers(0, LENGTH - 100, LENGTH // 5000):
        bases[place : place + 60] = np.resize(rng.integers(0, 4, rng.integers(1, 5)), 60)
    variants, inserted = [], []
    for k, variant in enumerate(random_variants(rng, LENGTH, EVENTS, (2000, 15_000))):
        start, end, _, homology, _ = variant
        if k % 4 == 0:
            for place in (start, end):
                bases[place - 150 : place + 150] = mutated(rng, families[0], 0.04)
        inserted.append(rng.integers(0, 4, rng.integers(1, 20) * (k % 4 == 1), dtype=np.uint8))
        homology *= k % 4 > 1
        bases[end : end + homology] = bases[start : start + homology]
        variants.append(variant._replace(homology=homology, shown=(k % 4 > 0,) * 2))
    return bases, variants, inserted


def haplotype(rng, bases, variants, inserted, copy):
    parts, done = [], 0
    for k, (variant, extra) in enumerate(zip(variants, inserted, strict=True)):
        if variant.copies == 0 or k // 4 % 2 == copy:
            leave, resume = variant[:2] if variant.copies < 2 else variant[1::-1]
            parts, done = [*parts, bases[done:leave], extra], resume
    return mutated(rng, np.concatenate([*parts, bases[done:]]), 0.001, indels=0.15, longest=40)


def reads(rng, bases, library):
    """One haplotype's fragments, each as its one or two reads. Some are chimeras, and some reads end in noise."""
    size = library.read_length
    count = len(bases) * library.depth // (2 * size * (1 + library.paired))
    starts = rng.integers(0, len(bases), count)
    if library.molecule:
        clouds = starts[: count * 20 * size // library.molecule]
        starts = (rng.choice(clouds, count) + rng.integers(0, library.molecule, count)) % len(bases)
    spans = rng.normal(400, 80, count).clip(size) if library.paired else size * rng.lognormal(0, 0.4, count)
    for start, span in zip(starts.tolist(), spans.astype(int).tolist(), strict=True):
        fragment = bases[start : start + span].copy()
        if len(fragment) < span:
            continue
        if rng.random() < 0.01:
            cut, other = rng.integers(span), rng.integers(len(bases) - span)
            fragment[cut:] = bases[other + cut : other + span]
        fragment = fragment if rng.random() < 0.5 else 3 - fragment[::-1]
        ends = [fragment[:size], 3 - fragment[: -size - 1 : -1]] if library.paired else [fragment]
        ends = [mutated(rng, read, library.errors, 0 if library.paired else 0.6) for read in ends]
        if rng.random() < 0.04:
            ends[-1][-rng.integers(5, 60) :] = rng.integers(4)
        yield ends


def align(path, rng, genome, haplotypes, library):
    files = [path.with_suffix(f".{k}.fq") for k in range(1 + library.paired)]
    fragments = [ends for bases in haplotypes for ends in reads(rng, bases, library)]
    for k, file in enumerate(files):
        texts = (LETTERS[ends[k]].tobytes() for ends in fragments)
        file.write_bytes(b"".join(b"@r%d\n%s\n+\n%s\n" % (n, text, b"I" * len(text)) for n, text in enumerate(texts)))
    names = {"genome": genome, "reads": " ".join(file.name for file in files), "first": files[0].name}
    command = library.aligner.format(**names, second=files[-1].name)
    shell(f"{command} | samtools sort -l1 -o partial.bam && mv partial.bam {path.name}", path.parent)
    for file in files:
        file.unlink()


def shell(command, folder):
    subprocess.run(["bash", "-eo", "pipefail", "-c", command], cwd=folder, check=True, capture_output=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=LIBRARIES, default=list(LIBRARIES))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    logging.getLogger("cpstream").setLevel(logging.ERROR)
    folder, rng = arguments.folder / f"seed{arguments.seed}", np.random.default_rng(arguments.seed)
    folder.mkdir(parents=True, exist_ok=True)
    bases, variants, inserted = genome_with_variants(rng)
    haplotypes = [haplotype(rng, bases, variants, inserted, copy) for copy in (0, 1)]
    if not (folder / "indexed").exists():
        (folder / "genome.fa").write_bytes(b">chr1\n" + LETTERS[bases].tobytes() + b"\n")
        shell("bwa index genome.fa; bowtie2-build genome.fa genome.fa; touch indexed", folder)
    print(HEADING)
    for name in arguments.only:
        path, rng = folder / f"{name}.bam", np.random.default_rng([arguments.seed, *name.encode()])
        if not path.exists():
            align(path, rng, "genome.fa", haplotypes, LIBRARIES[name])
        for label, split_reads in ((name, True), ("  --no-split-reads", False)):
            (result,) = cpstream.stream(path, cpstream.Options(split_reads=split_reads, threads=1))
            report(label, *score(np.random.default_rng(arguments.seed), result, variants))


if __name__ == "__main__":
    main()
