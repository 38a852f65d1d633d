"""Runs the stages before the analysis, and writes inputs for them."""

from contextlib import closing

import numpy as np
import pysam

from cpstream import Options
from cpstream.pipeline.inputs import Inputs
from cpstream.pipeline.preparation import prepare
from cpstream.runtime.spool import Scratch
from tests.analysing import analyse


def prepared(path, **choices):
    """The genome, and its signals by chromosome."""
    options = Options(**choices)
    with closing(Scratch(None)) as scratch:
        inputs = Inputs(options, scratch, path.parent)
        (load,) = inputs.read([path], lambda samples: None).values()
        genome = prepare(load(scratch), inputs, options)
        return genome, {signal.chrom: signal for signal in genome}


def passing(path, **options):
    """The PASS events, as (chrom, type, start, end)."""
    results = analyse(path, **options)
    return [(one.chrom, ev.type, ev.start, ev.end) for one in results for ev in one.events if ev.filter == "PASS"]


def are_near(found, truths, tolerance):
    return len(found) == len(truths) and all(
        event[:2] == truth[:2] and np.abs(np.subtract(event[2:], truth[2:])).max() <= tolerance
        for event, truth in zip(found, truths, strict=True)
    )


def write_reads(path, lengths, starts):
    """Reads of 50 bases, by chromosome."""
    with pysam.AlignmentFile(
        path, "wb", reference_names=list(lengths), reference_lengths=list(lengths.values())
    ) as bam:
        read = pysam.AlignedSegment(bam.header)
        read.query_name, read.mapping_quality, read.cigarstring = "r", 60, "50M"
        for number, chrom in enumerate(lengths):
            for start in sorted(map(int, starts.get(chrom, ()))):
                read.reference_id, read.reference_start = number, start
                bam.write(read)
    return path
