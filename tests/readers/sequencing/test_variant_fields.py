"""The ways in which callers, and VCF 4.5, write depths, alleles and blocks."""

from itertools import pairwise

import numpy as np
import pytest

from cpstream.errors import InputError
from tests.analysing import breakpoints, holds
from tests.readers.sequencing.files import read, written
from tests.readers.sequencing.sites import converted, vcf_header, vcf_line


def vcf(folder, sizes, records, form="v", samples=("one",)):
    formats = {key: f"{size},Type={'Float' if key == 'AF' else 'Integer'}" for key, size in sizes.items()}
    path = written(folder / "a.vcf", vcf_header(sizes, samples, formats) + "".join(records))
    return converted(path, "a.bcf", "b") if form == "b" else path


@pytest.mark.parametrize("form", ["v", "b"])
@pytest.mark.parametrize(
    ("sizes", "cell", "used"),
    [
        ({"RD": 1, "AD": 1}, "30:10", "RD and AD"),
        ({"DP": 1, "RD": ".", "AD": "."}, "40:30:10", "RD and AD"),
        ({"DP": 1, "AD": "A"}, "40:10", "DP and AD"),
        ({"DP": 1, "RO": 1, "AO": "A"}, "40:30:10", "RO and AO"),
        ({"DP": 1, "NR": ".", "NV": "."}, "40:40:10", "NR and NV"),
        ({"RD": 2, "AD": "R"}, "14,16:30,10", "AD"),
        ({"AD": 1}, "30,10", "AD"),
        ({"LAA": ".", "LAD": "."}, "1:30,10", "LAD"),
        ({"DP": 1, "AF": "A"}, "40:0.25", "AF"),
    ],
)
def test_each_callers_allele_depths(tmp_path, form, sizes, cell, used):
    dataset, columns = read(vcf(tmp_path, sizes, [vcf_line(9, ":".join(sizes), cell)], form))
    assert [columns["one", "chr1"][name][0] for name in ("values", "baf")] == [40, 0.25]
    assert dataset.choices["allele frequencies"] == f"FORMAT/{used}"


def test_a_field_that_gave_no_frequency_is_not_claimed(tmp_path):
    dataset, _ = read(vcf(tmp_path, {"DP": 1, "AD": "R"}, [vcf_line(9, "DP:AD", "40:.")]))
    assert "allele frequencies" not in dataset.choices


@pytest.mark.parametrize("form", ["v", "b"])
def test_local_alleles_are_the_samples_own(tmp_path, form):
    cases = [("C,G,T", "3:30,10"), ("C,G", ".:40"), ("C,G", "1,2:0,20,20"), ("C,AT", "2:20,20")]
    records = [vcf_line(n + 1, "LAA:LAD", cell, alleles=("A", alt)) for n, (alt, cell) in enumerate(cases)]
    found = read(vcf(tmp_path, {"LAA": ".", "LAD": "."}, records, form))[1]["one", "chr1"]
    np.testing.assert_equal((found["values"], found["baf"]), ([40] * 4, [0.25, 0, np.nan, np.nan]))


def test_telomeres_are_skipped(tmp_path):
    dataset, columns = read(vcf(tmp_path, {"DP": 1}, [vcf_line(at, "DP", "7") for at in (0, 2_000_000, 2_000_001)]))
    assert (columns["one", "chr1"]["end"].tolist(), dataset.skipped.total()) == ([2_000_000], 2)


def block(start, end, depth, by):
    if by == "LEN":
        return vcf_line(start + 1, "DP:LEN", f"{depth}:{end - start}", alleles=("A", "<*>"))
    return vcf_line(start + 1, "DP", str(depth), alleles=("A", "<NON_REF>"), info=f"END={end}")


@pytest.mark.parametrize("by", ["END", "LEN"])
def test_a_block_is_one_measurement(tmp_path, rng, by):
    edges = np.unique(np.r_[0, rng.integers(0, 1_900_000, 500), 500_000, 750_000]).tolist()
    spans = list(pairwise(edges))
    records = [block(start, end, rng.poisson(90 if 500_000 <= start < 750_000 else 55), by) for start, end in spans]
    first, second = breakpoints(vcf(tmp_path, {"DP": 1, "LEN": 1}, records))
    assert holds(first, 500_000) and holds(second, 750_000)


@pytest.mark.parametrize("by", ["END", "LEN"])
def test_long_blocks_stand_between_bins_unless_they_have_no_reads(tmp_path, by):
    spans = [(0, 300, 10), (300, 1200, 20), (1200, 4500, 30), (4500, 5000, 40), (5000, 7000, 0)]
    found = read(vcf(tmp_path, {"DP": 1, "LEN": 1}, [block(*span, by) for span in spans]))[1]["one", "chr1"]
    expected = [(0, 1000, 17), (1000, 1200, 20), *spans[2:4], (5000, 6000, 0), (6000, 7000, 0)]
    assert sorted(zip(found["start"], found["end"], found["values"], strict=True)) == expected


def test_each_sample_has_blocks_of_its_own(tmp_path):
    records = [vcf_line(1, "DP:LEN", "5:9000", "8:4000", alleles=("A", "<*>"))]
    records.append(vcf_line(4001, "DP:LEN", ".", "3:5000", alleles=("A", "<*>")))
    columns = read(vcf(tmp_path, {"DP": 1, "LEN": 1}, records, samples="ab"), all_samples=True)[1]
    assert [columns[name, "chr1"]["end"].tolist() for name in "ab"] == [[9000], [4000, 9000]]


@pytest.mark.parametrize("germline", [False, True])
def test_a_somatic_callers_fractions_are_doubted(tmp_path, caplog, germline):
    path = vcf(tmp_path, {"AD": "R"}, [vcf_line(9, "AD", "30,10")])
    command = f'##source=Mutect2\n##GATKCommandLine=<CommandLine="--genotype-germline-sites {germline}">\n#CHROM'
    read(written(path, path.read_text().replace("#CHROM", command.replace("True", "true"))))
    assert ("somatic caller" in caplog.text) != germline


@pytest.mark.parametrize(("cells", "expected"), [((48, 97, 25), [0.48, 0.97, 0.25]), ((0.5, 9, 1), [0.5, 9, 1])])
def test_frequencies_in_percent(tmp_path, cells, expected):
    records = [vcf_line(9 + at, "DP:AF", f"40:{cell}") for at, cell in enumerate(cells)]
    (columns,) = read(vcf(tmp_path, {"DP": 1, "AF": 1}, records))[1].values()
    assert columns["baf"].tolist() == pytest.approx(expected)


def test_an_sv_callers_depths_are_no_signal(tmp_path):
    path = vcf(tmp_path, {"DP": 1}, [vcf_line(900 * at, "DP", "31", alleles=("N", "<DEL>")) for at in (1, 2)])
    written(path, path.read_text().replace("#CHROM", "##INFO=<ID=SVTYPE,Number=1,Type=String>\n#CHROM"))
    with pytest.raises(InputError, match="give it to --breakpoints"):
        read(path)
    assert read(path, field="DP")[0].kind == "count"
