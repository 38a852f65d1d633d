import gzip
import io
import subprocess
import sys

import numpy as np
import pytest

from cpstream.errors import InputError, UsageError
from tests.conftest import ROOT
from tests.readers.tracks.reading import column, lines, observations, read, save

SAM_HEADER = "@HD\tVN:1.6\n@SQ\tSN:1\tLN:5000\n@SQ\tSN:2\tLN:900\n@RG\tID:x\tSM:my sample\n"
REPORT = "[Header]\nGSGT Version,2.0\nNum SNPs,3\nNum Samples,2\n[Data]\n"
LONG = REPORT + lines(
    [("SNP Name", "Sample ID", "Chr", "Position", "B Allele Freq", "Log R Ratio")]
    + [(f"rs{i}", name, 1, 10 * i, 0.5, i + shift) for name, shift in (("a", 0), ("b", 10)) for i in (1, 2, 3)],
    ",",
)
TWO_BINS = [("1", 0, 100, 3), ("1", 100, 200, 4)]


@pytest.mark.parametrize(
    ("content", "form", "kind"),
    [
        ("1\t0\t100\t3\n1\t100\t200\t4\n", "bedGraph", "unknown"),
        ("1\t1\t100\t3\n1\t101\t200\t4\n", "bedGraph", "unknown"),
        ("1\t0\t100\tTP53\t3\n1\t100\t200\tTP53\t4\n", "mosdepth regions", "unknown"),
        (SAM_HEADER + "CONTIG\tSTART\tEND\tCOUNT\n1\t1\t100\t3\n1\t101\t200\t4\n", "GATK", "count"),
        (SAM_HEADER + "CONTIG\tSTART\tEND\tLOG2_COPY_RATIO\n1\t1\t100\t3\n1\t101\t200\t4\n", "GATK", "log-ratio"),
        ("chromosome start end gene log2 depth weight\n1 0 100 - 3 9 1\n1 100 200 - 4 9 1\n", "CNVkit", "log-ratio"),
        ("chromosome start end gene depth log2\n1 0 100 - 3 1.6\n1 100 200 - 4 2\n", "CNVkit", "depth"),
        ("chr,start,end,gc,depth\n1,0,100,0.4,3\n1,100,200,0.5,4\n", "table", "depth"),
        ("seqnames,start,end,width,strand,S1\n1,1,100,100,*,3\n1,101,200,100,*,4\n", "table", "unknown"),
        ("chr,start,end,reads\n1,0,99,3\n1,100,199,4\n", "table", "unknown"),
        ("#'chr'\t'start'\t'end'\t'a.bam'\n1\t0\t100\t3\n1\t100\t200\t4\n", "table", "unknown"),
    ],
)
def test_each_format_has_its_own_coordinates(tmp_path, route, content, form, kind):
    dataset = read(save(tmp_path, content))
    assert observations(dataset) == TWO_BINS
    assert (dataset.choices["format"], dataset.kind, dataset.bin_size) == (form, kind, 100)


def test_gatk_header_gives_sample_and_lengths(tmp_path):
    dataset = read(save(tmp_path, SAM_HEADER + "CONTIG\tSTART\tEND\tCOUNT\n1\t7\t7\t3\n"))
    assert (dataset.samples, dataset.lengths) == (["my sample"], {"1": 5000, "2": 900})
    assert observations(dataset) == [("1", 6, 7, 3)]


def test_mosdepth_regions_are_never_split(tmp_path):
    rows = [("1", 0, 100, 7, 3), ("1", 100, 200, 8, 4), ("1", 200, 500, 9, 5), ("1", 500, 600, 10, 6)]
    dataset = read(save(tmp_path, gzip.compress(lines(rows).encode()), "s.regions.bed.gz"))
    assert observations(dataset) == [(*row[:3], row[4]) for row in rows]
    assert (dataset.kind, dataset.bin_size) == ("depth", None)


def test_cnvkit_keeps_weights_and_tames_bins_without_reads(tmp_path):
    content = "chromosome start end gene log2 depth weight\n1 0 90 A,B -19.8 0 0.9\n1 100 200 - -0.5 9 0.25\n"
    dataset = read(save(tmp_path, content.replace(" ", "\t")))
    assert column(dataset, "values").tolist() == [-8, -0.5]
    assert column(dataset, "weights").tolist() == [0.9, 0.25]


def test_control_freec_marks_missing_ratios_with_minus_one(tmp_path):
    dataset = read(save(tmp_path, "Chromosome Start Ratio MedianRatio CopyNumber\n1 1 -1 -1 2\n1 501 0.9 1 2\n"))
    assert (observations(dataset), dataset.kind) == ([("1", 0, 1, None), ("1", 500, 501, 0.9)], "depth")


def test_penncnv_samples_side_by_side(tmp_path, route):
    fields = ("GType", "Log R Ratio", "B Allele Freq")
    header = ("Name", "Chr", "Position", *(f"{name}.{field}" for name in ("a.1", "b") for field in fields))
    probes = [("rs1", 1, 10), ("cnvi7", 1, 20), ("rs2", 0, 30), ("rs3", 1, 0), ("rs4", "XY", 40)]
    path = save(tmp_path, lines([header, *((*probe, "AB", 0.1, 0.5, "BB", 0.2, 1) for probe in probes)]))
    with pytest.raises(InputError, match=r"2 samples.*a\.1, b"):
        read(path)
    dataset = read(path, samples=("b",))
    assert observations(dataset) == [("1", 9, 10, 0.2), ("1", 19, 20, 0.2), ("XY", 39, 40, 0.2)]
    np.testing.assert_array_equal(column(dataset, "baf"), [1, np.nan, 1])
    assert dataset.skipped == {"rows without a position": 2}
    assert column(read(path, all_samples=True), "values", "a.1").tolist() == [0.1] * 3


def test_final_report_with_samples_one_after_another(tmp_path, route):
    path = save(tmp_path, LONG)
    assert column(read(path, samples=("b",)), "values").tolist() == [11, 12, 13]
    every = read(path, all_samples=True)
    assert every.samples == ["a", "b"]
    assert column(every, "values", "a").tolist() == [1, 2, 3]
    with pytest.raises(InputError, match=r"holds 2 samples.*a, b"):
        read(path)
    with pytest.raises(InputError, match=r"no sample 'c'.*a, b"):
        read(path, samples=("c",))


def test_standard_input(monkeypatch):
    def piped(**options):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(LONG.encode()))))
        return read("-", **options)

    assert column(piped(samples=("a",)), "values").tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="save it to a file"):
        piped(all_samples=True)


def test_an_id_that_repeats_is_a_sample(tmp_path):
    rows = [(name, 1, position, 0.5) for name in "ab" for position in range(1, 20)]
    with pytest.raises(InputError, match="holds 2 samples"):
        read(save(tmp_path, lines([("ID", "chrom", "pos", "lrr"), *rows])))


def test_positions_from_another_table(tmp_path, route):
    report = save(tmp_path, REPORT + "SNP Name,B Allele Freq,Log R Ratio\nrs1,0.5,0.1\nrs2,0.01,0.2\nrs3,1,0.3\n")
    table = "Chr,Position,Name,Intensity Only\n2,20,rs2,1\n1,10,rs1,0\n1,10,rs1,0\n3,5,rs9,0\n"
    with pytest.raises(InputError, match="--positions FILE"):
        read(report)
    dataset = read(report, positions=str(save(tmp_path, table, "map.csv")))
    assert observations(dataset) == [("1", 9, 10, 0.1), ("2", 19, 20, 0.2)]
    np.testing.assert_array_equal(column(dataset, "baf"), [0.5, np.nan])
    assert dataset.skipped == {"probes absent from the table of positions": 1}
    for content, message in [
        (table + "1,11,rs1,0\n", "'rs1' two positions"),
        (table.replace("rs", "kgp"), "none of the probes"),
        (table.replace("Position", "Where"), "needs columns called"),
    ]:
        with pytest.raises(InputError, match=f"map.csv.*{message}"):
            read(report, positions=str(save(tmp_path, content, "map.csv")))


@pytest.mark.parametrize(
    ("content", "message", "columns"),
    [
        ("chr,pos,lrr,depth\n1,5,0.5,30\n", "--column value=NAME, one of: lrr, depth", {"value": "LRR"}),
        ("chr,pos,lrr,lrr\n1,5,0.1,0.5\n", "--column value=", {"value": "4"}),
        ("chr,pos,raw,clean\n1,5,0.1,0.5\n", "2 columns of values: raw, clean", {"value": "clean"}),
        ("signal,base,logratio\n1,5,0.5\n", "--column chrom=NAME", {"chrom": "signal"}),
        ("k,w,v\n1,5,0.5\n", "--column chrom=NAME", {"chrom": "k", "pos": "w", "value": "v"}),
        ("1\t4\t5\t7\t0.5\n", "--column value=NUMBER", {"value": "5"}),
        ("1\t5\t0.1\t0.5\n", "not a whole number", {"pos": "2", "value": "4"}),
    ],
)
def test_a_choice_is_asked_for_and_then_obeyed(tmp_path, content, message, columns):
    path = save(tmp_path, content)
    with pytest.raises(InputError, match=message):
        read(path)
    assert observations(read(path, columns=columns)) == [("1", 4, 5, 0.5)]


def test_wrong_choices(tmp_path):
    path = save(tmp_path, "chr,pos,lrr\n1,5,0.5\n")
    with pytest.raises(InputError, match=r"no column 'x'.*'chr', 'pos', 'lrr'"):
        read(path, columns={"value": "x"})
    with pytest.raises(UsageError, match="role"):
        read(path, columns={"colour": "lrr"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("chr1\t1000\t2000\nchr1\t5000\t6000\n", "BED file of regions"),
        ("ID chrom loc.start loc.end num.mark seg.mean\ns 1 1 900 9 0.1\n", "--breakpoints"),
        ("1\t0\t100\t3\n1\t200\t100\t4\n", "line 2: the end 100 lies before the start"),
        ("1\t0\t100\t3\n1\t100\t200\t3\n1\t200\t200\t4\n", "line 3: .* covers no base"),
        ("chr pos lrr baf\n1 5 0.1 0\n1 6 0.1 48\n", "line 3: the BAF 48 is above 1"),
        ("chr pos lrr weight\n1 5 0.1 -1\n", "line 2: the weight -1 is negative"),
    ],
)
def test_tables_that_are_no_signal(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, content))


def test_three_bare_columns_are_probes(tmp_path):
    assert observations(read(save(tmp_path, "1;500;0,25\n1;900;1\n"))) == [("1", 499, 500, 0.25), ("1", 899, 900, 1)]


def test_kilobases_are_suspected(shared_data, caplog):
    for unit in (1000, 1):
        read(shared_data / "coriell/coriell_DNAcopy.tsv", all_samples=True, position_unit=unit)
        assert ("--position-unit 1000" in caplog.text) == (unit == 1)


def test_a_small_table_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from tests.readers.tracks.reading import read; read(sys.argv[1]); "
        "print({'numba', 'pysam', 'pyBigWig'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, save(tmp_path, lines(TWO_BINS))]
    assert subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True).stdout == "set()\n"


def test_position_unit(tmp_path):
    dataset = read(save(tmp_path, "chr,pos,lrr\n1,0,0.1\n1,1.001,0.2\n1,2,0.3\n1,3,0.4\n"), position_unit=1000)
    assert column(dataset, "start").tolist() == [0, 1000, 1999, 2999]


@pytest.mark.parametrize(
    ("name", "options", "rows", "first"),
    [
        ("penncnv/offspring.txt", {}, 93_129, ("3", 38410, 38411, 0.1173475)),
        ("cnvkit/p2-9_2.cnr", {}, 18_759, ("chr1", 464423, 664483, -0.599077)),
        ("gatk/read_counts.tsv", {}, 94, ("20", 60000, 70000, 522)),
        ("gatk/example_gatk4_denoised_cr.tsv.gz", {}, 21, ("1", 3682749, 3683489, 0.109473)),
        ("mosdepth/full-wgs.regions.bed.gz", {}, 5916, ("1", 2488047, 2488227, 123.33)),
        ("hmmcopy/gc.wig", {}, 17_090, ("6", 0, 10000, -1)),
        ("bigwig/SRR054616.bw", {}, 62_072, ("1", 0, 50000, 0)),
        ("bigwig/variable_step.bw", {}, 11, ("chr1", 11, 12, 0.7819849848747253)),
        ("coriell/coriell_DNAcopy.tsv", {"samples": ("Coriell.13330",)}, 2271, ("1", 0, 1, 0.20747)),
        (
            "neuroblastoma/neuroblastoma7_probes.tsv",
            {"columns": {"chrom": "signal"}},
            1314,
            ("4.2", 1472475, 1472476, 0.440420720756767),
        ),
    ],
)
def test_public_files(shared_data, name, options, rows, first):
    dataset = read(shared_data / name, **options)
    piece = dataset.signals[0]
    assert len(column(dataset, "values")) == rows
    assert (piece.chrom, piece.start[0], piece.end[0], piece.values[0]) == first


def test_public_final_report(shared_data):
    folder = shared_data / "finalreport"
    dataset = read(folder / "FinalReport1664.txt", positions=str(folder / "SNP_info.csv"))
    assert observations(dataset).count(("11", 45380777, 45380778, -0.7214)) == 1
    assert len(column(dataset, "baf")) == 11_780
    assert np.isnan(column(dataset, "baf")).sum() >= 631  # the intensity-only probes
