"""The human reference builds: how to tell them apart, and where X and Y share sequence."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from cpstream.assemblies.contigs import canonical

Spans = tuple[tuple[int, int], ...]

_NAMES = (*map(str, range(1, 23)), "x", "y")
WHOLE_X = 100_000_000  # bases; data that stop short of this may be of any organism, or simulated

# The per cent of G and C in each autosome, the same in every build.
_GC = "41.7 40.2 39.7 38.2 39.5 39.6 40.7 40.2 41.3 41.5 41.6 40.8 38.5 40.9 42.0 44.6 45.3 39.8 48.3 43.8 40.9 48.0"
GC_PERCENT = dict(zip(_NAMES, map(float, _GC.split()), strict=False))


@dataclass(frozen=True, eq=False)
class Build:
    name: str  # UCSC's
    official: str  # as ISCN writes it
    mention: str  # a pattern for the ways in which files name it
    lengths: Mapping[str, int]  # by canonical name
    pseudoautosomal: Mapping[str, Spans]  # on "x" and on "y"


def _lengths(text: str) -> dict[str, int]:
    return dict(zip(_NAMES, map(int, text.split()), strict=True))


BUILDS = (
    Build(
        "hg19",
        "GRCh37",
        "hg19|grch37|b37",
        _lengths(
            """249250621 243199373 198022430 191154276 180915260 171115067 159138663 146364022 141213431 135534747
            135006516 133851895 115169878 107349540 102531392 90354753 81195210 78077248 59128983 63025520 48129895
            51304566 155270560 59373566"""
        ),
        {"x": ((0, 2_699_520), (154_931_043, 155_270_560)), "y": ((0, 2_649_520), (59_034_049, 59_373_566))},
    ),
    Build(
        "hg38",
        "GRCh38",
        "hg38|grch38",
        _lengths(
            """248956422 242193529 198295559 190214555 181538259 170805979 159345973 145138636 138394717 133797422
            135086622 133275309 114364328 107043718 101991189 90338345 83257441 80373285 58617616 64444167 46709983
            50818468 156040895 57227415"""
        ),
        {"x": ((0, 2_781_479), (155_701_382, 156_040_895)), "y": ((0, 2_781_479), (56_887_902, 57_227_415))},
    ),
    Build(
        "hg18",
        "NCBI36",
        "hg18|ncbi36",
        _lengths(
            """247249719 242951149 199501827 191273063 180857866 170899992 158821424 146274826 140273252 135374737
            134452384 132349534 114142980 106368585 100338915 88827254 78774742 76117153 63811651 62435964 46944323
            49691432 154913754 57772954"""
        ),
        {"x": ((0, 2_709_520), (154_584_237, 154_913_754)), "y": ((0, 2_709_520), (57_443_437, 57_772_954))},
    ),
    Build(
        "hs1",
        "T2T-CHM13v2.0",
        "hs1|chm13",
        _lengths(
            """248387328 242696752 201105948 193574945 182045439 172126628 160567428 146259331 150617247 134758134
            135127769 133324548 113566686 101161492 99753195 96330374 84276897 80542538 61707364 66210255 45090682
            51324926 154259566 62460029"""
        ),
        {"x": ((0, 2_394_410), (153_925_834, 154_259_566)), "y": ((0, 2_458_320), (62_122_809, 62_460_029))},
    ),
)


def possible_builds(lengths: Mapping[str, int], exact: bool, overhang: int = 0) -> list[Build]:
    """The builds that have these lengths or, if they are not `exact`, room for data that reach so far."""
    sizes = {key: size for name, size in lengths.items() if len(name) < 20 and (key := canonical(name)) in _NAMES}
    return [
        build
        for build in BUILDS
        if sizes
        and all(
            size == build.lengths[name] if exact else size <= build.lengths[name] + overhang
            for name, size in sizes.items()
        )
    ]


def mentioned_build(text: str) -> Build | None:
    """The build that a file's header names, if it names just one."""
    named = [build for build in BUILDS if re.search(rf"(?<![a-z0-9])({build.mention})(?!\d)", text.lower())]
    return named[0] if len(named) == 1 else None


def pseudoautosomal(builds: list[Build], x_length: int) -> Mapping[str, Spans]:
    """Those of the possible build whose X ends nearest to the data's; none if the data do not span a human X."""
    if not builds or x_length < WHOLE_X:
        return {}
    return min(builds, key=lambda build: abs(build.lengths["x"] - x_length)).pseudoautosomal
