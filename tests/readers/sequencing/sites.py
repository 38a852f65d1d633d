"""Simulated variant files, and a slow reading of them through pysam."""

import math
import random

import numpy as np
import pysam
import pysam.bcftools

FORMATS = {
    "GT": "1,Type=String",
    "LRR": "1,Type=Float",
    "BAF": "1,Type=Float",
    "DP": "1,Type=Integer",
    "AD": "R,Type=Integer",
    "MIN_DP": "1,Type=Integer",
    "GQ": "1,Type=Integer",
}
ARRAY, SEQUENCING = ("GT", "GQ", "BAF", "LRR"), ("GT", "AD", "GQ", "DP")
ALLELES = [("A", "G")] * 4 + [("c", "t"), ("A", "G,T"), ("AT", "A"), ("A", "C,<NON_REF>"), ("A", "*"), ("N", ".")]


def vcf_header(keys, samples=("one",), formats=FORMATS):
    lines = [
        "##fileformat=VCFv4.2",
        '##FILTER=<ID=low,Description="a \\"quoted\\", ID=trap">',
        '##INFO=<ID=END,Number=1,Type=Integer,Description="">',
        '##INFO=<ID=BLEND,Number=1,Type=Integer,Description="">',
        "##contig=<ID=chr1,length=2000000>",
        "##contig=<ID=HLA:1-2>",
        "##contig=<ID=chr2,length=2000000>",
        *(f'##FORMAT=<ID={key},Number={formats[key]},Description="">' for key in keys),
    ]
    return "\n".join([*lines, "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *samples])]) + "\n"


def vcf_line(position, keys, *cells, chrom="chr1", alleles=("A", "G"), verdict=".", info="."):
    return "\t".join([chrom, str(position), ".", *alleles, ".", verdict, info, keys, *cells]) + "\n"


def varied_vcf(seed, keys, samples=("one", "two", "three"), count=500):
    rng, lines = random.Random(seed), []
    for chrom in ("chr1", "HLA:1-2", "chr2"):
        for position in sorted(rng.sample(range(1, 1_000_000), count)):
            alleles, present = rng.choice(ALLELES), [key for key in keys if rng.random() < 0.9] or keys
            cells = [[_value(rng, key, alleles[1].count(",") + 2) for key in present] for _ in samples]
            cells = [":".join(cell[: rng.choice([1, 2] + [9] * 10)]) for cell in cells]
            verdict, info = rng.choice([".", "PASS", "PASS", "low"]), rng.choice([".", "BLEND=999999"])
            lines.append(
                vcf_line(position, ":".join(present), *cells, chrom=chrom, alleles=alleles, verdict=verdict, info=info)
            )
    return vcf_header(keys, samples) + "".join(lines)


def _value(rng, key, alleles):
    if key == "GT":
        return "0/0"
    if rng.random() < 0.05:
        return rng.choice([".", "nan", "NaN", "-inf"]) if key == "LRR" else "."
    if key == "AD":
        return ",".join(rng.choice([".", "0", *(str(rng.randrange(300)) for _ in range(8))]) for _ in range(alleles))
    if key in ("LRR", "BAF"):
        return rng.choice(["%.4f", "%g", "%.3e", "%.20f", "%+.2E", "%.0f"]) % rng.gauss(0, 1)
    return str(rng.randrange(rng.choice([100, 100, 1000, 100_000])))


def converted(source, name, kind):
    """`kind` as for bcftools -O."""
    pysam.bcftools.view(f"-O{kind}", "-o", str(source.with_name(name)), str(source), catch_stdout=False)
    return source.with_name(name)


def slow_columns(path):
    """What `files.read` gives for all samples of a file that is no gVCF."""
    columns = {}
    with pysam.VariantFile(str(path)) as file:
        array = "LRR" in file.header.formats
        for record in file:
            if record.pos == 0 or (array and list(record.filter) not in ([], ["PASS"])):
                continue
            for sample, call in record.samples.items():
                row = {"start": record.pos - 1, "end": record.pos, **(_array(call) if array else _depth(record, call))}
                for name, value in row.items():
                    columns.setdefault((sample, record.chrom), {}).setdefault(name, []).append(value)
    return {key: {name: np.array(values, float) for name, values in found.items()} for key, found in columns.items()}


def _array(call):
    baf = call.get("BAF")
    return {"values": call.get("LRR"), "baf": baf if baf is not None and math.isfinite(baf) else None}


def _depth(record, call):
    depths = call.get("AD") or ()
    known = [depth for depth in depths if depth is not None]
    value = call.get("DP") if call.get("DP") is not None else sum(known) if known else None
    alleles = record.alleles[:-1] if record.alleles[-1] == "<NON_REF>" else record.alleles
    snv = len(alleles) == 2 and all(allele.upper() in ("A", "C", "G", "T") for allele in alleles)
    reads = sum(depths[:2]) if snv and len(depths) > 1 and None not in depths[:2] and min(depths[:2]) >= 0 else 0
    value = None if value is not None and value < 0 else value
    return {"values": value, "baf": depths[1] / reads if reads else None, "allele_depth": reads or None}
