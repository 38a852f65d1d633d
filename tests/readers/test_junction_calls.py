"""Each caller's way to write a junction."""

import pysam
import pytest

from cpstream.errors import InputError
from cpstream.readers.junctions import BEGINS, ENDS, read_junctions

HEADER = "##fileformat=VCFv4.2\n##contig=<ID=1,length=90000>\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"
DELETION = [("1", 1000, ENDS), ("1", 5000, BEGINS)]
DUPLICATION = [("1", 1000, BEGINS), ("1", 5000, ENDS)]


def vcf(tmp_path, *records, samples=""):
    path = tmp_path / "calls.vcf"
    path.write_text("\n".join([HEADER + samples, *records, ""]).replace(" ", "\t"))
    return str(path)


def calls(path):
    return sorted((call for own in read_junctions(path).breakends.values() for call in own), key=lambda one: one.place)


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        (["1 1000 a N <DEL> . PASS END=5000"], DELETION),
        (["1 1000 a N <DEL> . . SVLEN=-4000"], DELETION),
        ([f"1 1000 a {'A' * 4001} A . PASS ."], DELETION),
        (["1 1000 a N N[1:5001[ . PASS .", "1 5001 b N ]1:1000]N . PASS ."], DELETION),
        (["1 1000 a N N[1:5001[ . PASS ."], DELETION),
        (["1 1000 a N <DUP:TANDEM> . PASS END=5000"], DUPLICATION),
        (["1 1001 a N ]1:5000]N . PASS ."], DUPLICATION),
        (["1 1000 a N <INV> . PASS END=5000;CT=3to3"], [("1", 1000, ENDS), ("1", 5000, ENDS)]),
        (["1 1000 a N <INV> . PASS END=5000;INV5"], [("1", 1000, BEGINS), ("1", 5000, BEGINS)]),
        (["1 1000 a N <INV> . PASS END=5000"], sorted(DELETION + DUPLICATION)),
        (["1 1000 a N <TRA> . PASS CHR2=2;END=70;CT=3to5"], [("1", 1000, ENDS), ("2", 70, BEGINS)]),
        (["1 1000 a N N]HLA-A*01:01:70] . PASS ."], [("1", 1000, ENDS), ("HLA-A*01:01", 70, ENDS)]),
        (["1 1000 a N NACG. . PASS .", "1 5001 b N .ACGN . PASS ."], DELETION),
        (["1 1000 a N <DEL> . LowQual END=5000", "1 9 b N <INS> . PASS END=9", "1 9 c ACGT A . PASS ."], []),
    ],
)
def test_breakends(tmp_path, records, expected):
    assert [call.place[:3] for call in calls(vcf(tmp_path, *records))] == expected


@pytest.mark.parametrize(
    ("info", "doubts"),
    [
        ("CIPOS=0,7;CIEND=-2,3", [(0, 7), (2, 3)]),
        ("HOMSEQ=ACG", [(3, 3), (3, 3)]),
        ("IMPRECISE;CIPOS=0,0", [(300, 300), (300, 300)]),
    ],
)
def test_doubt(tmp_path, info, doubts):
    assert [call.place[3:] for call in calls(vcf(tmp_path, f"1 1000 a N <DEL> . PASS END=5000;{info}"))] == doubts


def test_only_a_called_genotype_rules_a_sample_out(tmp_path):
    path = vcf(tmp_path, "1 1000 a N <DEL> . PASS END=5000 GT 0/0 0|1 ./.", samples=" FORMAT x y z")
    assert calls(path)[0].absent == {"x"}


def test_bcf_reads_as_vcf(tmp_path):
    path = vcf(tmp_path, "1 1000 a N N[1:5001[ . . .")
    with pysam.VariantFile(path) as source, pysam.VariantFile(tmp_path / "a.bcf", "wb", header=source.header) as copy:
        copy.write(next(source))
    assert calls(str(tmp_path / "a.bcf")) == calls(path) != []


@pytest.mark.parametrize(
    "record", ["1 x a N <DEL> . PASS END=5", "1 9 a N N[1:x[ . PASS .", "1 9 a N <DEL> . PASS END=1e99", "1 9 a N"]
)
def test_a_bad_record_names_its_line(tmp_path, record):
    with pytest.raises(InputError, match=r"calls\.vcf, line 4: "):
        read_junctions(vcf(tmp_path, record))
