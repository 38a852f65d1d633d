"""A panel of format 1 still opens whole, and still finds what it found.

It was built from eight simulated samples, of which the first, `member`, has lost chr2's targets 20 to 22. `patient` is
no member, and has lost target 40 of chr1. Never rebuild these files.
"""

from pathlib import Path

import pytest

import cpstream
from cpstream.prepare.panel.stored import read_panel

STORED = Path(__file__).parent / "panel_format_1"


def test_it_opens_whole():
    panel = read_panel(str(STORED / "batch.panel"))
    assert panel.normals.targets.counts == {"chr1": 100, "chr2": 100, "chrX": 40, "chrY": 10}
    assert [member.sex for member in panel.normals.members] == ["female", "male"] * 4
    assert list(panel.left_out) == ["failed"]


@pytest.mark.parametrize(("sample", "chrom", "targets"), [("patient", "chr1", 1), ("member", "chr2", 3)])
def test_it_finds_the_losses(sample, chrom, targets):
    options = cpstream.Options(panel=STORED / "batch.panel", samples=(sample,))
    results = cpstream.stream(STORED / "samples.tsv", options)
    found = [(result.chrom, event) for result in results for event in result.events if event.filter == "PASS"]
    assert (chrom, 1, targets) in [(own, event.copies, event.observations) for own, event in found]
