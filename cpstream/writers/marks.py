"""Tells from a file's content whether cpstream wrote it, in this release or an earlier one, and for which sample."""

from __future__ import annotations

import gzip
import html
import json
import re
import struct
import zlib
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path

from cpstream.writers.names import one_line, seg_sample

RECORD_FORMAT = "cpstream run"
RECORD_SUFFIX = ".json"
OWNER_MARK = "cpstream samples:"

_HEAD = 2**16  # bytes
_BIGWIG_MAGIC, _BIGWIG_BLOCK = 0x888FFC26, 4096
_BED_ROW = re.compile(r"[^\t]+\t\d+\t\d+\tbp\d+\t\d+\t\.\t\d+\t\d+\t\d+,\d+,\d+")
_TABLE_HEADERS = {  # how each begins; columns are only ever added
    ".breakpoints.tsv": "chrom start end name peak_start peak_end mass",
    ".draws.tsv": "chrom start end name draw",
    ".events.tsv": "chrom start end name type filter evidence log2_ratio copies copies_probability",
    ".genes.tsv": "gene transcript chrom start end event p_broken",
    ".bands.tsv": "chrom start end band stain",
}


class Mark(Enum):
    THIS_SAMPLE = auto()
    OTHER_SAMPLE = auto()
    OURS = auto()  # cpstream's, of a kind that names no sample
    ALIKE = auto()  # as cpstream writes it, but so might anyone
    FOREIGN = auto()
    NONE = auto()  # the content does not say


def mark_of(path: Path, sample: str, stem: str) -> Mark:
    suffix = path.name.removeprefix(stem) if path.name.startswith(stem) else ""
    try:
        if "_mqc." in suffix:  # how MultiQC wants a summary named
            return _ours_if("cpstream" in _head(path))
        if suffix in _TABLE_HEADERS:
            return _ours_if(_head(path).startswith(_TABLE_HEADERS[suffix].replace(" ", "\t")))
        return _READERS[suffix](path, sample, stem) if suffix in _READERS else Mark.NONE
    except (OSError, ValueError, EOFError, LookupError, TypeError, struct.error, zlib.error):
        return Mark.FOREIGN


def marked_stems(path: Path) -> set[str]:
    """Those that a session or a hub says it was written for."""
    try:
        marks = re.findall(f"{OWNER_MARK}([^?\n]+)", path.read_text("utf-8", "replace"))
    except OSError:
        return set()
    return set(marks[-1].split()) if marks else set()


def _head(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(_HEAD).decode(errors="replace")


def _ours_if(recognised: object) -> Mark:
    return Mark.OURS if recognised else Mark.FOREIGN


def _this_if(same: bool) -> Mark:
    return Mark.THIS_SAMPLE if same else Mark.OTHER_SAMPLE


def _record(path: Path, sample: str, stem: str) -> Mark:
    record = json.loads(path.read_bytes())
    return _this_if(record["sample"] == sample) if record["format"] == RECORD_FORMAT else Mark.FOREIGN


def _vcf(path: Path, sample: str, stem: str) -> Mark:
    with gzip.open(path, "rt", encoding="utf-8") as file:
        file.readline(_HEAD)
        if not file.readline(_HEAD).startswith("##source=cpstream "):
            return Mark.FOREIGN
        columns = next((line for line in file if not line.startswith("##")), "").rstrip("\n").split("\t")
    return _this_if(columns[9:] == [one_line(sample).strip() or stem])


def _index(path: Path, sample: str, stem: str) -> Mark:
    return _vcf(path.with_suffix(""), sample, stem) if path.with_suffix("").exists() else Mark.NONE


def _page(path: Path, sample: str, stem: str) -> Mark:
    title = re.search("<title>(.*) · cpstream</title>", _head(path))
    return _this_if(html.unescape(title[1]) == one_line(sample)) if title else Mark.FOREIGN


def _seg(path: Path, sample: str, stem: str) -> Mark:
    """The columns are DNAcopy's, but that rounds to four decimals, and we to six digits."""
    header, *lines = _head(path).split("\n")[:-1]
    rows = [line.split("\t") for line in lines]
    if header != "ID\tchrom\tloc.start\tloc.end\tnum.mark\tseg.mean" or any(f"{float(r[5]):.6g}" != r[5] for r in rows):
        return Mark.FOREIGN
    if any(row[0] != seg_sample(sample, stem) for row in rows):
        return Mark.OTHER_SAMPLE
    if not any(re.search(r"\.\d{5}", row[5]) for row in rows):
        return Mark.NONE
    return Mark.THIS_SAMPLE if rows[0][0] == sample else Mark.OURS


def _bigwig(path: Path, sample: str, stem: str) -> Mark:
    """The format has no place for a writer's name. UCSC's tools and the usual libraries index other sizes of block."""
    with path.open("rb") as file:
        magic, index_offset = struct.unpack("<I20xQ", file.read(32))
        file.seek(index_offset)
        return _ours_if((magic, *struct.unpack("<40xI", file.read(44))) == (_BIGWIG_MAGIC, _BIGWIG_BLOCK))


def _bigbed(path: Path, sample: str, stem: str) -> Mark:
    return _ours_if('table breakpoints\n"Where each copy-number breakpoint lies"' in _head(path))


def _intervals(path: Path, sample: str, stem: str) -> Mark:
    return _ours_if(not (text := _head(path)) or _BED_ROW.fullmatch(text.partition("\n")[0]))


def _regions(path: Path, sample: str, stem: str) -> Mark:
    if not (text := _head(path)):
        return Mark.OURS
    return Mark.ALIKE if re.match(r"[^\t\n]+\t\d+\t\d+\n", text) else Mark.FOREIGN


def _overview(path: Path, sample: str, stem: str) -> Mark:
    return _ours_if(stem in marked_stems(path))


_READERS: dict[str, Callable[[Path, str, str], Mark]] = {
    RECORD_SUFFIX: _record,
    ".vcf.gz": _vcf,
    **dict.fromkeys((".vcf.gz.tbi", ".vcf.gz.csi"), _index),
    **dict.fromkeys((".report.html", ".hub.html"), _page),
    ".seg": _seg,
    **dict.fromkeys((".prob.bw", ".mean.bw", ".signal.bw", ".baf.bw"), _bigwig),
    ".intervals.bb": _bigbed,
    ".intervals.bed": _intervals,
    ".unreliable.bed": _regions,
    **dict.fromkeys((".igv_session.xml", ".hub.txt"), _overview),
}
