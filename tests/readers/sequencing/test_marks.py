"""Where reads leave the reference, and the depth of long reads."""

import random
import re
import tracemalloc
from collections import Counter

import numpy as np
import pysam
import pytest

from benchmarks.junction_data import HIFI, ILLUMINA, Variant, write_bam
from cpstream.readers.alignments import cigars, marks
from cpstream.readers.alignments.cigars import CLIP, GAP, PAIR, SAME_CONTIG, SPLIT
from cpstream.readers.junctions import BEGINS, ENDS
from tests.readers.sequencing.files import fuzz_rounds, piped, read
from tests.readers.sequencing.reads import sam_header, sam_line, write

VARIANTS = [Variant(10_000, 13_000, 1, 4), Variant(25_000, 29_000, 3)]


def marks_of(path, sample="patient", **options):
    dataset, _ = read(path, split_reads=True, **options)
    return dataset.marks(sample, "chr1", lambda block: np.ones(len(block), bool))


@pytest.fixture(scope="module")
def paired(tmp_path_factory):
    path = tmp_path_factory.mktemp("marks") / "paired.bam"
    return write_bam(path, np.random.default_rng(1), {"chr1": (40_000, VARIANTS)}, ILLUMINA)


def test_clips_and_pairs_equal_a_pysam_loop(paired):
    limit = read(paired, split_reads=True)[0].inserts["simulated"].limit()
    clips, pairs = Counter(), Counter()
    with pysam.AlignmentFile(paired) as file:
        for one in file:
            for side, place, end in ((BEGINS, one.reference_start, 0), (ENDS, one.reference_end, -1)):
                operation, size = one.cigartuples[end]
                clips[side, place] += operation in (4, 5) and size >= 5
            apart = (one.next_reference_start - one.reference_start) * (-1 if one.is_reverse else 1)
            if not one.is_supplementary and not 0 < apart + one.reference_length <= limit:
                pairs[(BEGINS, one.reference_start) if one.is_reverse else (ENDS, one.reference_end)] += 1
    found = marks_of(paired, "simulated")
    assert 600 < limit < 900 and min(clips.total(), pairs.total()) > 50
    assert Counter(found[found["kind"] != PAIR][["side", "position"]].tolist()) == +clips
    assert Counter(found[found["kind"] == PAIR][["side", "position"]].tolist()) == pairs


def test_every_form_and_order_of_the_reads_gives_the_same_marks(paired, tmp_path, monkeypatch, small_chunks):
    expected = marks_of(paired, "simulated")
    monkeypatch.setattr(marks, "_BLOCK", 50)
    header, lines = pysam.view("-H", str(paired)), pysam.view(str(paired)).splitlines(keepends=True)
    cram = write(tmp_path / "a.cram", lines, header)
    random.Random(1).shuffle(lines)
    for path in (cram, write(tmp_path / "shuffled.sam", lines, header), piped(tmp_path, paired.read_bytes())):
        np.testing.assert_array_equal(marks_of(path, "simulated"), expected)


@pytest.mark.parametrize(
    ("cigar", "flag", "tag", "expected"),
    [
        ("60M40S", 0, "", [(1060, ENDS, CLIP, -1, 0, 0, -1)]),
        ("96M4S", 0, "", []),
        ("40H60M", 0, "", []),  # trimmed by a tool
        ("60M40S", 1024, "", []),
        ("60M40S", 256, "", []),
        ("60M40S", 0, "chr1,5001,+,57S43M,60,0;", [(1060, ENDS, SPLIT, SAME_CONTIG, 5000, BEGINS, 3)]),
        ("60M40H", 256, "chr1,5001,+,60S40M,60,0;", [(1060, ENDS, SPLIT, SAME_CONTIG, 5000, BEGINS, 0)]),  # bwa -M
        ("40H60M", 2064, "chr1,5001,-,40M60S,60,0;", [(1000, BEGINS, SPLIT, SAME_CONTIG, 5040, ENDS, 0)]),
        ("60M40S", 0, "chr1,5001,-,40M60S,60,0;", [(1060, ENDS, SPLIT, SAME_CONTIG, 5040, ENDS, 0)]),  # an inversion
        ("60M40S", 0, "chr1,5001,+,58S42M,0,0;", [(1060, ENDS, CLIP, -1, 0, 0, 2)]),  # the rest lies in a repeat
        (
            "30M70S",
            0,
            "chr1,9001,+,70S30M,60,0;chr1,5001,+,30S40M30S,60,0;",
            [(1030, ENDS, SPLIT, SAME_CONTIG, 5000, BEGINS, 0)],
        ),
        ("50M49D50M", 0, "", []),
        (
            "40M300D10M200D50M",
            0,
            "",
            [(1040, ENDS, GAP, SAME_CONTIG, 1550, BEGINS, -1), (1550, BEGINS, GAP, SAME_CONTIG, 1040, ENDS, -1)],
        ),
        ("50M300N50M", 0, "", []),
    ],
)
def test_what_one_read_says(tmp_path, cigar, flag, tag, expected):
    rest = "*\t*\tXB:B:s,1,2\tXZ:Z:SAZ" + (f"\tSA:Z:{tag}" if tag else "")
    lines = [sam_line("chr1", 0), sam_line("chr1", 1000, cigar, flag, rest=rest)]
    assert marks_of(write(tmp_path / "a.bam", lines)).tolist() == expected


def test_a_garbled_sa_tag_leaves_a_clip(tmp_path):
    rng, lines = random.Random(2), []
    for start in fuzz_rounds():
        tag = list("chr1,5001,+,57S43M,60,0;")[: rng.randint(2, 24)]
        tag[rng.randrange(len(tag))] = rng.choice([",", ";", "9" * 30, "-", "S"])
        lines.append(sam_line("chr1", start % 50_000, "60M40S", rest="*\t*\tSA:Z:" + "".join(tag)))
    found = marks_of(write(tmp_path / "a.bam", lines))
    assert len(found) == len(lines) and set(found["kind"]) == {CLIP, SPLIT}


def test_the_store_keeps_marks_out_of_memory():
    store, batch = marks.MarkStore(), np.zeros((10_000, cigars.MARK_COLUMNS), np.int64)
    tracemalloc.start()
    for _ in range(20):
        store.add(batch)
    early = tracemalloc.get_traced_memory()[1]
    for _ in range(200):
        store.add(batch)
    store.finish()
    late = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sum(map(len, store.blocks(0))) == 2_200_000
    assert late < 1.1 * early


@pytest.mark.parametrize("suffix", [".bam", ".cram"])
def test_long_reads_count_by_their_aligned_bases(tmp_path, suffix):
    variants = [Variant(90_000, 93_000, 0), Variant(150_000, 170_000, 1)]
    path = write_bam(tmp_path / f"a{suffix}", np.random.default_rng(3), {"chr1": (300_000, variants)}, HIFI)
    dataset, columns = read(path)
    depth = np.zeros(300_000)
    with pysam.AlignmentFile(path) as file:
        for start, end in (block for one in file for block in one.get_blocks()):
            depth[start:end] += 1
    found = columns["simulated", "chr1"]
    assert dataset.long_reads and dataset.bin_size == 500
    np.testing.assert_allclose(found["values"], depth.reshape(-1, 500).mean(axis=1)[found["start"] // 500], atol=0.6)
    assert found["values"][(found["start"] >= 90_000) & (found["end"] <= 93_000)].tolist() == [0] * 6


def test_a_cigar_too_long_for_its_field_is_read_from_its_tag(tmp_path):
    noisy = "1M1I" * 20_000
    lines = [sam_line("chr1", 1000, f"{noisy}700D{noisy}9M")]
    found = marks_of(write(tmp_path / "a.bam", lines))
    assert found[["position", "kind"]].tolist() == [(21_000, GAP), (21_700, GAP)]


def test_spliced_reads_are_not_long(tmp_path):
    lines = [sam_line("chr1", start, "50M5000N50M") for start in range(0, 50_000, 100)]
    assert not read(write(tmp_path / "a.bam", lines))[0].long_reads


def test_amplicons_need_keep_duplicates(cli, tmp_path):
    rng, targets = np.random.default_rng(4), range(5000, 400_000, 5000)
    bias = rng.lognormal(0, 0.4, len(targets))
    (tmp_path / "t.bed").write_text("".join(f"chr1\t{start}\t{start + 130}\n" for start in targets))
    for name, change in (("tumour", 0.5), ("normal", 1)):
        counts = rng.poisson(170 * bias * [change if 150_000 <= start < 230_000 else 1 for start in targets])
        lines = [
            sam_line("chr1", start, flag=1024 * (copy > 1))
            for start, count in zip(targets, counts, strict=True)
            for copy in range(count)
        ]
        write(tmp_path / f"{name}.bam", lines, sam_header({"chr1": 500_000}, [("a", name)]))
    command = "run", "tumour.bam", "--targets", "t.bed", "--control", "normal.bam", "--outputs", "events"
    assert re.search(r"9\d% of the reads .* --keep-duplicates", cli(*command, "-o", "lost", cwd=tmp_path).stderr)
    assert "warning" not in cli(*command, "-o", "kept", "--keep-duplicates", cwd=tmp_path).stderr
    (event,) = (line.split("\t") for line in (tmp_path / "kept/tumour.events.tsv").read_text().splitlines()[1:])
    assert event[4] == "DEL" and abs(int(event[1]) - 150_000) <= 5000 and abs(int(event[2]) - 230_000) <= 5000


def test_targets_past_a_contigs_end_are_cut_there(tmp_path, caplog):
    path = write(tmp_path / "a.bam", [sam_line("chr2", start) for start in range(0, 39_900, 10)])
    targets = {"chr2": np.array([[1000, 2000], [39_000, 41_000], [50_000, 51_000]])}
    found = read(path, targets=targets)[1]["patient", "chr2"]
    assert (found["start"].tolist(), found["end"].tolist()) == ([1000, 39_000], [2000, 40_000])
    assert "2 targets reach past the end" in caplog.text
