import gzip
import re

import numpy as np

from tests.analysing import analyse, breakpoints

DELETION, DUPLICATION = ("chr4", 115_928_723, 115_931_873), ("chrX", 101_055_318, 101_067_791)
TRUTH = {
    "bam/NA12878_restricted.bam": [DELETION, DUPLICATION],
    "bam/NA12889_restricted.bam": [DELETION],
    "bam/demo1.bam": [("chr8", 37_050_885, 37_051_853)],
    "svpv/NA12877_S1.partial.bam": [("chr1", 93_822_819, 93_825_700)],
    "svpv/NA12878_S1.partial.bam": [("chr1", 93_822_819, 93_825_700), ("chr13", 33_618_456, 33_619_184)],
}
CALLED_BY_DELLY_AND_LUMPY = {("chr15", "DUP"), ("chr21", "DUP")}


def test_illumina_ends_are_placed_to_the_base(shared_data):
    widths = []
    for name, truth in TRUTH.items():
        results = {result.chrom: result for result in analyse(shared_data / name)}
        passed = {chrom: [one for one in result.events if one.filter == "PASS"] for chrom, result in results.items()}
        for chrom, *ends in truth:
            (event,) = passed.pop(chrom)
            for k, base in zip((event.left, event.right), ends, strict=True):
                point = results[chrom].breakpoints[k]
                assert point.start <= base <= point.end
                widths.append(point.end - point.start)
        others = {(chrom, event.type) for chrom, events in passed.items() for event in events}
        assert others <= CALLED_BY_DELLY_AND_LUMPY
    assert np.median(widths) <= 20


def test_nanopore_slices_have_their_duplication_alone(shared_data):
    results = analyse(shared_data / "bam/nanopore-NA12878.bam")
    (event,) = (event for result in results for event in result.events if event.filter == "PASS")
    assert event.type == "DUP" and np.allclose((event.start, event.end), DUPLICATION[1:], rtol=0, atol=20)


def test_svaba_calls_explain_a_cell_lines_steps_until_they_are_shifted(shared_data, tmp_path):
    folder = shared_data / "hcc1143"
    text = gzip.decompress((folder / "HCC1143.svaba.somatic.sv.vcf.gz").read_bytes()).decode()

    def named(shift):
        places = re.compile(r"(^\w+\t|[\[\]]\w+:)(\d+)", re.MULTILINE)
        (tmp_path / "a.vcf").write_text(places.sub(lambda match: f"{match[1]}{int(match[2]) + shift}", text))
        points = breakpoints(folder / "coverage.5k.txt.gz", junctions=tmp_path / "a.vcf", columns={"value": "ratio"})
        return sum((point.junction_probability or 0) > 0.5 for point in points)

    assert named(0) >= 18 and named(1_000_000) <= 2
