"""BAM, CRAM and SAM: reads counted in bins or in targets."""

from __future__ import annotations

import codecs
import re

from cpstream.readers.source import Source
from cpstream.signals import Dataset, ReadOptions

_SAM_HEADER = re.compile(rb"@(HD|SQ|RG|PG|CO)\t")
_SAM_RECORD = re.compile(rb"[^\t]+\t\d+\t[^\t]+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t[^\t]+\t\d+\t-?\d+\t[A-Za-z=*]")
_FIRST_BODY_LINE = re.compile(rb"\n([^@\r\n].*)\n")


class AlignmentReader:
    def accepts(self, source: Source) -> bool:
        return source.head.startswith((b"BAM\1", b"CRAM\1", b"CRAM\2", b"CRAM\3", b"CRAM\4")) or _is_sam(source)

    def read(self, source: Source, options: ReadOptions) -> Dataset:
        from cpstream.readers.alignments.counting import count_reads

        return count_reads(source, options)


def _is_sam(source: Source) -> bool:
    """GATK's tables have a SAM header too, so the first line after the header decides."""
    head = source.head.removeprefix(codecs.BOM_UTF8)
    if not _SAM_HEADER.match(head):
        return bool(_SAM_RECORD.match(head.partition(b"\n")[0]))
    while not (body := _FIRST_BODY_LINE.search(source.head)) and source.read_ahead():
        pass
    body = body or re.search(rb"\n([^@\r\n].*)", source.head)  # a last line without a line break
    return not body or bool(_SAM_RECORD.match(body[1]))
