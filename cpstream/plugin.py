"""Version 1 of the plugin interface: all that another package needs in order to add a reader, segmenter, model or writer.

Entry-point groups are `cpstream.readers.v1`, `cpstream.segmenters.v1`, `cpstream.models.v1` and `cpstream.writers.v1`.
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
