"""More channels: B-allele frequencies, and samples that share breakpoints."""

import numpy as np
import pytest

from benchmarks.simulation import allele_frequencies, layout, score, write_bins, write_probes
from tests.analysing import analyse, breakpoints, holds, peaks


def array(path, rng, position, copies, sd=0.2):
    lrr = 0.6 * np.log2(copies.sum(axis=1) / 2) + rng.normal(0, sd, len(copies))
    return write_probes(path, {"1": position}, lrr={"1": lrr}, baf={"1": allele_frequencies(rng, copies)})


def test_baf_narrows_intervals_and_keeps_them_honest(tmp_path, rng):
    chromosome = layout(rng, 80_000, 300)
    copies = np.array([[1, 1], [1, 0.5], [1, 1], [1.7, 1]])[chromosome.segment % 4]
    path, truths = array(tmp_path / "sample.tsv", rng, chromosome.position, copies), {"1": chromosome.truth}
    alone, both = score(analyse(path, baf=False), truths), score(analyse(path), truths)
    assert both.width < 0.6 * alone.width
    assert both.held > 0.93
    assert both.found > 0.93


@pytest.mark.parametrize("haplotypes", [(2, 0), (1.3, 0.7)], ids=["complete", "mosaic"])
def test_copy_neutral_loss_of_heterozygosity_rests_on_baf(tmp_path, rng, haplotypes):
    position, copies = np.arange(20_000) * 3000, np.ones((20_000, 2))
    copies[8000:11_000] = haplotypes
    (result,) = analyse(array(tmp_path / "sample.tsv", rng, position, copies), level=0.999)
    assert [point.support for point in result.breakpoints] == ["baf", "baf"]
    assert all(map(holds, result.breakpoints, position[[8000, 11_000]] - 1))
    assert [segment.call for segment in result.segments] == ["neutral", "loh", "neutral"]


def test_ordinary_runs_of_homozygosity_give_no_calls_and_do_not_split_a_deletion(tmp_path, rng):
    position, copies = np.arange(40_000) * 3000, np.ones((40_000, 2))
    for first in range(500, 39_000, 1000):
        copies[first : first + rng.integers(30, 450)] = 2, 0
    copies[20_520:22_000] = 1, 0  # it begins inside one of those runs
    points = breakpoints(array(tmp_path / "sample.tsv", rng, position, copies))
    assert peaks(points) == pytest.approx([20_520, 22_000], abs=3)
    assert {point.support for point in points} == {"signal"}


def test_allele_depths_of_a_sequencing_vcf_show_imbalance(tmp_path, rng):
    depth = rng.poisson(60, 6000)
    share = np.where(np.arange(6000) < 3000, 0.5, rng.choice([0.3, 0.7], 6000))
    alternative = rng.binomial(depth, np.where(rng.random(6000) < 0.4, 1, share))
    header = '##fileformat=VCFv4.2\n##FORMAT=<ID=AD,Number=R,Type=Integer,Description="">\n'
    header += "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ttumour\n"
    rows = (f"1\t{1 + i * 1000}\t.\tA\tC\t.\t.\t.\tAD\t{depth[i] - b},{b}\n" for i, b in enumerate(alternative))
    (tmp_path / "sites.vcf").write_text(header + "".join(rows))
    (point,) = breakpoints(tmp_path / "sites.vcf", level=0.999)
    assert point.support == "baf"
    assert holds(point, 2_999_500)


def test_joint_analysis_narrows_shared_breakpoints(tmp_path, rng):
    chromosome = layout(rng, 50_000, 300)
    paths = []
    for name in "abc":
        values = rng.normal(0, 0.2, 50_000) + 0.2 * (chromosome.segment % 2)
        kept = rng.random(50_000) > 0.02  # each sample lacks other probes
        paths.append(write_probes(tmp_path / f"{name}.tsv", {"1": chromosome.position[kept]}, lrr={"1": values[kept]}))
    truths = {"1": chromosome.truth}
    alone, results = score(analyse(paths[0]), truths), analyse(paths, joint=True)
    assert [result.sample for result in results] == ["a", "b", "c"]
    for result in results:
        joint = score([result], truths)
        assert joint.width < 0.5 * alone.width
        assert min(joint.held, joint.found) > 0.92
        assert result.probability.sum() == pytest.approx(len(result.breakpoints))


def test_a_private_event_is_reported_only_by_its_carrier(tmp_path, rng):
    shared = np.repeat([60, 30, 60, 60, 60], 400)
    private = np.repeat([1, 1, 1, 1.5, 1], 400)
    paths = [
        write_bins(tmp_path / f"{name}.bedgraph", {"1": rng.poisson(mean)})
        for name, mean in (("parent", shared), ("child", 2 * shared * private))
    ]
    parent, child = analyse(paths, joint=True)
    assert peaks(parent.breakpoints) == pytest.approx([400, 800], abs=1)
    assert peaks(child.breakpoints) == pytest.approx([400, 800, 1200, 1600], abs=1)
    assert [segment.call for segment in parent.segments] == ["neutral", "loss", "neutral"]
