from dataclasses import replace

import pysam
import pytest

from tests.writers.samples import bins, make_result, publish, stepped, with_events
from tests.writers.test_tables import bed, with_points


def records(folder, *region):
    with pysam.VariantFile(str(folder / "s.vcf.gz")) as file:
        return list(file.fetch(*region))


def spans(record):
    """CIPOS and CIEND as positions."""
    return [[at + offset for offset in record.info[key]] for at, key in [(record.pos, "CIPOS"), (record.stop, "CIEND")]]


def test_calls_reproduce_the_intervals(tmp_path):
    folder = publish(tmp_path, stepped())
    loss, gain, terminal = records(folder)
    assert (loss.pos, loss.stop, loss.alts, loss.info["SVLEN"]) == (300_000, 500_000, ("<DEL>",), (-200_000,))
    assert (gain.alts, gain.info["SVLEN"], gain.qual, list(gain.filter)) == (("<DUP>",), (300_000,), 30, ["PASS"])
    assert spans(loss) + spans(gain) + spans(terminal)[:1] == [[int(row[1]), int(row[2])] for row in bed(folder)]
    assert (terminal.info["BREAKPOINTS"], terminal.info["CIEND"]) == (("bp5", "."), (0, 0))


def test_the_index_finds_a_call_by_its_middle(tmp_path):
    assert [record.pos for record in records(publish(tmp_path, stepped()), "chr2", 400_000, 400_001)] == [300_000]


def test_a_whole_chromosome_avoids_position_zero(tmp_path):
    (record,) = records(publish(tmp_path, [make_result("chr2", bins(100), levels=(0.6,))]))
    assert (record.pos, record.stop, record.qual) == (1, 100_000, 30)


def test_weak_loss_of_heterozygosity(tmp_path):
    result = with_points(make_result("chr2", bins(100), (50,), (0.0, 0.0)), {"evidence": 0.9})
    result = replace(result, segments=(result.segments[0], replace(result.segments[1], call="loh")))
    result = with_events(result, filter="WeakEvidence")
    (record,) = records(publish(tmp_path, [result]))
    assert (record.alts, record.info["SVTYPE"], list(record.filter)) == (("<CNV:LOH>",), "CNV", ["WeakEvidence"])


@pytest.mark.parametrize("peak", [39_500, 30_500])
def test_peaks_that_meet_or_cross_still_give_a_forward_call(tmp_path, peak):
    result = make_result("chr2", bins(100), (40, 60), (0.0, -1.0, 0.0))
    result = with_events(with_points(result, {}, {"start": 30_500, "peak_start": peak, "peak_end": peak + 1000}))
    (record,) = records(publish(tmp_path, [result]))
    assert record.pos < record.stop
    assert spans(record) == [[38_500, 41_500], [30_500, 61_500]]


@pytest.mark.parametrize("origin", [2**29, 3_000_000_000])
def test_a_long_chromosome_gets_a_csi_index(tmp_path, origin):
    result = make_result("chr2", bins(100, origin=origin), (40, 60), (0.0, -1.0, 0.0))
    publish(tmp_path, stepped())
    folder = publish(tmp_path, [result], force=True, lengths={"chr2": origin + 100_000})
    assert [file.suffix for file in folder.glob("s.vcf.gz.*")] == [".csi"]
    with pysam.TabixFile(str(folder / "s.vcf.gz"), index=str(folder / "s.vcf.gz.csi")) as file:
        (line,) = file.fetch("chr2", origin + 50_000, origin + 50_001)
    assert f";END={origin + 60_000};" in line


def test_contig_names_are_kept_where_vcf_allows(tmp_path, capfd):
    lengths = dict.fromkeys(["HLA-A*01:01", "a,b <c>"], 100_000)
    folder = publish(
        tmp_path,
        [with_events(make_result(name, bins(100), levels=(1.0,)), name="dup1") for name in lengths],
        lengths=lengths,
    )
    assert [record.chrom for record in records(folder)] == ["HLA-A*01:01", "a%2Cb%20%3Cc%3E"]
    assert capfd.readouterr().err == ""
