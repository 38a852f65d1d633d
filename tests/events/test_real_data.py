"""Public samples give the events that their authors or a plot show."""

import csv

import numpy as np
import pytest

from tests.analysing import analyse
from tests.events.genomes import MB, passing


def test_the_trio(shared_data):
    annotation = shared_data / "annotation"
    genes, bands = annotation / "hg18.refGene.chr3_11_20_X.txt.gz", annotation / "hg18.cytoBand.txt.gz"
    results = analyse(shared_data / "penncnv/trio.bcf", all_samples=True, genes=genes, bands=bands)
    assert [own for own in passing(results) if own[0] == "X"] == []
    found = [
        (event.iscn.split("(")[0], event.copies, [hit.gene for hit in event.genes if hit.p_exon > 0.5])
        for result in results
        for event in result.events
        if result.sample == "offspring" and event.filter == "PASS"
    ]
    assert found == [
        ("arr[NCBI36] 3p26.2", 1, []),
        ("arr[NCBI36] 11q11", 0, ["OR4C11", "OR4P4", "OR4S2", "OR4C6"]),
        ("arr[NCBI36] 11q14.1", 1, []),
        ("arr[NCBI36] 20p12.2", 1, ["C20orf94"]),
    ]


def test_a_tumour_of_low_purity_against_a_male_reference(shared_data):
    found = passing(analyse(shared_data / "cnvkit/p2-20_1.cnr.gz"))
    for chrom, low, high in (("9", 2, 35), ("10", 2, 133), ("11", 65, 133), ("12", 121, 127), ("14", 25, 104)):
        assert any(own[:2] == (f"chr{chrom}", "DEL") and own[2] <= low and high <= own[3] for own in found), chrom
    assert not {"chrX", "chrY"} & {own[0] for own in found}


def test_copies_agree_with_facets(shared_data):
    results = analyse(shared_data / "facets/facets_stomach.logr_baf.tsv.gz", purity=0.892, ploidy=2.07)
    events = {result.chrom: result.events for result in results}
    agreed = []
    with (shared_data / "facets/facets_stomach.truth.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            places = np.arange(int(row["start"]), int(row["end"]), MB // 100)
            copies = np.full(len(places), 2)
            for event in events[row["chrom"]]:
                copies[(event.start <= places) & (places < event.end)] = -1 if event.copies is None else event.copies
            agreed.append(copies == int(row["total_cn"]))
    assert np.concatenate(agreed).mean() > 0.97
    assert agreed[4].mean() == pytest.approx(1, abs=0.1)  # the one copy at 2:197.7 Mb
