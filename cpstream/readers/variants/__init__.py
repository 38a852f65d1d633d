"""VCF and BCF: log-ratios of arrays, or depths of sequencing, with allele frequencies."""

from __future__ import annotations

import codecs

from cpstream.readers.source import Source
from cpstream.signals import Dataset, ReadOptions

_FIRST_LINES = ("##fileformat=VCF", "#CHROM\tPOS\tID\tREF\tALT\t")


class VariantReader:
    def accepts(self, source: Source) -> bool:
        head = source.head
        if head.startswith(b"BCF\2"):
            return True
        wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = head.decode("utf-16" if wide else "utf-8-sig", errors="replace").lstrip()
        return text.startswith(_FIRST_LINES) or (text.startswith("##") and "\n" + _FIRST_LINES[1] in text)

    def read(self, source: Source, options: ReadOptions) -> Dataset:
        from cpstream.readers.variants.observations import read_variants

        return read_variants(source, options)
