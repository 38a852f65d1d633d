"""Plugins that go wrong in each way. The tests install this module as a package of its own."""

import numpy as np

from cpstream.plugin import Dataset, Signal, Writer


class Raising(Writer):
    suffix = ".raising"

    def __init__(self, *arguments):
        if arguments:
            super().__init__(*arguments)

    def fail(self, *arguments):
        raise ZeroDivisionError("on purpose")

    accepts = read = segment = fit = write = fail


class NonsenseReader:
    def accepts(self, source):
        return False

    def read(self, source, options):
        signal = Signal(sample="s", chrom="1", start=np.arange(3), end=np.arange(3) + 1, values=np.zeros(5))
        return Dataset(samples=["s"], kind="log-ratio", signals=[signal])


class NonsenseSegmenter:
    def segment(self, series):
        return [len(series.values)]


class NonsenseModel:
    def fit(self, values, breakpoints, weights=None, exposure=None):
        self.levels = np.zeros(len(breakpoints) + 1)
        return self

    def log_density(self, segment, start, stop):
        return np.full(stop - start, np.nan)


class NonsenseWriter(Writer):
    suffix = ".never-written"

    def write(self, result):
        pass
