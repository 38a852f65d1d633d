"""`--alleles`: a loss on chromosome 3 and copy-neutral LOH on chromosome 4, with the sites in a file of their own."""

import numpy as np
import pytest

from cpstream.errors import InputError
from cpstream.prepare.alleles import pool_sites, with_alleles
from cpstream.signals import Signal
from cpstream.writers.bbi import write_bigwig
from tests.analysing import analyse
from tests.readers.sequencing.sites import vcf_header, vcf_line
from tests.readers.tracks.reading import lines, save

LENGTH, CHROMS = 30_000_000, ("chr3", "chr4", "chr5")
EVENTS = {"chr3": (6e6, 13e6, "DEL"), "chr4": (11e6, 22e6, "LOH")}


def inside(chrom, position):
    start, end, _ = EVENTS.get(chrom, (0, 0, ""))
    return start <= position < end


@pytest.fixture(scope="module")
def sites():
    """(chrom, position, reference reads, variant reads), in clumps."""
    rng, rows = np.random.default_rng(8), []
    for chrom in CHROMS:
        for position in np.unique(rng.integers(1, LENGTH // 9000, 600) * 9000 + rng.integers(0, 3000, (5, 600))):
            share = rng.choice([0.2, 0.8]) if inside(chrom, position) else 0.5
            variant = rng.binomial(40, rng.choice([0.003, share, 0.997], p=[0.3, 0.4, 0.3]))
            rows.append((chrom, int(position), 40 - variant, variant))
    return rows


def depth(folder, size=100_000, samples=("T",)):
    rng = np.random.default_rng(9)
    rows = [
        (chrom, at, at + size, *rng.poisson(250 if chrom == "chr3" and inside(chrom, at) else 400, len(samples)))
        for chrom in CHROMS
        for at in range(0, LENGTH, size)
    ]
    return save(folder, lines([("chrom", "start", "end", *samples), *rows]), "depth.tsv")


def vcf(sites, samples=("NORMAL", "TUMOR")):
    records = (vcf_line(at, "AD", "20,20", f"{ref},{alt}", chrom=chrom) for chrom, at, ref, alt in sites)
    return vcf_header(["AD"], samples).replace("##contig", "##x") + "".join(records)


def assert_found(results):
    events = {result.chrom: event for result in results for event in result.events if event.filter == "PASS"}
    assert events.keys() == EVENTS.keys()
    for chrom, (start, end, kind) in EVENTS.items():
        assert (events[chrom].start, events[chrom].end) == pytest.approx((start, end), abs=400_000)
        assert events[chrom].type == kind


FORMS = {
    "GATK": (
        "@HD\tVN:1.6\nCONTIG\tPOSITION\tREF_COUNT\tALT_COUNT\tREF_NUCLEOTIDE\n",
        lambda c, p, r, a: (c, p, r, a, "A"),
    ),
    "alleleCounter": ("#CHR\tPOS\tCount_A\tCount_C\tCount_G\tCount_T\n", lambda c, p, r, a: (c[3:], p, r, 0, a, 0)),
    "ASCAT": ("\tChromosome\tPosition\tS7\n", lambda c, p, r, a: (f"{c}_{p}", c[3:], p, a / 40)),
    "totals": ("chr\tpos\talt_count\tdepth\n", lambda c, p, r, a: (c, p, a, 40)),
    "PennCNV": ("Chr\tPosition\tx.Log R Ratio\tx.B Allele Freq\n", lambda c, p, r, a: (c, p, -0.1, a / 40)),
    "bedGraph": ("", lambda c, p, r, a: (c, p - 1, p, a / 40)),
}


@pytest.mark.parametrize("form", FORMS)
def test_tables(tmp_path, sites, form):
    header, row = FORMS[form]
    assert_found(analyse(depth(tmp_path), alleles=save(tmp_path, header + lines(row(*site) for site in sites))))


@pytest.mark.parametrize("size", [10_000, 250_000])
def test_a_vcf_beside_bins_with_no_site_or_many(tmp_path, sites, size):
    assert_found(analyse(depth(tmp_path, size), alleles=save(tmp_path, vcf(sites)), alleles_sample="TUMOR"))


def test_a_bigwig_of_minor_allele_fractions(tmp_path, sites):
    tracks = []
    for chrom in CHROMS:
        at, minor = np.array([(p, min(r, a) / 40) for c, p, r, a in sites if c == chrom]).T
        tracks.append((chrom, at.astype(int) - 1, at.astype(int), minor))
    write_bigwig(tmp_path / "maf.bw", dict.fromkeys(CHROMS, LENGTH), tracks)
    assert_found(analyse(depth(tmp_path), alleles=tmp_path / "maf.bw"))


def test_each_sample_gets_its_own_sites(tmp_path, sites):
    results = analyse(
        depth(tmp_path, samples=("TUMOR", "NORMAL")), all_samples=True, alleles=save(tmp_path, vcf(sites))
    )
    assert_found([result for result in results if result.sample == "TUMOR"])
    assert not any(result.events for result in results if (result.sample, result.chrom) == ("NORMAL", "chr4"))


def test_faults(tmp_path, sites):
    bins = depth(tmp_path)
    for content, message in [
        (vcf(sites[:9]), "--alleles-sample one of: NORMAL, TUMOR"),
        (lines((c, p, (a - 20) / 50) for c, p, _, a in sites[:99]), "no allele frequencies"),
        (lines((c, p, 2.5 * a) for c, p, _, a in sites[:99]), "not percentages"),
        (lines(sites[:99]), "add a header"),
        ("chrom\tpos\tlog2\nchr3\t5\t0.5\n", "needs a column called BAF"),
        ("chrom\tpos\tbaf\nother\t5\t0.5\n", "none of the chromosomes"),
        ("@SQ\tSN:chr3\tLN:9\nr\t0\tchr3\t1\t9\t1M\t*\t0\t0\tA\t*\n", "count the alleles first"),
    ]:
        with pytest.raises(InputError, match=message):
            analyse(bins, alleles=save(tmp_path, content))


@pytest.mark.parametrize("column", ["BAF", "x.B Allele Freq", "S7"])
def test_frequencies_as_an_input_get_advice(tmp_path, sites, column):
    path = save(tmp_path, f"Chr\tPosition\t{column}\n" + lines((c, p, a / 40) for c, p, _, a in sites))
    with pytest.raises(InputError, match="--alleles"):
        analyse([depth(tmp_path), path])


def test_pooling_against_a_plain_loop(rng):
    owners, baf = rng.integers(0, 300, 900), rng.choice([0.0, 0.3, 0.45, 0.6, 0.97, np.nan], 900)
    reads = rng.integers(10, 50, 900).astype(float)
    pooled, depths = pool_sites(owners, baf, reads, 300)
    for row in range(300):
        own = [(b, n) for o, b, n in zip(owners, baf, reads, strict=True) if o == row and b == b]
        own = [site for site in own if 0.1 < site[0] < 0.9] or own or [(np.nan, np.nan)]
        np.testing.assert_equal((pooled[row], depths[row]), own[len(own) // 2])


def test_a_few_strays_do_not_make_a_wide_bin_heterozygous():
    baf = np.r_[0.5, 0.48, np.ones(200)]
    assert pool_sites(np.zeros(202, int), baf, None, 1)[0] == [1]


def test_sites_beside_targets_count_but_not_those_of_dropped_bins():
    def spans(start, width, values):
        start = np.array(start)
        return Signal(sample="s", chrom="1", start=start, end=start + width, values=np.array(values, float))

    sites = spans([150, 1180, 90_000], 1, [0.4, 0.7, 0.5])
    np.testing.assert_allclose(with_alleles(spans([0, 1000, 2000], 100, [1] * 3), sites)[0].baf, [0.4, 0.7, np.nan])
    assert with_alleles(spans([0, 100, 200, 1200], 100, [1] * 4), sites)[1] == 1


def test_pooled_probes_keep_their_alleles(tmp_path, sites, rng):
    rows = ((c, p, rng.normal(-0.6 * (c == "chr3" and inside(c, p)), 0.2), a / 40) for c, p, _, a in sites)
    assert_found(analyse(save(tmp_path, "chrom\tpos\tlrr\tbaf\n" + lines(rows)), bin_size=100_000))
