"""Which files of a folder are one sample's results, and so may be replaced.

A file's content speaks first. Where it names no sample, the record that lists the file does. A run without a record
leaves a hidden note in its place, but only if its files could not be told otherwise.
"""

from __future__ import annotations

import json
import os
from functools import cached_property
from pathlib import Path

from cpstream.errors import InputError
from cpstream.writers.marks import RECORD_FORMAT, RECORD_SUFFIX, Mark, mark_of
from cpstream.writers.names import is_plain_name

_NAMING_THE_SAMPLE = (".vcf.gz", ".report.html", ".hub.html", ".seg")
_KNOWN = (Mark.THIS_SAMPLE, Mark.OURS)
_MOST_NAMESAKES = 20  # samples with one safe name


class Holding:
    """What a folder holds under one stem, as seen by the sample that wants it."""

    def __init__(self, folder: Path, sample: str, stem: str) -> None:
        self._folder, self._sample, self._stem = folder, sample, stem
        self._record, self._note = stem + RECORD_SUFFIX, f".{stem}.cpstream"

    @cached_property
    def _lists(self) -> dict[str, tuple[str, list[str]]]:
        """The record and the note, where they exist -> the sample and the files that each names."""
        found = {name: _read_list(self._folder / name) for name in (self._record, self._note)}
        return {name: content for name, content in found.items() if content}

    @cached_property
    def is_this_samples(self) -> bool | None:
        """None where no file says whose they are."""
        if self._lists:
            return all(sample == self._sample for sample, _ in self._lists.values())
        for suffix in _NAMING_THE_SAMPLE:
            mark = self._mark(self._stem + suffix)
            # A SEG of another sample may as well be the user's own, and says nothing of the files beside it.
            if mark is Mark.THIS_SAMPLE or (mark is Mark.OTHER_SAMPLE and suffix != ".seg"):
                return mark is Mark.THIS_SAMPLE
        return None

    def check(self, names: list[str]) -> None:
        """Refuse to write these files unless all that they would replace is this sample's."""
        if self.is_this_samples is False:
            raise InputError(
                f"{self._folder / self._stem}.* are the results of another sample than '{self._sample}', "
                "and not even --force replaces them; choose another folder"
            )
        for name in names:
            if os.path.lexists(self._folder / name) and not self._wrote(name):
                raise InputError(
                    f"{self._folder / name} already exists, and is not known as cpstream's output for "
                    f"'{self._sample}', so not even --force replaces it; move it or choose another folder"
                )

    def files(self) -> list[str]:
        """What the lists name, after the lists themselves. One may have been edited, so it is believed only so far."""
        listed = (name for name in self._listed if name.startswith((f"{self._stem}.", f"{self._stem}_mqc.")))
        return [*self._lists, *filter(self._wrote, listed)]

    def note(self, work: Path, names: list[str], replacing: bool) -> str | None:
        """Write the note for these new files into `work`, if they need one, and return its name."""
        if self._record in names or not names:
            return None
        marks = (mark_of(work / name, self._sample, self._stem) for name in names)
        if self._sample == self._stem and all(mark in _KNOWN for mark in marks):
            return None
        kept = [] if replacing or self._note not in self._lists else self._lists[self._note][1]
        content = {"format": RECORD_FORMAT, "sample": self._sample, "files": [*kept, *names]}
        (work / self._note).write_text(json.dumps(content) + "\n")
        return self._note

    @cached_property
    def _listed(self) -> list[str]:
        return [name for _, names in self._lists.values() for name in names]

    def _mark(self, name: str) -> Mark:
        path = self._folder / name
        return mark_of(path, self._sample, self._stem) if path.is_file() else Mark.FOREIGN

    def _wrote(self, name: str) -> bool:
        mark = self._mark(name)
        if mark is Mark.OURS:  # with no witness, a sample whose name had to be changed would have left a note
            return bool(self.is_this_samples) or self._sample == self._stem
        if mark is Mark.ALIKE:
            return name in self._listed if self._record in self._lists else bool(self.is_this_samples)
        return mark is Mark.THIS_SAMPLE or (mark is Mark.NONE and name in self._listed)


def earlier_stem(folder: Path, sample: str, stem: str) -> str | None:
    """The numbered stem that a sample got beside another of the same safe name."""
    if sample == stem and Holding(folder, sample, stem).is_this_samples is not False:
        return None
    numbered = (f"{stem}_{number}" for number in range(2, _MOST_NAMESAKES))
    return next((own for own in numbered if Holding(folder, sample, own).is_this_samples), None)


def _read_list(path: Path) -> tuple[str, list[str]] | None:
    try:
        record = json.loads(path.read_bytes())
        if record["format"] == RECORD_FORMAT:
            return record["sample"], list(filter(is_plain_name, record["files"]))
    except (OSError, ValueError, TypeError, KeyError):
        pass
    return None
