"""What released programs rely on. These lists may only grow."""

import dataclasses
import inspect

import numpy as np
import pytest

import cpstream
from cpstream import plugin
from tests.conftest import TESTDATA

FIELDS = {
    cpstream.Options: "samples all_samples joint region bin_size targets min_mapq format kind field columns positions "
    "position_unit baf control control_sample gc mappability reference exclude level preset model segmenter segments "
    "breakpoints breakpoints_sample draws seed threads",
    cpstream.Result: "sample chrom start end values mean probability breakpoints segments baf draws",
    cpstream.Breakpoint: "start end peak_start peak_end first last peak mass peak_probability left_level right_level "
    "evidence log10_bayes_factor support initial offset probability",
    cpstream.Segment: "start end first stop level log2_ratio call",
    plugin.Signal: "sample chrom start end values weights exposure baf allele_depth",
    plugin.Dataset: "samples kind signals lengths bin_size choices skipped",
    plugin.Series: "values weights model noise_sd segments penalty criterion",
    plugin.RunInfo: "sample stems input lengths level unit outputs genome reference options choices noise skipped",
    plugin.ReadOptions: "samples all_samples region bin_size targets field columns positions position_unit min_mapq "
    "reference threads",
}


@pytest.mark.parametrize("kind", FIELDS, ids=lambda kind: kind.__name__)
def test_fields_stay(kind):
    assert set(FIELDS[kind].split()) <= {field.name for field in dataclasses.fields(kind)}


def test_arguments_stay():
    assert list(inspect.signature(cpstream.stream).parameters)[:2] == ["input", "options"]
    assert list(inspect.signature(cpstream.run).parameters)[:6] == [
        "input",
        "out",
        "options",
        "outputs",
        "genome",
        "force",
    ]


def test_results_stream_by_chromosome_and_agree_with_themselves():
    results = cpstream.stream(TESTDATA / "sample.vcf.gz")
    result = next(results)
    assert [result.chrom, *(later.chrom for later in results)] == ["chr1", "chr2"]
    assert [segment.call for segment in result.segments if segment.call != "neutral"] == ["loss", "gain", "loss"]
    assert sum(segment.stop - segment.first for segment in result.segments) == len(result.values)
    for point in result.breakpoints:
        assert (point.start, point.end) == (result.anchor[point.first - 1], result.anchor[point.last])
        assert point.mass == pytest.approx(result.probability[point.first : point.last + 1].sum(), abs=1e-6)
        assert point.peak == point.offset + np.argmax(point.probability)
