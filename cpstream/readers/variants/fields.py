"""Chooses the FORMAT fields to read, and turns their numbers into values and allele frequencies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError
from cpstream.readers.variants.sites import FIRST, SECOND, SUM, Numbers
from cpstream.signals import Flags, Floats, Kind

_DEPTH_KEYS = ("DP", "AD", "MED_DP", "MIN_DP")  # each stands in where a record lacks those before it


class Fields:
    def __init__(self, known: Sequence[str], asked: str | None, name: str) -> None:
        self._name = name
        present = listed(known, 30) or "it has none"
        if asked is not None:
            self._value_keys = [asked.removeprefix("FORMAT/").removeprefix("FMT/")]
            if self._value_keys[0] not in known:
                raise InputError(f"{name} has no FORMAT field '{asked}'; give --field one of: {present}")
        else:
            self._value_keys = ["LRR"] if "LRR" in known else [key for key in _DEPTH_KEYS if key in known]
            if not self._value_keys:
                raise InputError(f"{name} has no FORMAT/LRR, DP or AD; give --field one of: {present}")
        key = self._value_keys[0]
        self.kind: Kind = "log-ratio" if key == "LRR" else "count" if key in _DEPTH_KEYS else "unknown"
        preferred = ("AD", "BAF") if self.kind == "count" else ("BAF", "AD")
        self.allele_key = next((key for key in preferred if key in known), None)
        self.keys = list(dict.fromkeys(self._value_keys + ([self.allele_key] if self.allele_key else [])))

    @property
    def description(self) -> str:
        return ", else ".join("the sum of FORMAT/AD" if key == "AD" else f"FORMAT/{key}" for key in self._value_keys)

    def values(self, numbers: Numbers) -> Floats:
        """From the numbers of one sample."""
        values = np.full(len(numbers), np.nan)
        for role, key in enumerate(self._value_keys):
            if key != "AD" and not np.isnan(numbers[:, role, SECOND]).all():
                raise InputError(
                    f"{self._name}: FORMAT/{key} holds several numbers, or decimal commas; "
                    "give --field one with a single number"
                )
            np.copyto(values, numbers[:, role, SUM], where=np.isnan(values))
        if self.kind == "count":
            values[values < 0] = np.nan  # some callers write -1 for an unknown depth
        return values

    def alleles(self, numbers: Numbers, snv: Flags) -> tuple[Floats | None, Floats | None]:
        """The B-allele frequency, and the number of reads behind it."""
        if self.allele_key is None:
            return None, None
        field = numbers[:, self.keys.index(self.allele_key)]
        first = field[:, FIRST].astype(float)
        if self.allele_key == "BAF":
            return np.where(np.isfinite(first), first, np.nan), None
        second = field[:, SECOND].astype(float)
        usable = snv & (first >= 0) & (second >= 0) & (field[:, SUM] > 0) & np.isfinite(field[:, SUM])
        depth = np.add(first, second, out=np.full(len(first), np.nan), where=usable)
        depth[depth == 0] = np.nan
        return second / depth, depth
