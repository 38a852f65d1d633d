"""The panel file: a zip archive of a JSON header and NumPy arrays. docs/panels.md describes it."""

from __future__ import annotations

import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from functools import lru_cache
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from cpstream._version import __version__
from cpstream.errors import InputError
from cpstream.options import KINDS, SEXES
from cpstream.prepare.panel.model import FEWEST_MEMBERS, Halves, Member, Normals, Panel, TargetFits
from cpstream.prepare.panel.targets import Targets

FORMAT, FORMAT_VERSION = "cpstream panel", 1
_HEADER = "panel.json"
_NPY_HEADER = 4096  # bytes, at most
_CACHED_VALUES = 1_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, OSError, RuntimeError)


def write_panel(panel: Panel, file: IO[bytes]) -> None:
    """The same panel always gives the same bytes."""
    normals, targets = panel.normals, panel.normals.targets
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "kind": normals.kind,
        "targets": targets.counts,
        "lengths": targets.lengths,
        "reading": normals.reading,
        "sex": normals.sex,
        "x_copies": panel.x_copies,
        "prior_freedom": panel.prior_freedom,
        "tail": panel.tail,
        "sketched": panel.sketched.tolist(),
        "members": [asdict(member) for member in normals.members],
        "left_out": panel.left_out,
    }
    with zipfile.ZipFile(file, "w") as archive:

        def add(name: str, array: NDArray[Any], dtype: str) -> None:
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=array.nbytes > 2**30) as entry:
                np.lib.format.write_array(entry, np.ascontiguousarray(array, dtype), (1, 0), allow_pickle=False)

        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, allow_nan=False))
        add("start", targets.start, "<u4")
        add("end", targets.end, "<u4")
        for name, column in vars(panel.fits).items():
            add(name, column, "<f4")
        add("sketch", panel.sketch, "<f2")
        for number, member in enumerate(normals.members):
            add(f"members/{number}", normals.values(member.name, slice(0, len(targets))), "<f2")


def looks_like_panel(path: str) -> bool:
    """Whether it begins as one, whole or not."""
    with open(path, "rb") as file:
        start = file.read(30 + len(_HEADER))
    return start.startswith(b"PK\x03\x04") and start.endswith(_HEADER.encode())


def read_panel(path: str) -> Panel:
    """A member's values are read, and checked, only when they are needed."""
    with _opened(path) as archive:
        header = json.loads(archive.read(_HEADER))
        _require(header["format"] == FORMAT, "another format")
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} is a panel of format version {header['format_version']}, and this cpstream reads up to "
                f"{FORMAT_VERSION}; upgrade cpstream, or build the panel again with this one"
            )
        return _panel(path, archive, header)


@contextmanager
def _opened(path: str) -> Iterator[zipfile.ZipFile]:
    try:
        begins_well = looks_like_panel(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path given to --panel") from None
    try:
        with zipfile.ZipFile(path) as archive:
            begins_well = begins_well or _HEADER in archive.namelist()
            yield archive
    except InputError:
        raise
    except (*_DAMAGE, AttributeError) as error:
        if not begins_well:
            raise InputError(f"{path} is not a panel; give --panel a file written by cpstream panel") from None
        raise InputError(f"{path}: the panel is truncated or damaged; copy it again, or build it again") from error


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _array(archive: zipfile.ZipFile, name: str, dtype: str, *shape: int) -> NDArray[Any]:
    """Reading an entry to its end checks its CRC."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    _require(archive.getinfo(f"{name}.npy").file_size <= size + _NPY_HEADER, f"{name} is too long")
    content = archive.read(f"{name}.npy")
    stream = io.BytesIO(content)
    _require(np.lib.format.read_magic(stream) == (1, 0), f"{name} is of another NumPy format")
    _require(np.lib.format.read_array_header_1_0(stream) == (shape, False, np.dtype(dtype)), f"{name} is misshapen")
    return np.frombuffer(content, dtype, offset=stream.tell()).reshape(shape)


def _panel(path: str, archive: zipfile.ZipFile, header: dict[str, Any]) -> Panel:
    targets = _targets(archive, header)
    members = [_member(own, len(targets)) for own in header["members"]]
    numbers = {member.name: number for number, member in enumerate(members)}
    _require(len(numbers) == len(members) >= FEWEST_MEMBERS, "too few members")
    _require({f"members/{number}.npy" for number in numbers.values()} <= set(archive.namelist()), "a member is missing")
    (patterns,) = {len(member.scores) for member in members}
    columns = {
        own.name: _array(archive, own.name, "<f4", len(targets), *[patterns] * (own.name == "patterns"))
        for own in fields(TargetFits)
    }
    for name, column in columns.items():
        _require(not np.isinf(column).any() if name == "level" else np.isfinite(column).all(), f"{name} is not finite")
        _require(name in ("level", "one_x", "patterns") or column.min() >= 0, f"{name} is negative")
    _require(columns["steady"].min() > 0, "a target has no spread")
    sketched = np.array(header["sketched"], np.int64)
    _require(sketched.ndim == 1 and 0 <= sketched.min() <= sketched.max() < len(targets), "no such target")
    _require(header["kind"] in KINDS and header["sex"] in (None, *SEXES) and header["x_copies"] in (None, 1, 2), "kind")
    _require(0 < header["prior_freedom"] < math.inf and 0 < header["tail"] < 1, "no such distribution")
    reading = dict(header["reading"])
    _require(all(isinstance(value, int) and value >= 0 for value in reading.values()), "no such option")

    @lru_cache(maxsize=max(16, _CACHED_VALUES // len(targets)))
    def row(name: str) -> Halves:
        with _opened(path) as again:
            return _array(again, f"members/{numbers[name]}", "<f2", len(targets))

    return Panel(
        normals=Normals(
            targets=targets,
            kind=header["kind"],
            members=members,
            values=lambda name, rows: row(name)[rows],
            sex=header["sex"],
            reading=reading,
        ),
        fits=TargetFits(**columns),
        prior_freedom=float(header["prior_freedom"]),
        tail=float(header["tail"]),
        x_copies=header["x_copies"],
        sketch=_array(archive, "sketch", "<f2", len(members), len(sketched)),
        sketched=sketched,
        left_out=dict(header["left_out"]),
    )


def _targets(archive: zipfile.ZipFile, header: dict[str, Any]) -> Targets:
    counts, lengths = ({chrom: int(size) for chrom, size in header[key].items()} for key in ("targets", "lengths"))
    _require(min(counts.values()) > 0, "an empty chromosome")
    start, end = (_array(archive, side, "<u4", sum(counts.values())).astype(np.int64) for side in ("start", "end"))
    targets = Targets(counts, start, end, lengths)
    _require((end > start).all(), "an empty target")
    _require(np.isin(np.flatnonzero(np.diff(start + end) < 0) + 1, targets.edges).all(), "targets out of order")
    return targets


def _member(own: dict[str, Any], targets: int) -> Member:
    member = Member(
        name=str(own["name"]),
        unit=float(own["unit"]),
        sex=str(own["sex"]),
        size=float(own["size"]),
        noise=float(own["noise"]),
        scores=tuple(map(float, own["scores"])),
        shifts=tuple((int(first), int(stop), float(shift)) for first, stop, shift in own["shifts"]),
    )
    numbers = [member.unit, member.size, member.noise, *member.scores, *(shift for *_, shift in member.shifts)]
    _require(np.isfinite(numbers).all() and member.unit > 0 and member.noise > 0, "a member's figures")
    _require(all(0 <= first < stop <= targets for first, stop, _ in member.shifts), "a member's events")
    return member
