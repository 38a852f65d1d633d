"""Results with genes, bands, copies and an unreliable region, for the tests of what people look at."""

from dataclasses import replace

from cpstream.results import GeneHit
from tests.writers.samples import stepped

BANDS = ((0, 400_000, "p12", "gneg"), (400_000, 900_000, "p11", "acen"), (900_000, 2_000_000, "q11.2", "gpos50"))


def annotated(gene="BROKEN1"):
    """The loss breaks one gene, covers another and probably spares a third; the gain is filtered."""
    first, second = stepped()
    genes = (
        GeneHit(gene="NEAR1", transcript="t0", start=290_000, end=299_000, p_broken=0.02, p_exon=0.01, p_whole=0),
        GeneHit(gene="INSIDE1", transcript="t1", start=350_000, end=380_000, p_broken=0, p_exon=1, p_whole=1),
        GeneHit(
            **{"gene": gene, "transcript": gene, "start": 450_000, "end": 560_000, "strand": "-"},
            **{"p_broken": 1, "p_exon": 0.8, "p_whole": 0, "exons": ((450_000, 455_000), (550_000, 560_000))},
        ),
    )
    loss = replace(first.events[0], genes=genes, copies=1, copies_probability=0.98, iscn="seq 2p12p11x1")
    loss = replace(loss, cell_fraction=1.0)
    gain = replace(first.events[1], filter="Unreliable", evidence=0.6)
    first = replace(first, events=(loss, gain), bands=BANDS, unreliable=((1_150_000, 1_550_000),))
    return [first, replace(second, events=(replace(second.events[0], copies=3, cell_fraction=0.64),))]
