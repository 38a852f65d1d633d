"""Tables whose cells are easily read, and as easily misunderstood."""

import gzip
import math

import pytest

from cpstream.errors import InputError
from tests.readers.sequencing.files import piped
from tests.readers.tracks.reading import column, lines, observations, read, save


@pytest.mark.parametrize("order", [("#7", "ctrl"), ("ctrl", "#7")])
@pytest.mark.parametrize("delimiter", ["\t", ",", " "])
def test_a_sample_may_start_with_a_hash(tmp_path, route, order, delimiter):
    rows = [(name, "2", at, -0.5 if name == "#7" else 0.25) for name in order for at in (10, 20, 30)]
    header = lines([("Sample", "chr", "pos", "log2")], delimiter)
    text = "# made by 2 of us\n" + header + lines(rows, delimiter) + "# a b 3\n#end\n"
    dataset = read(save(tmp_path, text), all_samples=True)
    assert dataset.samples == list(order)
    assert column(dataset, "values", "#7").tolist() == [-0.5] * 3


def test_a_row_that_starts_with_its_chromosome_can_be_commented_out(tmp_path, route):
    dataset = read(save(tmp_path, "chrom pos lrr\n1 5 0.5\n#1 6 0.1\n1 7 -1\n"))
    assert observations(dataset) == [("1", 4, 5, 0.5), ("1", 6, 7, -1)]


def test_samples_that_differ_only_in_punctuation(tmp_path):
    dataset = read(save(tmp_path, "chrom pos CD4+ CD4- +\n1 5 0.5 -1 2\n"), all_samples=True)
    assert [column(dataset, "values", name)[0] for name in ("CD4+", "CD4-", "+")] == [0.5, -1, 2]
    assert dataset.sample_choices["CD4-"]["columns"].endswith("value=CD4-")


@pytest.mark.parametrize(
    ("header", "sample"),
    [("P3.copy.number P3.logR P3.subclone.status", "P3"), ("reads_kept corrected_log2 zscore", "sample")],
)
def test_the_log_ratio_is_found_among_other_numbers(tmp_path, header, sample):
    dataset = read(save(tmp_path, f"chr start end {header}\n1 0 500 2 0.25 0\n1 500 1000 3 0.5 1\n"))
    assert (dataset.samples, dataset.kind, column(dataset, "values").tolist()) == ([sample], "log-ratio", [0.25, 0.5])


def test_unknown_columns_may_be_values_or_samples(tmp_path):
    with pytest.raises(InputError, match=r"--column value=NAME.*--sample"):
        read(save(tmp_path, "chr pos first second\n1 5 2 3\n"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "region\tlog2\nchr2:1,001-2,000\t-1\nchr2:2,001-3,000\t1\n",
            [("chr2", 1000, 2000, -1), ("chr2", 2000, 3000, 1)],
        ),
        ("2:0-500 -1\n2:500-1000 1\n", [("2", 0, 500, -1), ("2", 500, 1000, 1)]),
        ("id T9\nX:70 -1\nX:90 1\n", [("X", 69, 70, -1), ("X", 89, 90, 1)]),
        ("variant,lrr\n7:70:A:G,-1\n7:90_C_T,1\n", [("7", 69, 70, -1), ("7", 89, 90, 1)]),
    ],
)
def test_a_place_in_one_cell(tmp_path, route, text, expected):
    assert observations(read(save(tmp_path, text))) == expected


def test_agilent_features_are_the_last_table_and_to_base_ten(tmp_path, route):
    above = [("TYPE", *["float"] * 9), ("STATS", *"abcdefghi"), ("DATA", *range(9)), ("*",)]
    header = [("TYPE", "integer", "text", "float"), ("FEATURES", "ControlType", "SystematicName", "LogRatio")]
    rows = [("DATA", 1, "DarkCorner", 0), ("DATA", 0, "chr9:000000101-000000160", math.log10(1.5))]
    dataset = read(save(tmp_path, lines(above * 2 + header + rows)))
    assert observations(dataset) == [("chr9", 130, 131, pytest.approx(math.log2(1.5)))]
    assert dataset.skipped["rows without a position"] == 1


def test_allele_counts_give_depth_and_frequency(tmp_path):
    text = "Chromosome,Position,Ref,Alt,File1R,File1A,File1E,File2R,File2A,File2E\n1,9,A,C,10,10,0,30,10,1\n"
    dataset = read(save(tmp_path, text), samples=("File2",))
    assert [column(dataset, name)[0] for name in ("values", "baf", "allele_depth")] == [40, 0.25, 40]


@pytest.mark.parametrize("form", ["barcodes", "copies", "qualities", "header"])
def test_fragments_are_not_bins(tmp_path, rng, form):
    start = rng.integers(0, 400_000, 600)
    more = {"barcodes": ["TTGACCTA-1"], "qualities": ["read"]}.get(form, [])
    value = rng.choice([0, 42, 42, 42], 600) if form == "qualities" else rng.geometric(0.6, 600)
    rows = [("7", at, at + rng.integers(50, 400), *more, own) for at, own in zip(sorted(start), value, strict=True)]
    with pytest.raises(InputError, match="single fragments"):
        read(save(tmp_path, "chrom\tstart\tend\tcount\n" * (form == "header") + lines(rows)))


@pytest.mark.parametrize("mean", [2, 300])
def test_overlapping_amplicons_are_not_fragments(tmp_path, rng, mean):
    rows = [("7", at, at + rng.integers(120, 200), "gene", rng.poisson(mean)) for at in range(0, 60_000, 100)]
    assert len(observations(read(save(tmp_path, lines(rows))))) == 600


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_table_under_a_long_sam_header_may_be_piped(tmp_path, pack):
    header = "@HD\tVN:1.6\n" + "".join(f"@SQ\tSN:scaffold_{number}\tLN:90000\n" for number in range(25_000))
    text = header + "CONTIG\tSTART\tEND\tCOUNT\nscaffold_7\t1\t1000\t12\n"
    assert observations(read(piped(tmp_path, pack(text.encode())))) == [("scaffold_7", 0, 1000, 12)]
