"""Version 1 of the plugin interface: all that a package needs to add a reader, segmenter, model or writer.

Their entry-point groups are `cpstream.readers.v1`, `cpstream.segmenters.v1` and so on.
"""

from cpstream.errors import InputError
from cpstream.models.base import Emission, Model
from cpstream.readers.detect import Reader
from cpstream.readers.source import Source, choose_samples
from cpstream.results import Breakpoint, Result, RunInfo, Segment
from cpstream.segmenters.base import Segmenter, Series
from cpstream.signals import Dataset, ReadOptions, Signal
from cpstream.writers.base import Writer

__all__ = [
    "Breakpoint",
    "Dataset",
    "Emission",
    "InputError",
    "Model",
    "ReadOptions",
    "Reader",
    "Result",
    "RunInfo",
    "Segment",
    "Segmenter",
    "Series",
    "Signal",
    "Source",
    "Writer",
    "choose_samples",
]
