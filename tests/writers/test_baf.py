import json
from dataclasses import replace

import numpy as np
import pyBigWig

from tests.conftest import TESTDATA
from tests.writers.samples import publish, stepped


def test_it_holds_each_known_frequency_at_its_anchor(tmp_path, rng):
    binned, probed = stepped()
    baf = np.where(rng.random(2500) < 0.3, np.nan, rng.random(2500))
    publish(tmp_path, [binned, replace(probed, baf=baf)], outputs=("baf",))
    track = pyBigWig.open(str(tmp_path / "s.baf.bw"))
    start, end, value = np.array(track.intervals("chr10")).T
    known = ~np.isnan(baf)
    np.testing.assert_array_equal([start, end - 1], [probed.anchor[known]] * 2)
    np.testing.assert_allclose(value, baf[known], atol=0.0005)
    assert not track.intervals("chr2")


def test_it_is_written_only_where_there_are_frequencies(cli, tmp_path):
    for options, expected in (((), True), (("--no-baf", "--force"), False)):
        cli("run", TESTDATA / "sample.vcf.gz", "-o", tmp_path, *options)
        assert (tmp_path / "sample.baf.bw").exists() == expected
        assert ("sample.baf.bw" in json.loads((tmp_path / "sample.json").read_text())["files"]) == expected
