import pytest

from cpstream.assemblies.contigs import ContigIndex, canonical
from cpstream.assemblies.roles import contig_roles, looks_human

MB = 1_000_000
NUMBERED = {str(number): (250 - 9 * number) * MB // 2 for number in range(2, 19)} | {"1": 248 * MB, "22": 50 * MB}


@pytest.mark.parametrize(
    ("accession", "name"),
    [
        *(("NC_000007.14", "chr7"), ("NC_000023.10", "X"), ("CM000686.2", "chrY"), ("NC_012920.1", "MT")),
        *(("NC_060946.1", "22"), ("CP068255.2", "chrX"), ("NC_000085.7", "chr19"), ("CM001013.3", "X")),
    ],
)
def test_accessions_match_names_both_ways(accession, name):
    assert ContigIndex([accession, "other"]).find(name) == accession
    assert ContigIndex([name, "other"]).find(accession) == name


def test_other_accessions_stay_apart():
    assert len({canonical(name) for name in ("NC_000913.3", "NC_000001.11", "NC_000001.11_part", "NT_000001.1")}) == 4


def test_only_chromosomes_of_a_human_build_count():
    extra = ["chrM", "chrEBV", "hs37d5", "chr1_KI270706v1_random", "chrUn_GL000220v1", "chr6_GL000250v2_alt"]
    extra += ["HLA-A*01:01:01:01", "GL000192.1", "NT_187361.1", "NC_007605", "HPV16", "my_vector"]
    roles = contig_roles({"chr1": 248 * MB, "chrX": 156 * MB, "NC_000024.10": 57 * MB} | dict.fromkeys(extra, MB))
    assert roles == {"chr1": "autosome", "chrX": "x", "NC_000024.10": "y"} | dict.fromkeys(extra, "extra")


@pytest.mark.parametrize(
    ("lengths", "extra"),
    [
        ({"scaffold_1": 9 * MB, "scaffold_2": 40_000, "MT": 16_000}, {"MT"}),
        ({"NW_0001.1": MB, "NW_0002.1": MB, "LG1": MB}, set()),
        ({"chrUn_1": MB, "chrUn_2": MB}, set()),
        ({"chrM": 16_569}, set()),
        ({"chrIX": 440_000, "chrX": 745_000, "chrmt": 85_000}, {"chrmt"}),
        ({"2L": 23 * MB, "4": MB, "211000022278279": 12_000, "rDNA": 70_000}, {"rDNA"}),
        ({"NC_003070.9": 30 * MB, "NC_003071.7": 19 * MB, "NC_000932.1": 154_000}, {"NC_000932.1"}),
    ],
)
def test_other_organisms(lengths, extra):
    assert contig_roles(lengths) == {name: "extra" if name in extra else "autosome" for name in lengths}


def test_numbered_sex_chromosomes_are_known_only_in_a_human():
    array = NUMBERED | {"23": 154 * MB, "24": 28 * MB, "0": 1, "255": 1}
    assert [contig_roles(array)[name] for name in ("23", "24", "0", "255")] == ["x", "y", "extra", "extra"]
    fish = {str(number): 40 * MB for number in range(1, 26)}
    assert set(contig_roles(fish).values()) == {"autosome"}


def test_what_looks_human():
    assert looks_human(NUMBERED) and looks_human({"chr2": MB, "chrX": MB, "chrM": 16_569})
    for other in ({"chr19": 61 * MB, "chrX": 171 * MB}, {"1": MB, "29": MB}, {"23": MB, "X": MB}, {"ctg1": MB}):
        assert not looks_human(other)
