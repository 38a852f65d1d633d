"""Results made without the pipeline, so that the writers are tested on their own."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from cpstream.events.extents import inner_extent, segment_ends
from cpstream.results import Breakpoint, Event, Result, RunInfo, Segment
from cpstream.writers import BUILT_IN
from cpstream.writers.group import WriterGroup, declared_files
from cpstream.writers.names import safe_stems
from cpstream.writers.staging import OutputFolder

AWKWARD_NAME = '<b>a & "b"/../c'
OUTPUTS = tuple(name for name in BUILT_IN if name not in ("report", "draws", "genes", "bands", "baf"))
LENGTHS = {"chr2": 2_000_000, "chrUn": 500, "chr10": 3_000_000}
SHAPE = np.array([0.02, 0.18, 0.6, 0.18, 0.02])


def bins(count, size=1000, origin=0):
    start = origin + size * np.arange(count)
    return start, start + size


def probes(count, spacing=1000):
    start = np.cumsum(np.random.default_rng(count).integers(1, 2 * spacing, count))
    return start, start + 1


def make_result(chrom, spans, cuts=(), levels=(0.0,), shape=SHAPE):
    """Noisy steps, with a posterior of the given shape centred on each cut."""
    start, end = spans
    anchor, count, reach = (start + end) // 2, len(start), len(shape) // 2
    edges = [0, *cuts, count]
    mean = np.repeat(np.array(levels, float), np.diff(edges))
    probability = np.zeros(count)
    points = []
    for cut, (left, right) in zip(cuts, pairwise(levels), strict=True):
        first, last = cut - reach // 2, cut + reach // 2
        probability[cut - reach : cut + reach + 1] += shape
        points.append(
            Breakpoint(
                **{"start": int(anchor[first - 1]), "end": int(anchor[last]), "first": first, "last": last},
                **{"peak_start": int(anchor[cut - 1]), "peak_end": int(anchor[cut]), "peak": cut, "initial": cut + 1},
                **{"mass": 0.96, "peak_probability": float(shape.max()), "left_level": left, "right_level": right},
                **{"evidence": 0.999, "log10_bayes_factor": 7.5, "support": "signal"},
                **{"offset": cut - reach, "probability": shape},
            )
        )
    segments = [
        Segment(
            **{"start": int(start[first]), "end": int(end[stop - 1]), "first": first, "stop": stop},
            **{"level": level, "log2_ratio": level, "call": ("loss", "neutral", "gain")[int(np.sign(level)) + 1]},
        )
        for (first, stop), level in zip(pairwise(edges), levels, strict=True)
    ]
    values = mean + np.random.default_rng(count).normal(0, 0.2, count)
    arrays = {"start": start, "end": end, "values": values, "mean": mean, "probability": probability}
    return with_events(Result(sample="s", chrom=chrom, breakpoints=tuple(points), segments=tuple(segments), **arrays))


def with_events(result, **changes):
    """An event for each segment that is not neutral."""
    ends = segment_ends(result)
    events = []
    for segment, (left, right) in zip(result.segments, pairwise(ends), strict=True):
        if segment.call != "neutral":
            fields = {
                **{"name": f"{result.chrom}_{len(events) + 1}", "start": left.position, "end": right.position},
                **{"type": {"loss": "DEL", "gain": "DUP", "loh": "LOH"}[segment.call], "filter": "PASS"},
                **{"evidence": 0.999, "log2_ratio": segment.log2_ratio, "observations": segment.stop - segment.first},
                **dict(zip(("inner_start", "inner_end"), inner_extent(left, right), strict=True)),
                **{
                    "outer_start": left.low,
                    "outer_end": right.high,
                    "left": left.breakpoint,
                    "right": right.breakpoint,
                },
            }
            events.append(Event(**fields | changes))
    return replace(result, events=tuple(events))


def stepped():
    """A loss and a gain among bins, and a gain up to the end of a chromosome of probes."""
    return [
        make_result("chr2", bins(2000), (300, 500, 1200, 1500), (0.0, -1.0, 0.0, 0.58, 0.0)),
        make_result("chr10", probes(2500), (2000,), (0.0, 0.4)),
    ]


def flat():
    return [make_result("chr2", bins(2000))]


def make_run(sample="s", samples=None, **changes):
    settings = {"input": "in.bw", "lengths": LENGTHS, "level": 0.95, "unit": "log2 ratio", "genome": "hg38"}
    return RunInfo(sample=sample, stems=safe_stems(samples or [sample]), **{"outputs": OUTPUTS, **settings, **changes})


def publish(folder, results, samples=("s",), force=False, threads=1, **changes):
    """Write the same results for each sample, as a run does."""
    runs = [make_run(sample, samples, **changes) for sample in samples]
    with OutputFolder(folder, force=force) as out:
        out.claim([name for run in runs for name in declared_files(run)], runs[0].stems)
        for run in runs:
            with WriterGroup(out.work, run, threads) as writers:
                for result in results:
                    writers.write(result)
    return folder
