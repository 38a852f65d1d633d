"""What other callers' files mean by their rows."""

import pytest

from cpstream.errors import InputError
from cpstream.readers.breakpoints import read_breakpoints
from cpstream.readers.spans import read_spans
from tests.analysing import analyse
from tests.readers.tracks.reading import lines, save
from tests.readers.tracks.test_breakpoints import SEG, TILED, VCF, edges


def probes(folder, rng, chroms=("1",), name="probes.tsv"):
    """Probes 40 to 69 of each chromosome are lost."""
    rows = [(c, 7000 * (i + 1), rng.normal(-(40 <= i < 70), 0.05)) for c in chroms for i in range(200)]
    return save(folder, "chrom\tpos\tlrr\n" + lines(rows), name)


def cuts(path, **options):
    return {result.chrom: [point.peak for point in result.breakpoints] for result in analyse(path, **options)}


@pytest.mark.parametrize(
    "names", ["chr startpos endpos LogR", "chromosome start end copyNumber", "chrom start end note"]
)
@pytest.mark.parametrize("calls_only", [False, True])
def test_segments_that_start_at_their_first_probe(tmp_path, rng, names, calls_only):
    neutral, lost = (2, 1) if "copy" in names else (0, -1)
    rows = [(1, 7000, 280_000, neutral), (1, 287_000, 490_000, lost), (1, 497_000, 1_400_000, neutral)]
    theirs = save(tmp_path, names + "\n" + lines(rows[1:2] if calls_only else rows, " "))
    signal = probes(tmp_path, rng)
    assert cuts(signal, breakpoints=theirs) == cuts(signal)


def test_a_bed_file_counts_from_zero_whatever_the_probes(tmp_path):
    found = read_breakpoints(save(tmp_path, "#chrom start end\n1 7000 9000\n", "calls.bed"), "s")
    assert (found.edges["1"].tolist(), found.unsure_starts) == ([[7000, 7000], [9000, 9000]], {})


@pytest.mark.parametrize("row", ["501 500 0 NA", "Inf -Inf 0 NaN", "520 580 0 NaN", "NA NA NA NA", "599 501 NA NA"])
def test_a_segment_without_observations_is_skipped(tmp_path, row):
    path = save(tmp_path, f"{SEG}s 1 101 500 9 0\ns 1 {row}\ns 1 600 2000 9 -1\n")
    assert (edges(path), read_breakpoints(path, "s").skipped) == (TILED, {"segments without observations": 1})


@pytest.mark.parametrize("header", ["#chrom start end id copy_number\n", "chr start end cell_id state\n", ""])
def test_the_sample_that_is_asked_for_is_found_or_refused(tmp_path, header):
    path = save(tmp_path, header + "1 100 500 c4 1\n1 700 900 c4 3\n1 200 300 c5 1\n")
    assert read_breakpoints(path, "c5", asked=True).edges["1"].tolist() == [[200, 200], [300, 300]]
    with pytest.raises(InputError, match="--breakpoints-sample one of: c4, c5"):
        read_breakpoints(path, "c6", asked=bool(not header))


@pytest.mark.parametrize("text", ["1 100 500\n", SEG + "s 1 101 500 9 -1\n", VCF[: VCF.index("\tFORMAT")] + "\n"])
def test_a_sample_that_the_file_lacks_is_never_ignored(tmp_path, text):
    with pytest.raises(InputError, match="--breakpoints-sample"):
        read_breakpoints(save(tmp_path, text), "t", asked=True)


@pytest.mark.parametrize(("ours", "theirs"), [("chrX", "23"), ("24", "chrY")])
def test_x_and_y_may_be_numbered(tmp_path, rng, ours, theirs):
    signal = probes(tmp_path, rng, ("7", ours))
    assert len(cuts(signal, breakpoints=save(tmp_path, f"{theirs} 280500 490500\n"))[ours]) == 2
    assert cuts(signal, exclude=save(tmp_path, f"{theirs} 280500 490500\n"))[ours] == []
    assert cuts(signal, control=probes(tmp_path, rng, ("7", theirs), "normal.tsv")).keys() == {"7", ours}


def test_a_cow_has_a_chromosome_23_of_its_own(tmp_path, rng):
    found = cuts(probes(tmp_path, rng, ("29", "X")), breakpoints=save(tmp_path, "23 280500 490500\n29 9 280500\n"))
    assert found["X"] == []


def test_alleles_lengths_filters_and_repeats_of_a_vcf(tmp_path):
    records = """1 100 . N <DEL>,<DUP> . . END=900;SVLEN=300,800 GT:FT 0/1:PASS 1/2:.
1 2000 . N <DEL> . PASS END=2500 GT:FT 0/1:MinGQ 0/0:PASS
1 3000 . N <CNV:TR> . PASS SVLEN=60 GT 0/1 0/0
"""
    path = save(tmp_path, VCF[: VCF.index("1\t100")] + records.replace(" ", "\t"))
    assert [[row[0] for row in edges(path, sample)["1"]] for sample in "ab"] == [[100, 400], [100, 400, 900]]
    assert read_breakpoints(path, "a").skipped == {"variants that failed a filter": 1, "tandem repeats": 1}


@pytest.mark.parametrize(
    "text",
    [
        "7:2500001-4000000\n",
        "deletion\t7:2500001-4000000\t1.5e+06\t0.48\t0\t0\n",
        "SAMPLE\tCNV\tINTERVAL\tKB\tCHR\nP7\tDEL\t7:2500001-4000000\t1500\t7\n",
        "Chr\tStart (Mb)\tEnd (Mb)\n7\t2.5\t4\n",
        "chr,start_kb,end_kb\n7,2500,4000\n",
        "FID IID CHR BP1 BP2 TYPE\nF P7 7 2500000 4000000 1\n",
    ],
)
def test_loci_and_units_in_calls_and_masks(tmp_path, route, text):
    path = save(tmp_path, text)
    assert read_breakpoints(path, "P7").edges["7"][:, 0].tolist() == [2_500_000, 4_000_000]
    assert read_spans(path)["7"].tolist() == [[2_500_000, 4_000_000]]


@pytest.mark.parametrize("header", ["", "chr start end type who\n", "CHROM POS END SVTYPE Patient_ID\n"])
def test_other_peoples_calls_are_left_out(tmp_path, header):
    path = save(tmp_path, header + "7 100 900 DEL P6\n7 2500 4000 DEL P7\n")
    assert read_breakpoints(path, "P7").edges["7"][:, 0].tolist() == [2500, 4000]


def test_a_leading_number_is_no_chromosome(tmp_path):
    with pytest.raises(InputError, match="needs columns of chromosome"):
        read_spans(save(tmp_path, "1 7 2500 4000\n2 9 100 7000\n"))
