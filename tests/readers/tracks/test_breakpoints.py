import gzip

import pysam
import pytest

from cpstream.errors import InputError
from cpstream.readers.breakpoints import read_breakpoints
from cpstream.readers.spans import read_spans
from tests.readers.tracks.reading import lines, save

SEG = "ID chrom loc.start loc.end num.mark seg.mean\n"
TILED, CALLED = {"1": [[500, 599]]}, {"1": [[100, 100], [500, 500]]}
VCF = (
    '##fileformat=VCFv4.2\n##contig=<ID=1>\n##FILTER=<ID=Low,Description="">\n'
    + "".join(
        f'##{section}=<ID={name},Number=1,Type={kind},Description="">\n'
        for section, name, kind in [
            ("INFO", "END", "Integer"),
            ("INFO", "SVLEN", "Integer"),
            ("FORMAT", "GT", "String"),
            ("FORMAT", "CN", "Integer"),
        ]
    )
    + f"""#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b
1 100 . N <DEL> . PASS END=500 GT 0/1 0/0
1 1000 . N <DUP:TANDEM> . . SVLEN=200 GT 1|1 ./.
1 2000 . N <CNV> . . END=2500 GT:CN ./.:2 ./.:3
1 3000 . A{"C" * 60} A . . . GT 0/1 0/1
1 4000 . N <INV> . . END=4500 GT 0/1 0/1
1 5000 . N N[1:9000[ . . . GT 0/1 0/1
1 6000 . AC A . . . GT 0/1 0/1
1 7000 . N <DEL> . Low END=7500 GT 0/1 0/1
1 8000 . N <INS>,<DEL> . . END=8500 GT 0/1 0/2
""".replace(" ", "\t")
)


def edges(path, sample="s"):
    return {chrom: rows.tolist() for chrom, rows in read_breakpoints(path, sample).edges.items()}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (SEG + "other 1 101 500 9 0.01\nother 1 600 2000 9 -1\nother 2 1 900 9 0\n", TILED),
        (SEG + "s 1 101 500 9 0.5\ns 1 600 2000 9 -0.5\ns 2 NA NA 0 NA\n", TILED),
        ("Sample Chromosome Start End Num_Probes Segment_Mean\ns 1 101 500 9 0\ns 1 600 2000 9 -1\n", TILED),
        ("who where a b level\ns 1 101 500 0\ns 1 600 2000 -1\n", TILED),
        ("s 1 101 500 9 0\ns 1 600 2000 9 -1\n", TILED),
        ("@RG\tSM:x\nCONTIG START END NUM_POINTS_COPY_RATIO MEAN_LOG2_COPY_RATIO\n1 1 500 9 0\n1 600 900 9 1\n", TILED),
        ("chromosome start end gene log2 probes\n1 100 500 A,B 0 9\n1 599 2000 - 1 9\n", TILED),
        (SEG + "s 1 101 500 9 -1\n", CALLED),
        (SEG + "s 1 101 500 9 -1\ns 1 9001 9500 9 1\n", {"1": [[x, x] for x in (100, 500, 9000, 9500)]}),
        (SEG + "s 1 0 500 9 0\ns 1 500 900 9 1\n", {"1": [[500, 500]]}),
        (SEG, {}),
        ("1 100 500\n", CALLED),
        ("track name=calls\n1\t100\t500\tloss\t900\t+\n1\t100\t500\n", CALLED),
        ("1 100 100\n1 500 501\n", CALLED),
        ("chrom start end sample\n1 100 500 s\n1 7 9 t\n", CALLED),
        ("chrom pos\n1 101\n1 501\n", CALLED),
        ("1 100 900 bp1 1000 . 499 600 0,0,0\n", {"1": [[500, 600]]}),
        ("chrom start end name peak_start peak_end\n1 100 900 bp1 499 600\n", {"1": [[500, 600]]}),
        ("1:101-500  numsnp=3  length=400  state2,cn=1 x.txt startsnp=rs1 endsnp=rs2\n", CALLED),
        ("", {}),
    ],
)
def test_formats(tmp_path, content, expected):
    assert edges(save(tmp_path, content)) == expected


@pytest.mark.parametrize(
    ("written", "sample"), [("s", "s"), ("X99.a", "99-a"), ("data/kid.txt", "kid"), ("split.99A", "99A")]
)
def test_the_sample_is_found_under_its_other_names(tmp_path, written, sample):
    path = save(tmp_path, f"{SEG}mother 1 7 9 9 -1\n{written} 1 101 500 9 -1\n")
    assert edges(path, sample) == CALLED
    with pytest.raises(InputError, match=f"--breakpoints-sample one of: mother, {written}"):
        edges(path, "nobody")


@pytest.mark.parametrize("form", ["vcf", "gzip", "bcf"])
def test_structural_variants(tmp_path, form):
    path = save(tmp_path, gzip.compress(VCF.encode()) if form == "gzip" else VCF)
    if form == "bcf":
        with pysam.VariantFile(path) as text, pysam.VariantFile(tmp_path / "x.bcf", "wb", header=text.header) as out:
            for record in text:
                out.write(record)
        path = tmp_path / "x.bcf"
    assert edges(path, "a") == {"1": [[x, x] for x in (100, 500, 1000, 1200, 3000, 3060)]}
    assert edges(path, "b") == {"1": [[x, x] for x in (2000, 2500, 3000, 3060, 8000, 8500)]}
    assert read_breakpoints(path, "a").skipped == {
        "variants that the sample does not carry": 1,
        "variants that are not gains or losses": 4,
        "variants that failed a filter": 1,
    }
    with pytest.raises(InputError, match=r"truncated|does not fit"):
        edges(save(tmp_path, path.read_bytes()[:-30], "cut"), "a")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 100 500\n1 900 800\n", "line 2: the end 800 lies before the start"),
        ("1 100 500\n1 900 NA\n", "line 2: a position is missing"),
        ("1 100 500\n1 900\n", "line 2: 2 columns"),
        ("1\t100\t500\n\t900\t950\n", "line 2: the chromosome is missing"),
        ("ID loc.start loc.end num.mark\ns 1 500 9\n", "needs columns of chromosome"),
        ("1 100 101 1 500 501 del 9 + -\n", "BEDPE"),
        ("chr1 100 101 chr1 500 501\n", "BEDPE"),
        ("chromosome start end gene log2 weight\n1 0 9 - 0 1\n", "bins, not its segments"),
        ("1:1-5 numsnp=3 length=5 state2,cn=1 x startsnp=a\n1:7-9 nums", "line 2: .* no PennCNV call"),
        (VCF.replace("END=500", "END=x"), "line 9: POS, END or SVLEN"),
    ],
)
def test_faults(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        edges(save(tmp_path, content), "a")


def test_public_files(shared_data):
    calls = edges(shared_data / "penncnv/calls.rawcnv", "offspring")
    assert calls["chr3"] == [[3974669, 3974669], [4071644, 4071644]]
    by_file = read_breakpoints(shared_data / "penncnv/calls.rawcnv", "99HI0700A", "data/offspring.txt")
    assert by_file.edges["chr3"].tolist() == calls["chr3"]
    assert sum(map(len, calls.values())) == 8
    assert edges(shared_data / "cnvkit/p2-9_2.cns")["chr1"][0] == [3003530, 3006394]
    assert read_breakpoints(shared_data / "gatk/example_gatk4_modelfinal.seg.gz", "x").format == "SEG"


def test_spans_are_sorted_and_merged(tmp_path, route):
    rows = [("b", 5, 9), ("a", 30, 40, "name"), ("a", 0, 20), ("a", 5, 10), ("a", 15, 30), ("c", 7, 7)]
    spans = read_spans(save(tmp_path, "track name=x\n" + lines(rows)))
    assert {chrom: found.tolist() for chrom, found in spans.items()} == {"b": [[5, 9]], "a": [[0, 30], [30, 40]]}


def test_picard_intervals_count_from_one(tmp_path):
    assert read_spans(save(tmp_path, "@SQ\tSN:a\tLN:99\na\t1\t20\t+\tx\n"))["a"].tolist() == [[0, 20]]
