"""`stream`, as programs use it."""

import numpy as np
import pytest

import cpstream
from tests.conftest import TESTDATA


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
