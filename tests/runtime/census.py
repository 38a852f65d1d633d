"""A script: which kernels does `cpstream compile` leave out, and which do other inputs then still need?

It has a process of its own, since other tests call kernels as no run does. Prints JSON.
"""

import gzip
import importlib
import json
import logging
import pkgutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pysam
from numba.extending import is_jitted

import cpstream
from cpstream.pipeline.rehearsal import rehearse
from tests.conftest import SHARED, TESTDATA


def kernels():
    for found in pkgutil.walk_packages(cpstream.__path__, "cpstream."):
        for name, kernel in vars(importlib.import_module(found.name)).items():
            if is_jitted(kernel) and kernel.py_func.__module__ == found.name:
                yield f"{found.name}.{name}", kernel


def signatures():
    return {f"{name}{signature}" for name, kernel in kernels() for signature in kernel.signatures}


def called_by(function):
    """The names of all that a kernel calls, however indirectly."""
    seen, waiting = set(), [function]
    while waiting:
        for name in waiting.pop().__code__.co_names:
            callee = function.__globals__.get(name)
            callee = getattr(callee, "py_func", callee)
            if name not in seen and getattr(callee, "__globals__", None) is function.__globals__:
                seen.add(name)
                waiting.append(callee)
    return {f"{function.__module__}.{name}" for name in seen}


def never_compiled():
    used = {name: kernel for name, kernel in kernels() if kernel.signatures}
    parts = {part for kernel in used.values() for part in called_by(kernel.py_func)}
    return sorted({name for name, _ in kernels()} - set(used) - parts)


def odd_files(folder):
    rng = np.random.default_rng(5)
    rows = [f"{chrom},{100 * i + 1},{rng.normal(i // 2000 % 2, 0.3):.4f}\r\n" for i in range(9000) for chrom in "21"]
    (folder / "mixed.csv.gz").write_bytes(gzip.compress(("chrom,pos,log2\r\n" + "".join(rows)).encode()))
    sizes = {f"s{size}": size for size in (1, 2, 3, 7, 40, 300, 70_000)}
    with open(folder / "scaffolds.bedgraph", "w") as file:
        for name, size in sizes.items():
            counts = rng.poisson(np.where(np.arange(size) // 90 % 2, 50, 100))
            file.writelines(f"{name}\t{100 * i}\t{100 * i + 100}\t{count}\n" for i, count in enumerate(counts))
    (folder / "depth.wig").write_text(
        "fixedStep chrom=chr1 start=1 step=1\n" + "".join(f"{depth}\n" for depth in rng.poisson(30, 90_000))
    )
    with pysam.AlignmentFile(TESTDATA / "sample.bam") as reads:
        chrom = reads.references[0]
        with pysam.AlignmentFile(folder / "reads.sam", "w", template=reads) as text:
            for read in reads:
                text.write(read)
    for name, settings in (("old.cram", "version=3.0"), ("new.cram", "version=3.1,small")):
        command = "-O", f"cram,no_ref,{settings}", "-o", str(folder / name), str(TESTDATA / "germline.bam")
        pysam.view(*command, catch_stdout=False)
    (folder / "targets.bed").write_text("".join(f"{chrom}\t{at}\t{at + 400}\n" for at in range(0, 60_000, 1000)))
    return chrom


def runs(folder):
    chrom = odd_files(folder)
    vcf, bam, track = (TESTDATA / f"sample.{suffix}" for suffix in ("vcf.gz", "bam", "bw"))
    yield from ((folder / name, {}) for name in ("mixed.csv.gz", "scaffolds.bedgraph", "depth.wig", "reads.sam"))
    yield from ((path, {}) for path in folder.glob("*.cram"))
    yield vcf, {"genes": TESTDATA / "genes.gtf", "bands": TESTDATA / "cytoBand.txt", "threads": 2}
    yield from ((vcf, {"segmenter": name}) for name in ("exact", "cbs", "greedy"))
    yield vcf, {"breakpoints": TESTDATA / "truth.bed", "model": "normal", "draws": 3}
    yield vcf, {"preset": "paper"}
    yield vcf, {"segments": 3, "baf": False}
    yield bam, {"targets": folder / "targets.bed"}
    yield bam, {"region": chrom, "bin_size": 500, "model": "poisson"}
    yield TESTDATA / "germline.bam", {}
    yield track, {"control": TESTDATA / "normal.bw"}
    yield TESTDATA / "tumour.bw", {"alleles": TESTDATA / "tumour.alleles.vcf.gz"}
    yield TESTDATA / "exomes.tsv", {"joint": True}
    for real in ("cnvkit/p2-20_1.cnr", "bam/NA12889_restricted.bam"):
        if (SHARED / "data" / real).exists():
            yield SHARED / "data" / real, {}


def library():
    rng = np.random.default_rng(6)
    counts = rng.poisson(np.repeat([20, 40] * 20, 200))
    frozen = counts.astype(float)
    frozen.flags.writeable = False
    for values in (counts.astype(np.int16)[::2], counts.astype(np.float32)[::2], frozen[:4000], list(counts[:4000])):
        cuts, ones = np.arange(100, 4000, 100, dtype=np.int32), np.broadcast_to(1.0, 4000)
        for model in ("normal", "student-t", "poisson", "negative-binomial"):
            found = cpstream.posterior(values, cuts, model, refit=1, prior=ones)
            found.intervals(1), found.intervals(np.float32(0.5), "postcp"), found.sample(2), found.log_evidence
        cpstream.posterior(values, cuts, weights=ones, sd=3, transition=np.full(40, 0.01)).mean()
        cpstream.posterior(values, cuts[:2], np.asfortranarray(rng.normal(size=(4000, 3)))).viterbi()
        for segmenter in ("exact", "greedy", "cbs", "levels"):
            cpstream.segment(values[:500], segmenter=segmenter, weights=ones[:500])
        cpstream.segment(values[:500], "poisson", penalty=9)
        cpstream.segment(values[:500], criterion="icl")


if __name__ == "__main__":
    rehearse()
    ahead, left_out = signatures(), never_compiled()
    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        for number, (path, options) in enumerate(runs(Path(scratch))):
            cpstream.run(path, Path(scratch) / str(number), cpstream.Options(**options))
    library()
    json.dump({"ahead": sorted(ahead), "left out": left_out, "later": sorted(signatures() - ahead)}, sys.stdout)
