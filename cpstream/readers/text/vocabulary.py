"""What columns are called, as `cells.key` spells them. Within a role, earlier names are preferred."""

from __future__ import annotations

from collections.abc import Sequence

from cpstream.readers.text.cells import key
from cpstream.signals import Kind

ROLES = {
    "chrom": "chrom chr chromosome contig seqnames seqname chromname chrname scaffold sequence seqid chrs rname "
    "svchrom",
    "pos": "pos position mapinfo maploc physicalposition chromosomalposition chrposition positionbp posbp "
    "bp base coordinate location positionkb poskb positionmb posmb",
    "start": "start chromstart locstart startpos startposition startbp binstart windowstart "
    "segstart chrstart startkb startmb svstart bp1 begin from",
    "end": "end chromend locend endpos endposition endbp binend windowend "
    "segend chrend chrstop endkb endmb svend bp2 stop to",
    "baf": "baf ballelefreq ballelefrequency",
    "weight": "weight weights",
    "name": "snpname name probename probeid probesetid probe snp snpid marker markername rsid clone id",
    "sample": "sampleid sample samplename cellid cellname cell",
}
# Looked for only where alleles are: `ref` and `alt` more often hold bases, and a lone letter may name a sample.
ALLELES = {
    "baf": ROLES["baf"] + " bf vaf af maf allelefrequency allelefraction altfreq fracb",
    "ref": "refcount refcounts refreads refdepth refad adref ro rd acount nref ref",
    "alt": "altcount altcounts altreads altdepth nrefcount varcount varreads altad adalt ao ad bcount nalt alt",
    "depth": "totalcount totalreads depth dp coverage depthtumor total",
    **{base: f"count{base} {base}" for base in "acgt"},
}
TRACKS = {"gc": "gc gccontent pctgc gcfraction gcpercent", "mappability": "mappability map mapability"}
MARKS = {"good": "use usable keep", "bad": "blacklist blacklisted exclude excluded masked bad"}  # of true and false
_UNITS = {"kb": 1000, "mb": 1_000_000}
_VALUES: dict[Kind, str] = {
    "log-ratio": "lrr logrratio logr log2 log2ratio logratio log2r log2copyratio log2rratio l2r log2fc logfc",
    "count": "count counts reads readcount readcounts nreads numreads",
    "depth": "depth coverage cov dp meandepth meancoverage readdepth",
}
VALUE_KINDS = {name: kind for kind, names in _VALUES.items() for name in names.split()}
VAGUE_VALUES = ("value", "values", "datavalue", "ratio", "copyratio", "depthratio", "signal", "score")
SEGMENT_VALUES = ("segmean", "segmentmean", "meanlog2copyratio", "log2copyratioposterior50")
SEGMENT_SIZES = ("nummark", "numprobes", "nummarkers", "probes", "numpointscopyratio")
SEGMENT_FITS = ("nummark", "cnlrmedian", "ntot", "nmajor", "nmaj1a", "minorallelecopynumber")  # only segments have
KNOWN = frozenset(" ".join(ROLES.values()).split()).union(VALUE_KINDS, VAGUE_VALUES, SEGMENT_VALUES)


def matching(header: Sequence[str], names: Sequence[str]) -> list[int]:
    """The columns that bear the first of `names` to occur at all."""
    keys = [key(cell) for cell in header]
    best = next((name for name in names if name in keys), None)
    return [column for column, name in enumerate(keys) if name == best]


def column_of(header: Sequence[str], role: str) -> int | None:
    return next(iter(matching(header, ROLES[role].split())), None)


def unit_of(name: str) -> int:
    """The bases in one unit of a column of positions."""
    return _UNITS.get(key(name)[-2:], 1)
