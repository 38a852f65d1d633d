"""Names of samples and breakpoints, as they appear in file names and inside files."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable

from cpstream.results import Result

_MAX_STEM_BYTES = 160  # leaves room for any suffix within the usual limit of 255
# At the start of a line, these make a comment, an open quotation or a spreadsheet formula.
_LINE_MARKS = tuple("#\"'=+-@")


def safe_stems(samples: Iterable[str], earlier: Callable[[str, str], str | None] | None = None) -> dict[str, str]:
    """For each sample, the start of its file names: harmless in a path, a shell or a URL, and distinct in any case.

    From a sample and its safe name, `earlier` finds a numbered stem that it was given before, and keeps.
    """
    wanted = {sample: _safe(sample) for sample in samples}
    if earlier:
        wanted = {sample: earlier(sample, stem) or stem for sample, stem in wanted.items()}
    stems: dict[str, str] = {}
    taken: set[str] = set()
    # Names that need no change choose first, so that they are kept.
    for sample in sorted(wanted, key=lambda sample: wanted[sample] != sample):
        stem, copy = wanted[sample], 1
        while _folded(stem) in taken:
            copy += 1
            stem = f"{wanted[sample]}_{copy}"
        taken.add(_folded(stem))
        stems[sample] = stem
    return {sample: stems[sample] for sample in wanted}


def _safe(sample: str) -> str:
    words = re.split(r"(?:[^\w.+-]|\.{2,})+", sample)
    stem = "_".join(filter(None, words)).lstrip(".+-")
    return stem.encode()[:_MAX_STEM_BYTES].decode(errors="ignore").rstrip(".") or "sample"


def _folded(stem: str) -> str:
    """Some file systems ignore case and how an accent is encoded."""
    return unicodedata.normalize("NFKD", stem).casefold()


def is_plain_name(name: object) -> bool:
    """Whether this names a visible file in the folder itself."""
    return isinstance(name, str) and name.isprintable() and re.fullmatch(r"[^./\\][^/\\]*", name) is not None


def one_line(text: str) -> str:
    """The text with a space for each tab, line break or other character that cannot be printed."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def seg_sample(sample: str, stem: str) -> str:
    name = one_line(sample).strip()
    return name if name and not name.startswith(_LINE_MARKS) else stem


class BreakpointNames:
    """Numbers a sample's breakpoints bp1, bp2, ... by position, so that every output gives one the same name."""

    def __init__(self) -> None:
        self._used = 0

    def assign(self, result: Result) -> dict[int, str]:
        """Index in `result.breakpoints` -> name, in order of position. Call it once for each chromosome."""
        points = result.breakpoints
        order = sorted(range(len(points)), key=lambda k: (points[k].start, points[k].end, points[k].peak))
        names = {k: f"bp{number}" for number, k in enumerate(order, self._used + 1)}
        self._used += len(names)
        return names
