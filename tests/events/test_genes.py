"""The probabilities that an event hits a gene, and its name by bands."""

from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.events import by_band, genes_round
from benchmarks.simulation import write_bins
from cpstream.errors import InputError
from cpstream.events.ends import Ends
from cpstream.events.gene_hits import probabilities
from cpstream.readers.annotation import Gene
from tests.analysing import analyse
from tests.events.genomes import LENGTHS, MB, Change, array, counts

CHROMS = list(LENGTHS)[17:22]


@pytest.mark.parametrize("seed", range(5))
def test_against_every_pair_of_ends(seed):
    """Two ends whose posteriors overlap, so that they depend on each other."""
    rng = np.random.default_rng(seed)
    anchor = np.cumsum(rng.integers(300, 900, 13))
    joint = np.triu(np.outer(rng.random(12), rng.random(12)), 1)
    joint /= joint.sum()
    points = [
        SimpleNamespace(offset=1, probability=joint.sum(axis=side), base_edges=None, base_probability=None)
        for side in (1, 0)
    ]
    genes = []
    for _ in range(30):
        exons = np.sort(rng.choice(anchor[-1] + 500, 2 * rng.integers(1, 4), replace=False)).reshape(-1, 2).tolist()
        genes.append(Gene("g", "t", "c", exons[0][0], exons[-1][1], "+", tuple(map(tuple, exons))))
    gaps = np.unravel_index(rng.choice(joint.size, 100_000, p=joint.ravel()), joint.shape)
    left, right = (rng.integers(anchor[own], anchor[own + 1]) + 1 for own in gaps)
    expected = [
        (
            np.mean(((gene.start < left) & (left < gene.end)) | ((gene.start < right) & (right < gene.end))),
            np.any([(left < end) & (right > start) for start, end in gene.exons], axis=0).mean(),
            np.mean((left <= gene.start) & (right >= gene.end)),
        )
        for gene in genes
    ]
    np.testing.assert_allclose(probabilities(Ends(*points, anchor), genes), expected, atol=0.008)


def test_the_probabilities_come_true(tmp_path, rng):
    rows = np.concatenate([genes_round(rng, tmp_path, depth) for depth in (10, 14, 20)])
    bands = by_band(rows[:, :, 0].ravel(), rows[:, :, 1].ravel())
    assert len(bands) == 6
    assert all(count > 300 and abs(stated - happened) < 0.08 for _, count, stated, happened in bands)


def test_a_gene_broken_within_an_intron_and_one_lost_whole(tmp_path, rng):
    path = write_bins(tmp_path / "s.bedgraph", {"7": rng.poisson(np.repeat([400, 200, 400], [500, 30, 500]))})
    (tmp_path / "genes.bed").write_text(
        "chr7\t100000\t110000\tFAR\n"
        "chr7\t480000\t560000\tAROUND\t0\t+\t0\t0\t0\t2\t1000,1000\t0,79000\n"
        "chr7\t490000\t511000\tCUT\t0\t-\t0\t0\t0\t2\t1000,1000\t0,20000\n"
        "chr7\t515000\t520000\tINSIDE\n"
    )
    ((event,),) = (result.events for result in analyse(path, genes=tmp_path / "genes.bed"))
    hits = {hit.gene: (hit.p_broken, hit.p_exon, hit.p_whole) for hit in event.genes}
    assert hits == {"AROUND": (1, 0, 0), "CUT": (1, 1, 0), "INSIDE": (0, 1, 1)}


def bands(path, lengths=LENGTHS):
    edges = {chrom: (0, 15 * MB, 30 * MB, length) for chrom, length in lengths.items()}
    names = ("p11", "q11.2", "q12")
    path.write_text(
        "".join(
            f"{chrom}\t{start}\t{end}\t{name}\tgneg\n"
            for chrom, own in edges.items()
            for start, end, name in zip(own, own[1:], names, strict=False)
        )
    )
    return path


def test_iscn(tmp_path, rng):
    changes = [Change("chr18", (1, 0), 20, 25), Change("chr21", (2, 1), fraction=0.4)]
    results = analyse(counts(tmp_path / "s.tsv", rng, "XX", changes, chroms=CHROMS), bands=bands(tmp_path / "b.txt"))
    loss, mosaic = (event for result in results for event in result.events)
    assert loss.iscn == "seq[GRCh37] 18q11.2(20000001_25000000)x1"
    assert mosaic.iscn == f"seq[GRCh37] 21p11q12(1_48000000)x3[{mosaic.cell_fraction:.2g}]"
    path = array(tmp_path / "a.tsv", rng, "XX", [Change("chr20", (2, 0), 35, 55)], spacing=100_000, chroms=CHROMS)
    (run,) = (event for result in analyse(path, bands=tmp_path / "b.txt") for event in result.events)
    assert run.iscn == f"arr[GRCh37] 20q12({run.start + 1}_{run.end})x2 hmz"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('#!genome-build GRCh38\n19\t.\texon\t5\t90\t.\t+\t.\tgene_id "A"; transcript_id "a";\n', "is on hg38"),
        ("chrIV\t5\t90\tA\n", "none of the chromosomes"),
    ],
)
def test_genes_of_another_build_are_refused(tmp_path, rng, text, complaint):
    (tmp_path / "genes.txt").write_text(text)
    path = counts(tmp_path / "s.tsv", rng, size=100_000, chroms=CHROMS)
    with pytest.raises(InputError, match=f"genes.txt .*{complaint}.*same genome build"):
        analyse(path, genes=tmp_path / "genes.txt")
