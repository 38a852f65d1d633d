"""Genes and chromosome bands."""

from __future__ import annotations

import os
import re

from cpstream.errors import InputError
from cpstream.readers.annotation.bands import Band, read_bands
from cpstream.readers.annotation.features import read_features
from cpstream.readers.annotation.genes import Gene, Genes
from cpstream.readers.annotation.lines import first_lines
from cpstream.readers.annotation.predictions import read_predictions
from cpstream.readers.source import Source

__all__ = ["Band", "Gene", "Genes", "read_bands", "read_genes"]

_FEATURE = re.compile(r"([^\t]*\t){3}\d+\t\d+\t[^\t]*\t[-+.?]\t[.012]\t")


def read_genes(path: str | os.PathLike[str], threads: int = 1) -> Genes:
    """From GTF, GFF3, refGene, refFlat, genePred or BED, told apart by their content."""
    source = Source(path)
    header, lines = first_lines(source)
    if any(map(_FEATURE.match, lines[:2])):
        attributes = [line.split("\t")[-1] for line in lines]
        gtf = any(re.search(r"(^|; *)(gene|transcript)_id +[^ =]", text) for text in attributes)
        transcripts = read_features(source, gtf, threads)
    else:
        transcripts = read_predictions(source, threads)
    if not transcripts.chroms:
        raise InputError(
            f"{source.name} holds no gene or exon; give --genes a GTF, GFF3, refGene, refFlat or BED12 file"
        )
    return Genes(transcripts, source.name, header)
