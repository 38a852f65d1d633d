import gzip
import random
import re

import numpy as np
import pysam
import pysam.bcftools
import pytest

from cpstream.errors import InputError
from cpstream.runtime import limits
from tests.readers.sequencing.files import as_bgzf, fuzz_rounds, mutated, piped, read, written
from tests.readers.sequencing.sites import ARRAY, SEQUENCING, converted, slow_columns, varied_vcf, vcf_header, vcf_line

HEADER = vcf_header(["LRR"])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEADER + vcf_line(5, "LRR", "0.1x"), {}, "line 10: '0.1x' is not a number"),
        (HEADER + vcf_line(5, "LRR", "0,15"), {}, "decimal commas"),
        (HEADER + vcf_line("five", "LRR", "0"), {}, "'five' is not a position"),
        (HEADER + vcf_line(2**32, "LRR", "0"), {}, "position above the limit"),
        (HEADER + vcf_line(5, "LRR", "0", "0"), {}, "11 tab-separated columns where the header has 10"),
        (HEADER + "chr1\t5\t.\n", {}, "3 tab-separated columns"),
        (HEADER + vcf_line(5, "LRR", "0:1"), {}, "more values than FORMAT keys"),
        (HEADER + vcf_line(5, "LRR:LRR", "0:1"), {}, "repeated FORMAT key"),
        (HEADER + vcf_line(5, "LRR", "."), {}, "no usable record with a value of FORMAT/LRR"),
        (HEADER, {}, "no usable record"),
        (HEADER, {"field": "CN"}, "no FORMAT field 'CN'; give --field one of: LRR"),
        (HEADER + vcf_line(5, "LRR", "0", chrom="7"), {"region": "9"}, "no chromosome for --region 9; it has .*, 7"),
        (HEADER, {"samples": ("nobody",)}, "no sample 'nobody'; give --sample one of: one"),
        (vcf_header(["GT", "GQ"]), {}, "no FORMAT/LRR, DP or AD; give --field one of: GT, GQ"),
        (vcf_header(["GT", "GQ"]).replace("GQ", "DV"), {}, "an SV caller's calls go to --breakpoints or --junctions"),
        (vcf_header(["LRR"], []), {}, "no samples"),
        (vcf_header(["LRR"], ["a", "a"]), {}, "'a' 2 times"),
        (HEADER.replace("\t", " "), {}, "not separated by tabs"),
        ("##fileformat=VCFv4.2\n" + vcf_line(5, "LRR", "0"), {}, "no #CHROM line"),
    ],
)
def test_unusable_text_says_why(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path / "a.vcf", text), **options)


def test_truncation_is_an_error(tmp_path):
    text = varied_vcf(1, ARRAY).encode()
    bcf = converted(written(tmp_path / "a.vcf", text), "a.bcf", "b").read_bytes()
    cuts = [text[:-2], as_bgzf(text[:-2]), as_bgzf(text)[:-28], gzip.compress(text)[:-4], bcf[:-28], bcf[:-900]]
    for data in [*cuts, gzip.decompress(bcf)[:-1], gzip.decompress(bcf)[:100]]:
        for path in (written(tmp_path / "cut", data), piped(tmp_path, data)):
            with pytest.raises(InputError, match="truncated"):
                read(path, all_samples=True)


def test_a_wrong_gzip_checksum_is_an_error(tmp_path):
    data = bytearray(gzip.compress(varied_vcf(1, ARRAY, count=2000).encode(), 1))
    data[-6] ^= 1
    with pytest.raises(InputError, match="corrupt"):
        read(written(tmp_path / "a.vcf.gz", data), all_samples=True)


@pytest.mark.usefixtures("small_chunks")
def test_an_endless_line_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 10_000)
    with pytest.raises(InputError, match="above the limit of 10,000 bytes"):
        read(written(tmp_path / "a.vcf", HEADER + vcf_line(5, "LRR", "0", info="x" * 50_000)))


@pytest.mark.parametrize(("form", "kind"), [("z", "-t"), ("b", "-c")])
def test_a_stale_index_is_refused(tmp_path, form, kind):
    path = converted(written(tmp_path / "a.vcf", varied_vcf(1, ARRAY)), "indexed", form)
    pysam.bcftools.index(kind, str(path))
    converted(written(tmp_path / "a.vcf", varied_vcf(2, ARRAY)), "indexed", form)
    with pytest.raises(InputError, match="is stale"):
        read(path, all_samples=True, region="chr1")


@pytest.mark.parametrize("keys", [ARRAY, SEQUENCING])
@pytest.mark.parametrize("binary", [False, True])
def test_mutated_records_are_refused_or_read_as_pysam_reads_them(tmp_path, keys, binary):
    """The two may differ in what they refuse: htslib takes some broken numbers, and refuses fractional depths."""
    source, rng = written(tmp_path / "a.vcf", varied_vcf(5, keys, count=2)), random.Random(1)
    content = gzip.decompress(converted(source, "a.bcf", "b").read_bytes()) if binary else source.read_bytes()
    start = content.index(b"three\n") + 6 + binary
    alphabet = bytes(range(256)) if binary else b"\t\n:,;.-+e0123456789ACx<"
    compared = 0
    for _ in fuzz_rounds():
        path = written(tmp_path / "mutant", mutant := mutated(rng, content, start, alphabet))
        try:
            dataset, found = read(path, all_samples=True)
        except InputError:
            continue
        try:
            expected = slow_columns(path)
        except (OSError, ValueError, TypeError, KeyError):
            continue
        empty_value = not binary and re.search(rb"[\t:,][\t:,\n]", mutant[start:])  # missing to us, 0 to htslib
        if dataset.bin_size is None and not empty_value:
            np.testing.assert_allclose(_flat(found), _flat(expected), rtol=1e-6)
            assert found.keys() == expected.keys()
            compared += 1
    assert compared > len(fuzz_rounds()) // 20


def _flat(columns):
    return np.concatenate([columns[key][name] for key in sorted(columns) for name in sorted(columns[key])])
