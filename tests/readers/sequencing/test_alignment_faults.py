import gzip
import random
import select
import socket

import pysam
import pytest

from cpstream.errors import InputError
from cpstream.readers import bgzf
from cpstream.runtime import limits
from tests.readers.sequencing.files import as_bgzf, fuzz_rounds, mutated, piped, read, written
from tests.readers.sequencing.reads import fast_counts, sam_header, sam_line, slow_counts, varied_lines, write


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reads")
    return {kind: write(folder / f"reads.{kind}", varied_lines(1)).read_bytes() for kind in ("bam", "cram", "sam")}


@pytest.mark.parametrize(("kind", "cut"), [("bam", 28), ("bam", 5000), ("cram", 38), ("cram", 5000), ("sam", 3)])
@pytest.mark.parametrize("pipe", [False, True])
def test_truncation_is_an_error(files, tmp_path, capfd, kind, cut, pipe):
    data = files[kind][:-cut]
    with pytest.raises(InputError, match="truncated"):
        read(piped(tmp_path, data) if pipe else written(tmp_path / "cut", data), threads=2)
    assert capfd.readouterr() == ("", "")


def test_a_record_cut_short_inside_whole_blocks_is_an_error(files, tmp_path):
    with pytest.raises(InputError, match="ends inside a record"):
        read(written(tmp_path / "cut", as_bgzf(gzip.decompress(files["bam"])[:-5])))


@pytest.mark.parametrize(("kind", "native"), [("bam", True), ("bam", False), ("cram", True)])
def test_damage_is_an_error(files, tmp_path, capfd, monkeypatch, kind, native):
    if not native:
        monkeypatch.setattr(bgzf, "_libdeflate", lambda: None)
    data, middle = bytearray(files[kind]), len(files[kind]) // 2
    data[middle : middle + 20_000] = bytes(byte ^ 1 for byte in data[middle : middle + 20_000])
    with pytest.raises(InputError, match="damaged is corrupt"):
        read(written(tmp_path / "damaged", data))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("native", [True, False])
def test_one_wrong_checksum_is_an_error(files, tmp_path, monkeypatch, native):
    if not native:
        monkeypatch.setattr(bgzf, "_libdeflate", lambda: None)
    data = bytearray(files["bam"])
    data[-36] ^= 1
    with pytest.raises(InputError, match=r"block at byte [\d,]+ fails its check"):
        read(written(tmp_path / "damaged", data))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sam_line("chr1", 5), "no header"),
        (sam_header(), "no usable reads"),
        (sam_header() + sam_line("chr1", 5, flag=1024), "1 duplicate reads"),
        (sam_header() + sam_line("chr1", 5, mapq=0), "lower --min-mapq"),
        (sam_header() + sam_line("chr1", 5) + sam_line("chr7", 5), "unrecognized reference name .*chr7"),
        (sam_header() + sam_line("chr1", 5) + sam_line("chr1", 6, "10Q"), "line 8"),
        (sam_header({}) + sam_line("*", -1, "*", 4), "align them first"),
    ],
)
def test_unusable_sam_says_why(tmp_path, capfd, text, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path / "reads.sam", text), threads=2)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", ["-b", "-c"])
@pytest.mark.parametrize("change", ["other reads", "fewer reads", "more reads"])
def test_a_stale_index_is_refused(tmp_path, kind, change):
    lines = varied_lines(1)[:-1]
    path = write(tmp_path / "reads.bam", lines)
    pysam.index(kind, str(path))
    if change == "more reads":  # every offset of the index stays true
        empty = gzip.decompress(write(tmp_path / "empty.bam", []).read_bytes())
        path.write_bytes(path.read_bytes()[:-28] + as_bgzf(gzip.decompress(path.read_bytes())[len(empty) :]))
    else:
        write(path, varied_lines(2) if change == "other reads" else lines[:-1])
    with pytest.raises(InputError, match="is stale"):
        read(path, region="chr1:100-2000")


def test_an_index_that_points_too_far_is_refused(tmp_path):
    """Stored without compression, shifted reads take the same bytes, so every offset is still that of a record."""

    def write_shifted(shift):
        sam = write(tmp_path / "a.sam", [sam_line("chr1", shift + 10_000 + 10 * n) for n in range(3000)])
        pysam.view("-u", "--no-PG", "-o", str(tmp_path / "a.bam"), str(sam), catch_stdout=False)

    write_shifted(0)
    pysam.index(str(tmp_path / "a.bam"))
    write_shifted(20_000)
    with pytest.raises(InputError, match="is stale"):
        read(tmp_path / "a.bam", region="chr1:34000-35000")


def test_a_damaged_index_is_refused(files, tmp_path):
    written(tmp_path / "reads.bai", b"BAI\1\x04\0\0\0\xff\xff")
    with pytest.raises(InputError, match=r"reads\.bai cannot be read"):
        read(written(tmp_path / "reads.bam", files["bam"]), region="chr1")


def test_too_many_bins_are_refused(files, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_OBSERVATIONS", 1000)
    with pytest.raises(InputError, match="chr1 has more than the limit of 1,000 bins"):
        read(written(tmp_path / "reads.bam", files["bam"]), bin_size=10)


def test_a_cram_never_asks_for_its_reference(tmp_path, monkeypatch):
    fasta = written(tmp_path / "genome.fa", ">chr1\n" + "ACGT" * 500 + "\n")
    lines = [sam_line("chr1", start, rest="ACGT" * 25 + "\t*") for start in range(0, 1000, 4)]
    sam, cram = write(tmp_path / "a.sam", lines, sam_header({"chr1": 2000})), tmp_path / "a.cram"
    pysam.view("-C", "-T", str(fasta), "-o", str(cram), str(sam), catch_stdout=False)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}"
        with pysam.AlignmentFile(str(cram)) as file:
            header = written(tmp_path / "header.sam", str(file.header).replace(str(fasta), address + "/g.fa"))
        pysam.reheader("-P", "-i", str(header), str(cram), catch_stdout=False)
        fasta.unlink()
        monkeypatch.setenv("REF_PATH", address + "/%s")
        assert fast_counts(read(cram, bin_size=100)[1]) == slow_counts(sam, 100)[0]
        assert select.select([server], [], [], 0)[0] == []


def test_mutated_records_are_refused_or_read_as_pysam_reads_them(tmp_path):
    header = sam_header(groups=[("a", "patient"), ("b", "patient")])
    start = len(gzip.decompress(write(tmp_path / "empty.bam", [], header).read_bytes()))
    lines = [
        sam_line("chr1", 90 * n, cigar, rest="ACGTA\t*\tRG:Z:a") for n, cigar in enumerate(["5M", "1S2M90D2M"] * 6)
    ]
    content, rng = gzip.decompress(write(tmp_path / "a.bam", lines, header).read_bytes()), random.Random(1)
    outcomes = set()
    for _ in fuzz_rounds():
        path = written(tmp_path / "mutant.bam", as_bgzf(mutated(rng, content, start)))
        try:
            expected = slow_counts(path, 100)[0]
        except OSError:
            expected = None
        try:
            found = fast_counts(read(path, bin_size=100)[1])
        except InputError:
            found = None
        assert found == expected
        outcomes.add(found is None)
    assert outcomes == {True, False}
