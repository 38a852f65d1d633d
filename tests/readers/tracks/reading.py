"""Reads a file whole, into plain lists."""

import math

import numpy as np

from cpstream.readers.detect import open_dataset
from cpstream.signals import ReadOptions


def save(folder, content, name="sample.txt"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def lines(rows, delimiter="\t"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def read(path, **options):
    dataset = open_dataset(path, ReadOptions(**options))
    dataset.signals = list(dataset.signals)
    return dataset


def column(dataset, name, sample=None):
    return np.concatenate([getattr(piece, name) for piece in dataset.signals if sample in (None, piece.sample)])


def observations(dataset, sample=None):
    """Sorted (chrom, start, end, value), with None for NaN."""
    found = [
        (piece.chrom, start, end, None if math.isnan(value) else value)
        for piece in dataset.signals
        if sample in (None, piece.sample)
        for start, end, value in zip(piece.start.tolist(), piece.end.tolist(), piece.values.tolist(), strict=True)
    ]
    return sorted(found, key=lambda row: row[:3])
