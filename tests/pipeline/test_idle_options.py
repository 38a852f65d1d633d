"""An option acts, or is warned of."""

import json
from dataclasses import fields

import pytest

import cpstream
from cpstream.pipeline.idle import RULES
from tests.analysing import analyse
from tests.conftest import TESTDATA
from tests.readers.tracks.reading import lines, save

# These act on any input, or are refused where they cannot.
ALWAYS = """samples all_samples region bin_size format kind alleles_sample junctions control control_sample gc
mappability reference exclude panel sex purity ploidy genes bands level preset model segmenter segments
breakpoints breakpoints_sample draws threads"""


@pytest.fixture
def table(tmp_path, rng):
    return save(tmp_path, lines(("chr1", 500 * i, 500 * i + 500, rng.poisson(60)) for i in range(200)), "bins.bg")


def idle(caplog):
    return [record.getMessage().split()[0] for record in caplog.records if "no effect" in record.getMessage()]


def test_every_option_has_been_thought_of():
    assert {option.name for option in fields(cpstream.Options)} == {*RULES, *ALWAYS.split()}


def test_options_for_other_inputs_are_named(tmp_path, table, caplog):
    targets = save(tmp_path, "chr1\t0\t900\n")
    given = {"min_mapq": 3, "keep_duplicates": True, "split_reads": False, "field": "DP", "joint": True, "seed": 4}
    (result,) = analyse(table, targets=targets, bin_size=1000, **given)
    assert " ".join(idle(caplog)) == "--targets --min-mapq --keep-duplicates --no-split-reads --field --joint --seed"
    assert len(result.values) == 100


def test_options_of_tables_are_idle_for_a_track(table, caplog):
    analyse(
        TESTDATA / "sample.bw", columns={"value": "4"}, position_unit=10, alleles=TESTDATA / "sample.bw", preset="paper"
    )
    assert idle(caplog) == ["--column", "--position-unit", "--alleles"]


def test_options_that_act_are_not_warned_of(table, caplog):
    analyse(table, columns={"value": "4"}, seed=3, draws=2)
    analyse(TESTDATA / "sample.bw", control=TESTDATA / "sample.bam", min_mapq=5)
    assert idle(caplog) == []


def test_the_record_keeps_them(tmp_path, table):
    options = cpstream.Options(min_mapq=1, control=table, control_sample="normal")
    cpstream.run(table, tmp_path / "out", options, outputs=["json"])
    warnings = json.loads((tmp_path / "out/bins.json").read_text())["warnings"]
    assert [text.split()[0] for text in warnings if "no effect" in text] == ["--min-mapq", "--control-sample"]


def test_an_option_that_no_output_shows(tmp_path, table, caplog):
    cpstream.run(table, tmp_path / "out", outputs=["seg"], genome="hg38")
    assert idle(caplog) == ["--genome"]


def test_reads_are_no_log_ratios(caplog):
    stated, plain = (analyse(TESTDATA / "sample.bam", region="chr2", kind=kind)[0] for kind in ("log-ratio", None))
    assert idle(caplog) == ["--kind"]
    assert stated.segments == plain.segments
