"""The direct decoder of CRAM against htslib."""

import random
import struct
import zlib

import numpy as np
import pysam
import pytest

from cpstream.errors import InputError
from cpstream.readers import htslib
from cpstream.readers.alignments import cram, cram_decoding
from cpstream.readers.alignments.cram_records import list_blocks
from cpstream.readers.bgzf import HEADROOM
from cpstream.readers.source import Source
from tests.readers.sequencing.files import as_bgzf, assert_same, fuzz_rounds, read, written
from tests.readers.sequencing.reads import CIGARS, LENGTHS, sam_header, varied_lines, write


@pytest.fixture(scope="module")
def sam(tmp_path_factory):
    """Pairs near and far, triples, split, unmapped and odd reads, with a reference that they nearly match."""
    folder, rng, rows = tmp_path_factory.mktemp("cram"), random.Random(1), []
    genome = {name: "".join(rng.choices("ACGT", k=length)) for name, length in LENGTHS.items()}
    (folder / "a.fa").write_text("".join(f">{name}\n{bases}\n" for name, bases in genome.items()))
    for number in range(6000):
        chrom = rng.choice(["chr1"] * 9 + ["chr2", "HLA-A*01:01"])
        first, insert = rng.randrange(1, 2000) * (LENGTHS[chrom] // 3000), rng.randrange(100, 400)
        odd = rng.choice([0] * 30 + [4, 512, 1024, 2048])
        for flag, start, mate, size in ((99, first, first + insert, 1), (147 | odd, first + insert, first, -1)):
            cigar = "*" if flag & 4 else rng.choice(["100M"] * 40 + CIGARS + ["50M1I1I48M", "3H9S88M3S2H"])
            bases = "".join(base if rng.random() < 0.99 else "N" for base in genome[chrom][start - 1 : start + 99])
            tags = ["XA:Z:SAZ"] * (number % 5 == 0) + [f"SA:Z:chr2,{mate},+,60S40M,60,0;"] * ("S" in cigar)
            other = "chr2" if number % 50 == 0 else "="
            cells = (
                f"r{number // 2 if number % 97 < 2 else -number}",
                flag,
                chrom,
                start,
                rng.choice([0, 60, 60]),
                cigar,
            )
            cells += other, mate, size * (insert + 100), "*" if number % 70 == 0 else bases, "*", "RG:Z:a", *tags
            rows.append((list(LENGTHS).index(chrom), start, "\t".join(map(str, cells)) + "\n"))
    return write(folder / "a.sam", [line for *_, line in sorted(rows)] + ["u\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\t*\n"])


def as_cram(sam, path, options):
    pysam.view(
        "-O", f"cram,{options}", "-T", str(sam.with_suffix(".fa")), "-o", str(path), str(sam), catch_stdout=False
    )
    return path


def fields(path, reference=None):
    with pysam.AlignmentFile(path, reference_filename=reference) as file:
        return [
            (*str(one).split("\t")[1:8], one.get_tag("SA") if one.has_tag("SA") else None)
            for one in file.fetch(until_eof=True)
        ]


def decoded(path, tmp_path):
    def refuse(content):
        raise AssertionError("htslib was needed")

    chunks = cram_decoding.bam_chunks("a", cram.containers(Source(path), lambda names: None), 2, refuse)
    return fields(written(tmp_path / "decoded.bam", as_bgzf(b"".join(chunk[HEADROOM:].tobytes() for chunk in chunks))))


@pytest.mark.parametrize(
    "options",
    [
        "version=3.0",
        "version=3.0,no_ref=1,seqs_per_slice=500,slices_per_container=3",
        "version=3.0,embed_ref=1,use_bzip2=1,use_lzma=1,use_rans=0",
        "version=3.1",
        "version=3.1,level=9,seqs_per_slice=2000",
        "version=3.1,no_ref=1,level=7,seqs_per_slice=50000",
    ],
)
def test_records_equal_those_of_htslib(sam, tmp_path, options):
    path = as_cram(sam, tmp_path / "a.cram", options + ",multi_seq_per_slice=0")
    assert decoded(path, tmp_path) == fields(path, str(sam.with_suffix(".fa")))


@pytest.mark.parametrize("version", ["3.0", "3.1"])
def test_real_records_equal_those_of_htslib(shared_data, tmp_path, version):
    for name in ("svpv/NA12878_S1.partial.bam", "bam/demo1.bam", "bam/nanopore-NA12878.bam"):
        path, form = tmp_path / "a.cram", f"cram,no_ref=1,multi_seq_per_slice=0,version={version}"
        pysam.view("-O", form, "-o", str(path), str(shared_data / name), catch_stdout=False)
        assert decoded(path, tmp_path) == fields(path)
    path = shared_data / "cram/na12878-chrM-Y-trunc.cram"
    assert decoded(path, tmp_path) == fields(path, str(shared_data / "cram/chrM-Y-trunc.hg19.fa"))


@pytest.mark.parametrize("options", ["version=2.1", "version=3.1,archive", "multi_seq_per_slice=1"])
def test_other_layouts_are_read_too(sam, tmp_path, options):
    assert_same(read(as_cram(sam, tmp_path / "a.cram", options)), read(sam))


@pytest.mark.parametrize("threads", [1, 2])
def test_htslib_takes_over_midway_and_no_read_is_lost(tmp_path, monkeypatch, threads):
    lines = varied_lines(3)
    lines[2000:2600] = lines[2000:2600][::-1]  # unsorted positions have another encoding
    path, calls = write(tmp_path / "a.cram", lines, sam_header()), []
    expected, convert = read(tmp_path / "a.sam"), htslib.convert
    monkeypatch.setattr(htslib, "convert", lambda *given, **named: calls.append(1) or convert(*given, **named))
    assert_same(read(path, threads=threads), expected)
    assert calls == [1]


def test_a_damaged_header_is_an_error(sam, tmp_path):
    data = bytearray(as_cram(sam, tmp_path / "a.cram", "version=3.0").read_bytes())
    data[100] ^= 1
    with pytest.raises(InputError, match="corrupt"):
        read(written(tmp_path / "damaged.cram", data))


@pytest.mark.parametrize("version", ["3.0", "3.1"])
def test_damage_behind_a_right_checksum_is_declined_or_gives_whole_records(sam, tmp_path, version):
    path = as_cram(sam, tmp_path / "a.cram", f"version={version},seqs_per_slice=1500")
    container, rng, table = (
        list(cram.containers(Source(path), lambda names: None))[2],
        random.Random(4),
        np.empty((99, 7), int),
    )
    blocks, declined = table[: list_blocks(np.frombuffer(bytearray(container.body), np.uint8), table)].tolist(), 0
    for _ in fuzz_rounds():
        body, (*_, first, start, stop, _) = bytearray(container.body), rng.choice(blocks)
        body[rng.randrange(first, min(stop, start + rng.choice([20, 200, 9999])))] = rng.randrange(256)
        body[stop : stop + 4] = struct.pack("<I", zlib.crc32(body[first:stop]))
        chunks = cram_decoding._decoded(container._replace(body=bytes(body)))
        declined += chunks is None
        for chunk in chunks or ():
            at = HEADROOM
            while at < len(chunk):
                at += 4 + struct.unpack_from("<I", chunk, at)[0]
            assert at == len(chunk)
    assert declined > len(fuzz_rounds()) / 5
