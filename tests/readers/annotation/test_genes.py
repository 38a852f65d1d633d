"""Every format of gene file gives the same genes."""

import csv
import gzip
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pytest

from cpstream.errors import InputError
from cpstream.readers.annotation import read_bands, read_genes


class Transcript(NamedTuple):
    gene: str
    name: str
    chrom: str
    strand: str
    exons: list

    @property
    def span(self):
        return self.exons[0][0], self.exons[-1][1]

    @property
    def prediction(self):
        lists = ("".join(f"{exon[side]}," for exon in self.exons) for side in (0, 1))
        return self.name, self.chrom, self.strand, *self.span, *self.span, len(self.exons), *lists

    def feature(self, kind, span, attributes):
        return self.chrom, "test", kind, span[0] + 1, span[1], ".", self.strand, ".", attributes


def ref_gene(own, _):
    yield 585, *own.prediction, 0, own.gene, "cmpl", "cmpl", "0," * len(own.exons)


def ref_flat(own, _):
    yield own.gene, *own.prediction


def bed12(own, _):
    sizes = ",".join(str(end - start) for start, end in own.exons)
    offsets = ",".join(str(start - own.span[0]) for start, _ in own.exons)
    yield own.chrom, *own.span, own.gene, 0, own.strand, *own.span, 0, len(own.exons), sizes, offsets


def gtf(own, _):
    names = f'gene_id "id-{own.gene}"; transcript_id "{own.name}"; gene_name "{own.gene}";'
    yield own.feature("transcript", own.span, names)
    yield from (own.feature("exon", exon, names) for exon in own.exons[:: -1 if own.strand == "-" else 1])


def gff3(own, number):
    yield own.feature("gene", own.span, f"ID=g{number};Name={own.gene}")
    yield own.feature("mRNA", own.span, f"ID=t{number};Parent=g{number};Name={own.name}")
    yield from (own.feature("exon", exon, f"Parent=t{number}") for exon in own.exons)


FORMATS = [ref_gene, ref_flat, bed12, gtf, gff3]


def text_of(transcripts, rows):
    return "".join("\t".join(map(str, row)) + "\n" for k, own in enumerate(transcripts) for row in rows(own, k))


def read(tmp_path, text):
    (tmp_path / "genes").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_genes(tmp_path / "genes")


def everything(genes):
    return [
        (gene.name, gene.strand, gene.start, gene.end, gene.exons)
        for chrom in sorted(genes.extents)
        for gene in genes.on(chrom, 0, 2**32)
    ]


EXAMPLE = [
    Transcript("ALPHA", "NM_1", "chr1", "+", [(100, 200), (500, 600)]),
    Transcript("ALPHA", "NM_2", "chr1", "+", [(150, 250), (900, 1000)]),
    Transcript("BETA", "NR_3", "chr1", "-", [(300, 320), (400, 410)]),
    Transcript("ALPHA", "NM_1", "chr1", "+", [(90_000, 90_100)]),
    Transcript("GAMMA", "NM_5", "chrX", "-", [(0, 50)]),
]
SAVED = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "no last line break": lambda text: text.rstrip().encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "comments": lambda text: f"# made by hand\n\n{text}\n".encode(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("rows", FORMATS)
def test_transcripts_that_overlap_are_one_gene(tmp_path, rows, saved):
    genes = read(tmp_path, SAVED[saved](text_of(EXAMPLE, rows)))
    assert everything(genes) == [
        ("ALPHA", "+", 100, 1000, ((100, 250), (500, 600), (900, 1000))),
        ("BETA", "-", 300, 410, ((300, 320), (400, 410))),
        ("ALPHA", "+", 90_000, 90_100, ((90_000, 90_100),)),
        ("GAMMA", "-", 0, 50, ((0, 50),)),
    ]
    assert genes.on("1", 999, 1000)[0].transcripts == ("ALPHA" if rows is bed12 else "NM_2,NM_1")
    assert genes.on("1", 1000, 90_000) == []


def test_gff3_with_shared_exons_escapes_late_parents_and_sequence(tmp_path):
    own = EXAMPLE[0]
    rows = [
        own.feature("exon", (100, 200), "Parent=a,b"),
        own.feature("exon", (300, 400), "Parent=b"),
        own.feature("mRNA", (100, 200), "ID=a;Parent=g"),
        own.feature("mRNA", (100, 400), "ID=b;Parent=g"),
        own.feature("gene", (100, 400), "ID=g;Name=A%3BB"),
        own.feature("gene", (700, 900), "ID=h;Name=dnaA"),
        own.feature("CDS", (700, 900), "ID=c;Parent=h"),
        own.feature("pseudogene", (950, 990), "ID=i;Name=BARE"),
        own.feature("region", (0, 5000), "ID=chr1"),
    ]
    text = "##gff-version 3\n" + text_of([own], lambda *_: rows) + "##FASTA\n>chr1\nACGT\n"
    assert [(name, exons) for name, *_, exons in everything(read(tmp_path, text))] == [
        ("A;B", ((100, 200), (300, 400))),
        ("dnaA", ((700, 900),)),
        ("BARE", ((950, 990),)),
    ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (text_of(EXAMPLE, gtf).replace("501\t600", "601\t500"), "line 3: .*in order"),
        (text_of(EXAMPLE, gff3) + "chr1\ttest\tex\n", "line 19: .*nine columns"),
        (text_of(EXAMPLE, ref_gene).replace("150,900,", "150,"), "line 2: "),
        (text_of(EXAMPLE, bed12).replace("0,750", "0,7500"), "line 2: the exons do not lie within"),
        pytest.param(text_of(EXAMPLE * 2000, gtf)[:-5], "seems truncated", id="cut short"),
        ("chr1\t100\t200\n", "line 1: this is not a gene"),
        ("chr1\t0\t2300000\tp36.33\tgneg\n", "give it to --bands"),
        ("##gff-version 3\n", "holds no gene"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, complaint):
    with pytest.raises(InputError, match=f"genes.*{complaint}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (text_of(EXAMPLE, bed12), "line 1: this is not a band"),
        ("1\t0\t20\tp1\tgneg\n1\t10\t30\tq1\tgneg\n", "p1 and q1 overlap"),
        ("chrM\t0\t16571\t\tgneg\n", "names no band"),
    ],
)
def test_faulty_bands_are_refused(tmp_path, text, complaint):
    (tmp_path / "bands.txt").write_text(text)
    with pytest.raises(InputError, match=complaint):
        read_bands(tmp_path / "bands.txt")


@pytest.mark.parametrize("rows", FORMATS)
@pytest.mark.parametrize(
    ("build", "name"), [("hg18", "hg18.refGene.chr3_11_20_X.txt.gz"), ("hg19", "hg19.refGene.subset.txt.gz")]
)
def test_the_expected_overlaps(shared_data, tmp_path, build, name, rows):
    path = shared_data / "annotation" / name
    with gzip.open(path, "rt") as file:
        transcripts = [
            Transcript(row[12], *row[1:4], np.array([own.split(",")[:-1] for own in row[9:11]], int).T.tolist())
            for row in csv.reader(file, delimiter="\t")
        ]
    genes = read_genes(path) if rows is ref_gene else read(tmp_path, text_of(transcripts, rows))
    with (path.parent / "expected_overlaps.tsv").open() as file:
        expected = [row for row in csv.DictReader(file, delimiter="\t") if row["build"] == build]
    assert expected
    for row in expected:
        start, end = int(row["start0"]), int(row["end"])
        near = genes.on(row["chrom"], start, end)
        hit = [gene for gene in near if any(low < end and high > start for low, high in gene.exons)]
        for found, column in ((near, "genes"), (hit, "genes_with_exon_hit")):
            assert (",".join(sorted({gene.name for gene in found})) or ".") == row[column]


@pytest.mark.parametrize(
    "name",
    [
        "hg19.gencode.v19.CNTN4.gtf.gz",
        "hg19.gencodeBasicV19.chr4_6_18_19.converted.gtf.gz",
        "hg19.iGenomes.chr1_head.gtf.gz",
        "GRCh37.ensembl82.X_100.6-101.6Mb.gff3.gz",
    ],
)
def test_every_exon_of_a_real_file_is_in_a_gene(shared_data, name):
    genes, exons = read_genes(shared_data / "annotation" / name), defaultdict(set)
    with gzip.open(shared_data / "annotation" / name, "rt") as file:
        for cells in (line.split("\t") for line in file if not line.startswith("#")):
            if cells[2] == "exon":
                exons[cells[0]].add((int(cells[3]) - 1, int(cells[4])))
    assert exons
    for chrom, spans in exons.items():
        for start, end in sorted(spans)[:: 1 + len(spans) // 300]:
            assert any(low <= start and end <= high for own in genes.on(chrom, start, end) for low, high in own.exons)
    assert not any(own[0].startswith(("ENST", "gene:", "transcript:")) for own in everything(genes))
