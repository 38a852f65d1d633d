"""X and Y are called against what the sample's sex expects, whatever they were measured against."""

import json

import pytest

import cpstream
from tests.analysing import analyse
from tests.events.genomes import Change, array, counts, passing, ratios

FEW = ("chr1", "chr19", "chr20", "chr21", "chr22", "chrX", "chrY")


def called(tmp_path, path, **options):
    """The recorded sex, the PASS events and the warnings."""
    options = cpstream.Options(**options)
    (record,) = cpstream.run(path, tmp_path / "out", options, outputs=["json"], force=True)
    record = json.loads(record.read_text())
    return record["sex"], passing(cpstream.stream(path, options)), record["warnings"]


@pytest.mark.parametrize(
    ("karyotype", "sex", "events"),
    [
        ("XX", "female", []),
        ("XY", "male", []),
        ("XXY", "male", [("chrX", "DUP", 0, 3, 3), ("chrX", "DUP", 3, 155, 2)]),
        ("XYY", "male", [("chrX", "DUP", 0, 3, 3), ("chrY", "DUP", 3, 28, 2)]),
        ("X", "female", [("chrX", "DEL", 0, 155, 1)]),
        ("XXX", "female", [("chrX", "DUP", 0, 155, 3)]),
    ],
)
def test_counts_with_stray_reads_on_y(tmp_path, rng, karyotype, sex, events):
    assert called(tmp_path, counts(tmp_path / "s.tsv", rng, karyotype, stray=0.04, chroms=FEW)) == (sex, events, [])


@pytest.mark.parametrize(("own", "other", "sex"), [("XX", "XY", "female"), ("XY", "XX", "male")])
def test_a_control_of_the_other_sex_makes_no_call(tmp_path, rng, own, other, sex):
    sample, control = (counts(tmp_path / f"{who}.tsv", rng, who, stray=0.02, chroms=FEW) for who in (own, other))
    found, events, (warning,) = called(tmp_path, sample, control=control)
    assert (found, events) == (sex, [])
    assert f"is {sex}, but its control is" in warning


def test_one_x_and_no_y_against_a_male_control_is_a_loss_of_y(tmp_path, rng):
    sample = counts(tmp_path / "s.tsv", rng, "XY", [Change("chrY", (0, 0))], chroms=FEW)
    control = counts(tmp_path / "c.tsv", rng, "XY", chroms=FEW)
    assert called(tmp_path, sample, control=control)[:2] == ("male", [("chrY", "DEL", 3, 28, 0)])


@pytest.mark.parametrize(
    ("own", "reference", "sex"),
    [("XX", "XY", "female"), ("XY", "XY", "male"), ("XY", "XX", "male"), ("XX", "XX", "unknown")],
)
def test_ratios_against_either_sex_make_no_call(tmp_path, rng, own, reference, sex):
    assert called(tmp_path, ratios(tmp_path / "s.tsv", rng, own, reference=reference, chroms=FEW))[:2] == (sex, [])


@pytest.mark.parametrize("x_reference", [2, 1.5])
@pytest.mark.parametrize(
    ("karyotype", "sex", "kinds"),
    [("XX", "female", set()), ("XY", "male", set()), ("XXY", "male", {"DUP"}), ("X", "female", {"DEL"})],
)
def test_an_array_whose_x_is_off_zero(tmp_path, rng, x_reference, karyotype, sex, kinds):
    found, events, _ = called(tmp_path, array(tmp_path / "s.tsv", rng, karyotype, x_reference=x_reference, chroms=FEW))
    assert (found, {(chrom, kind) for chrom, kind, *_ in events}) == (sex, {("chrX", kind) for kind in kinds})
    assert not kinds or events[-1][3] == 155


def test_a_mans_x_is_called_against_one_copy_but_where_y_shares_it(tmp_path, rng):
    changes = [Change("chrX", (1, 0), 0.4, 2), Change("chrX", (2, 0), 40, 46), Change("chrX", (0, 0), 90, 92)]
    results = analyse(counts(tmp_path / "s.tsv", rng, "XY", changes, size=200_000, chroms=FEW[3:]))
    assert passing(results) == [("chrX", "DEL", 0, 2, 1), ("chrX", "DUP", 40, 46, 2), ("chrX", "DEL", 90, 92, 0)]
    assert [event.expected_copies for result in results for event in result.events] == [2, 1, 1]


def test_reads_that_y_takes_from_the_shared_region_are_no_loss(tmp_path, rng):
    path = counts(tmp_path / "s.tsv", rng, "XX", [Change("chrX", (1, 0), 0, 2.6)], size=200_000, chroms=FEW[3:-1])
    with path.open("a") as file:
        for at in range(0, 28_000_000, 200_000):
            file.write(f"chrY\t{at}\t{at + 200_000}\t{rng.poisson(500 if at < 2_600_000 else 15)}\n")
    assert called(tmp_path, path)[:2] == ("female", [])


def test_a_stated_sex_overrules_with_a_warning(tmp_path, rng):
    sex, events, (warning,) = called(tmp_path, counts(tmp_path / "s.tsv", rng, "XY", chroms=FEW), sex="female")
    assert (sex, events) == ("female", [("chrX", "DEL", 3, 155, 1)])
    assert "one X and a Y, but --sex is female" in warning


def test_sex_none_makes_x_a_chromosome_like_any_other(tmp_path, rng):
    path = counts(tmp_path / "s.tsv", rng, "XY", chroms=FEW[:-1])
    assert called(tmp_path, path, sex="none") == ("unknown", [("chrX", "DEL", 3, 155, 1)], [])


@pytest.mark.parametrize(("end", "verdict"), [(68, "CommonRun"), (100, "PASS")])
def test_only_a_long_run_of_homozygosity_on_x_passes(tmp_path, rng, end, verdict):
    path = array(tmp_path / "s.tsv", rng, "XX", [Change("chrX", (2, 0), 58, end)], spacing=50_000, chroms=FEW[3:-1])
    assert [(event.type, event.filter) for result in analyse(path) for event in result.events] == [("LOH", verdict)]


def test_a_mans_tumour_that_gains_x_and_loses_y(tmp_path, rng):
    changes = [Change("chrX", (2, 0), fraction=0.6), Change("chrY", (0, 0), fraction=0.6)]
    sample = counts(tmp_path / "s.tsv", rng, "XY", changes, chroms=FEW)
    found = called(tmp_path, sample, control=counts(tmp_path / "c.tsv", rng, "XY", chroms=FEW), purity=0.6)
    assert found == ("male", [("chrX", "DUP", 3, 155, 2), ("chrY", "DEL", 3, 28, 0)], [])


@pytest.mark.parametrize("fraction", [0.3, 0.8])
def test_a_womans_tumour_that_loses_x_where_y_is_not_measured(tmp_path, rng, fraction):
    sample = counts(tmp_path / "s.tsv", rng, "XX", [Change("chrX", (1, 0), fraction=fraction)], chroms=FEW[:-1])
    found = called(tmp_path, sample, control=counts(tmp_path / "c.tsv", rng, "XX", chroms=FEW[:-1]))
    assert found == ("female", [("chrX", "DEL", 0, 155, 1)], [])


def test_a_mans_x_alone(tmp_path, rng):
    path = counts(tmp_path / "s.tsv", rng, "XY", [Change("chrX", (2, 0), 30, 40)], chroms=FEW)
    assert called(tmp_path, path, region="chrX", sex="male")[1] == [("chrX", "DUP", 30, 40, 2)]
