"""Chooses the FORMAT fields to read, and turns their numbers into values and allele frequencies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from cpstream.assemblies.contigs import listed
from cpstream.errors import InputError
from cpstream.readers.variants.sites import BASES, FIRST, SECOND, SNV, SUM, Numbers
from cpstream.signals import Floats, Integers, Kind

_LISTS = ("AD", "LAD")  # reads per allele, the reference first
_DEPTH_KEYS = ("DP", *_LISTS, "MED_DP", "MIN_DP")  # each stands in where a record lacks those before it
_Way = tuple[str, ...]
# Ways to an allele frequency, best first. Pairs end with the variant's reads, after the reference's (VarScan,
# FreeBayes) or after all (Platypus).
_COUNTED: list[_Way] = [("AD",), ("LAD",), ("RD", "AD"), ("RO", "AO"), ("NR", "NV"), ("DP", "AD")]
_FRACTIONS: list[_Way] = [("AF",), ("VAF",), ("FA",)]  # the last resort
_TOTALS = ("NR", "DP")


class Fields:
    """`sizes` has the Number of each FORMAT key. With `frequencies`, allele frequencies are the values."""

    def __init__(self, sizes: Mapping[str, str], asked: str | None, name: str, frequencies: bool = False) -> None:
        self._name = name
        self._variant_only = sizes.get("AD") in ("1", "A")
        self._value_keys = [] if frequencies else self._choose_values(list(sizes), asked)
        key = self._value_keys[0] if self._value_keys else ""
        self.kind: Kind = "log-ratio" if key == "LRR" else "count" if key in _DEPTH_KEYS else "unknown"
        self.judges_variants = self.kind == "count" or (frequencies and "BAF" not in sizes)  # as opposed to probes
        ways = [*_COUNTED, ("BAF",)] if self.judges_variants else [("BAF",), *_COUNTED]
        ways = [way for way in ways if sizes.keys() >= set(way)]
        if not self._variant_only:
            ways = [way for way in ways if way != ("DP", "AD")]
        elif sizes["AD"] == "A":
            ways = [way for way in ways if way != ("AD",)]
        self._ways = ways or [way for way in _FRACTIONS if way[0] in sizes][:1]
        if frequencies and not self._ways:
            raise InputError(
                f"{name} has no FORMAT/AD, BAF or AF for --alleles, only {listed(sizes, 30)}; "
                "call the variants with allele depths, as by bcftools mpileup -a AD"
            )
        self._in_percent = False
        self._used: set[_Way] = set()
        blocks = ["LEN"] if "LEN" in sizes and self.kind == "count" else []
        self.keys = list(dict.fromkeys([*self._value_keys, *(key for way in self._ways for key in way), *blocks]))

    def _choose_values(self, known: Sequence[str], asked: str | None) -> list[str]:
        present = listed(known, 30) or "it has none"
        if asked is not None:
            if (key := asked.removeprefix("FORMAT/").removeprefix("FMT/")) not in known:
                raise InputError(f"{self._name} has no FORMAT field '{asked}'; give --field one of: {present}")
            return [key]
        if keys := ["LRR"] if "LRR" in known else [key for key in _DEPTH_KEYS if key in known]:
            return keys
        advice = "; allele frequencies alone go to --alleles" * ("BAF" in known)
        if {"DV", "PR", "SR"} & set(known):  # the junction reads of Delly, Sniffles and Manta
            advice += "; an SV caller's calls go to --breakpoints or --junctions, with the reads as the input"
        raise InputError(f"{self._name} has no FORMAT/LRR, DP or AD; give --field one of: {present}{advice}")

    @property
    def description(self) -> str:
        names = (f"{'the sum of ' * (key in _LISTS)}FORMAT/{key}" for key in self._value_keys)
        return ", else ".join(names) or "an allele frequency"

    @property
    def alleles_used(self) -> str:
        """The fields that have given a frequency so far."""
        used = ", else ".join("FORMAT/" + " and ".join(way) for way in self._ways if way in self._used)
        return used + ", in percent" * (self._in_percent and bool(used))

    def field(self, numbers: Numbers, key: str) -> Numbers:
        return numbers[..., self.keys.index(key), :]

    def values(self, numbers: Numbers) -> Floats:
        """From the numbers of one sample."""
        values = np.full(len(numbers), np.nan)
        for key in self._value_keys:
            field = self.field(numbers, key)
            single, total = np.isnan(field[:, SECOND]), field[:, SUM]
            if key not in _LISTS and not single.all():
                raise InputError(
                    f"{self._name}: FORMAT/{key} holds several numbers, or decimal commas; "
                    "give --field one with a single number"
                )
            if key == "AD" and ("RD" in self.keys or self._variant_only):  # the variant's reads alone are no depth
                reference = self.field(numbers, "RD")[:, SUM] if "RD" in self.keys else np.nan
                total = np.where(single | (("AD",) not in self._ways), total + reference, total)
            np.copyto(values, total, where=np.isnan(values))
        if self.kind == "count":
            values[values < 0] = np.nan  # some callers write -1 for an unknown depth
        return values

    def alleles(self, numbers: Numbers, flags: Integers) -> tuple[Floats | None, Floats | None]:
        """The B-allele frequency and the number of reads behind it, each record's by the first way that it has."""
        baf = depth = None
        for way in self._ways:
            own, reads = self._alleles_by(way, numbers, flags)
            fresh = np.isfinite(own) if baf is None else np.isfinite(own) & np.isnan(baf)
            if baf is None or (fresh.any() and np.isnan(baf).all()):
                baf, depth = own, reads
            elif (reads is None) == (depth is None):
                baf = np.where(fresh, own, baf)
                depth = None if reads is None or depth is None else np.where(fresh, reads, depth)
            else:
                continue
            if fresh.any():
                self._used.add(way)
        return baf, depth

    def _alleles_by(self, way: _Way, numbers: Numbers, flags: Integers) -> tuple[Floats, Floats | None]:
        field, usable = self.field(numbers, way[0]), flags & SNV > 0
        first = field[:, FIRST].astype(float)
        if way not in _COUNTED:
            large = first[(first > 2) & (first <= 100)]
            if not self._in_percent and 10 * len(large) > np.isfinite(first).sum():
                self._in_percent = len(np.unique(large)) > 2  # one or two such values stand for none
            first /= 100 if self._in_percent else 1
            return np.where(np.isfinite(first) & (usable | (way == ("BAF",))), first, np.nan), None
        if len(way) == 2:
            variant = self.field(numbers, way[1])
            second = variant[:, FIRST].astype(float)
            usable &= np.isnan(field[:, SECOND]) & np.isnan(variant[:, SECOND])
            first -= second if way[0] in _TOTALS else 0
        else:
            second = field[:, SECOND].astype(float)
        if way == ("LAD",):  # lists only the sample's own alleles, whatever others the record has
            second = np.nan_to_num(second)
            usable = (flags & BASES > 0) & (usable | (first + second == field[:, SUM]))
        usable &= (first >= 0) & (second >= 0) & np.isfinite(field[:, SUM]) & np.isfinite(second)
        depth = np.add(first, second, out=np.full(len(first), np.nan), where=usable)
        depth[depth == 0] = np.nan
        return second / depth, depth
