"""The chromosomes of the human and mouse builds under their RefSeq and GenBank accessions, without versions."""

from __future__ import annotations


def _series(prefix: str, first: int, names: list[str], step: int = 1) -> dict[str, str]:
    return {f"{prefix}{first + step * place:06d}": name for place, name in enumerate(names)}


_HUMAN = [*map(str, range(1, 23)), "x", "y"]
_MOUSE = [*map(str, range(1, 20)), "x", "y"]

CHROMOSOMES = {
    **_series("nc_", 1, _HUMAN),  # NCBI36, GRCh37 and GRCh38
    **_series("cm", 663, _HUMAN),
    **_series("nc_", 60925, _HUMAN),  # T2T-CHM13
    **_series("cp", 68277, [*_HUMAN[:-1], "m"], step=-1),
    "cp086569": "y",
    **_series("nc_", 67, _MOUSE),  # GRCm38 and GRCm39
    **_series("cm", 994, _MOUSE),
    **dict.fromkeys(("nc_012920", "nc_001807", "j01415", "nc_005089", "ay172335"), "m"),
}
