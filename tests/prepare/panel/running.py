"""Builds panels from simulated batches, and runs samples against them."""

import numpy as np

import cpstream
from cpstream.pipeline.panel_building import build_panel


def build(folder, batch, normals, **options):
    path = folder / "batch.panel"
    build_panel([batch.write(folder / "normals.tsv", normals)], path, cpstream.Options(**options), force=True)
    return path


def results(folder, batch, values, panel, name="patient", **options):
    path = batch.write(folder / f"{name}.tsv", {name: values})
    return list(cpstream.stream(path, cpstream.Options(panel=panel, all_samples=True, **options)))


def events(batch, found):
    """Each event, by its first target and the one after its last."""
    spans = {}
    for result in found:
        rows = batch.rows(result.chrom)
        middles = (batch.start + batch.end)[rows] // 2
        for event in result.events:
            spans[tuple((rows[0] + np.searchsorted(middles, [event.start, event.end])).tolist())] = event
    return spans


def passed(batch, found):
    return {span: event.type for span, event in events(batch, found).items() if event.filter == "PASS"}


def well_covered(batch, after):
    """The first target from there on that has plenty of reads and no more than the usual noise."""
    return after + int(np.argmax((batch.depth >= np.median(batch.depth))[after:] & (batch.sd <= 0.03)[after:]))
