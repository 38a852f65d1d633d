"""Tables whose cells are easily read, and as easily misunderstood."""

import gzip
import math

import pytest

from cpstream.errors import InputError
from tests.analysing import analyse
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


@pytest.mark.parametrize("header", ["", "#[1]CHROM\t[2]POS\t[3]T4:AD\n", "CHROM\tPOS\tT4.AD\n", "chr\tpos\tAD\n"])
def test_allele_depths_in_one_cell_are_no_decimals(tmp_path, route, rng, header):
    ref, alt = rng.poisson(25, (2, 150))
    rows = [("3", 900 * (at + 1), f"{ref[at]},{alt[at]}") for at in range(150)]
    dataset = read(save(tmp_path, header + lines(rows)))
    assert column(dataset, "values").tolist() == (ref + alt).tolist()
    assert column(dataset, "baf").tolist() == (alt / (ref + alt)).tolist()


def test_decimal_commas_are_no_allele_depths(tmp_path, rng):
    values = rng.uniform(10, 40, 150).round(2)
    rows = [("3", 900 * (at + 1), f"{value:.2f}".replace(".", ",")) for at, value in enumerate(values)]
    assert column(read(save(tmp_path, lines(rows))), "values").tolist() == values.tolist()


@pytest.mark.parametrize(
    ("name", "base"), [("Log10 Ratio", 10), ("ln_ratio", math.e), ("log2", 2), ("logCPM", 2), ("log2_depth", 2)]
)
def test_logarithms_are_brought_to_base_two(tmp_path, name, base):
    dataset = read(save(tmp_path, f"chr\tpos\t{name}\n1\t5\t{math.log(8, base)}\n"))
    assert (dataset.kind, column(dataset, "values")[0]) == ("log-ratio", pytest.approx(3))


@pytest.mark.parametrize(("header", "first"), [("", 0), ("Chromosome\tStart\treads\n", 1)])
def test_a_lone_start_on_a_grid_begins_a_bin(tmp_path, header, first):
    dataset = read(save(tmp_path, header + lines(("1", first + 5000 * at, 70 + at) for at in range(40))))
    assert (dataset.bin_size, observations(dataset)[1]) == (5000, ("1", 5000, 10_000, 71))


def test_a_columns_name_may_give_the_unit_and_pandas_may_spell_the_chromosome(tmp_path):
    dataset = read(save(tmp_path, "Chromosome,Position (Mb),lrr\n23.0,1.25,-1\n"))
    assert observations(dataset) == [("23", 1_249_999, 1_250_000, -1)]


def test_every_base_of_several_samples_is_averaged(tmp_path):
    rows = [(f"2:{at + 1}", 30, 15, 10, 20) for at in range(400)]
    header = [("Locus", "Total_Depth", "Average_Depth_sample", "Depth_for_a", "Depth_for_b")]
    dataset = read(save(tmp_path, lines(header + rows)), all_samples=True, bin_size=200)
    assert (dataset.samples, observations(dataset, "b")) == (["a", "b"], [("2", 0, 200, 20), ("2", 200, 400, 20)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr start end reads cell_id\n1 0 9 5 A\n1 0 9 7 B\n", "holds 2 samples"),
        ("chr startpos endpos LogR ntot\n1 1 900 0 2\n", "give it to --breakpoints"),
        ("1 500 -0.1 0.5\n1 900 0.2 1\n1 990 0.1 0\n", "--column pos=2"),
    ],
)
def test_advice(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, text))


@pytest.mark.parametrize(("name", "copies", "message"), [("zscore", 1, "z-scores"), ("log2", 2, "several samples")])
def test_doubts(tmp_path, rng, caplog, name, copies, message):
    rows = [("1", at, at + 100, rng.normal()) for at in range(0, 9000, 100) for _ in range(copies)]
    analyse(save(tmp_path, lines([("chr", "start", "end", name), *rows])))
    assert message in caplog.text


@pytest.mark.parametrize(("names", "unread"), [("Signal P1 P2", "P1, P2"), ("BP P1 P2", "BP")])
def test_samples_named_like_a_role_are_not_lost_unsaid(tmp_path, caplog, names, unread):
    read(save(tmp_path, f"chrom pos {names}\n1 5 1 2 3\n"), all_samples=True)
    assert f"does not take {unread} for samples" in caplog.text


@pytest.mark.parametrize(("name", "bad", "good"), [("use", "FALSE", "TRUE"), ("blacklisted", "1", "0")])
def test_rows_that_the_file_marks_as_bad_are_skipped(tmp_path, route, name, bad, good):
    dataset = read(save(tmp_path, f"chr pos S4 {name}\n1 5 -3 {bad}\n1 9 0.5 {good}\n1 12 1 NA\n"))
    assert column(dataset, "values").tolist() == [0.5, 1]
    assert dataset.skipped["rows that the file marks as bad"] == 1


def test_raw_reads_beside_corrected_ones(tmp_path, caplog):
    hmmcopy = read(save(tmp_path, "chr start end reads gc cor.gc cor.map copy\n1 1 900 77 0.4 0.9 0.5 -1\n"))
    assert (hmmcopy.kind, column(hmmcopy, "values").tolist(), caplog.text) == ("depth", [0.5], "")
    read(save(tmp_path, "chr start end reads gc_corrected\n1 0 900 77 80.5\n"))
    assert "though it has gc_corrected too" in caplog.text


def test_the_command_takes_such_a_table_from_standard_input(tmp_path, cli, rng):
    header = "@HD\tVN:1.6\n" + "".join(f"@SQ\tSN:scaffold_{number}\tLN:300000\n" for number in range(9000))
    rows = [("scaffold_7", at * 1000 + 1, at * 1000 + 1000, rng.poisson(400 if at < 110 else 200)) for at in range(300)]
    text = header + lines([("CONTIG", "START", "END", "COUNT"), *rows])
    assert "format: GATK" in cli("run", "-", "--outputs", "breakpoints", "-o", tmp_path, input=text).stderr
    (found,) = (tmp_path / "sample.breakpoints.tsv").read_text().splitlines()[1:]
    assert int(found.split()[1]) <= 110_000 <= int(found.split()[2])
