"""One plugin of each kind, written against 3ffed32. Never edit it: it stands for other people's packages."""

import numpy as np

from cpstream.plugin import Dataset, InputError, Signal, Writer, choose_samples


class Lines:
    """One log2 ratio a line, 1 kb apart."""

    def accepts(self, source):
        return source.head.startswith(b"%lines")

    def read(self, source, options):
        [sample] = choose_samples(source, [], options)
        with source.open() as file:
            values = np.array([float(word) for word in file.read().split()[1:]])
        if not len(values):
            raise InputError("no values")
        start = 1000 * np.arange(len(values))
        signal = Signal(sample=sample, chrom="1", start=start, end=start + 1000, values=values)
        return Dataset(samples=[sample], kind="log-ratio", signals=[signal], bin_size=1000)


class Jump:
    """The largest difference between neighbours."""

    def segment(self, series):
        return [1 + int(np.abs(np.diff(series.values)).argmax())]


class Squares:
    """Normal noise of SD 0.1."""

    def fit(self, values, breakpoints, weights=None, exposure=None):
        self.values, self.levels = values, np.array([part.mean() for part in np.split(values, breakpoints)])
        return self

    def log_density(self, segment, start, stop):
        return -50 * (self.values[start:stop] - self.levels[segment]) ** 2


class Peaks(Writer):
    """Each peak, and each segment's call."""

    suffix = ".peaks.txt"

    def write(self, result):
        peaks = [point.peak for point in result.breakpoints]
        self.path.write_text(f"{self.run.sample} {peaks} {[segment.call for segment in result.segments]}")
