"""Finds readers, segmenters, models and writers by name, and imports each only when it is used."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from cpstream.errors import InputError, UsageError

KINDS = ("readers", "segmenters", "models", "writers")
INTERFACE_VERSION = 1


def group(kind: str) -> str:
    return f"cpstream.{kind}.v{INTERFACE_VERSION}"


@cache
def built_in(kind: str) -> dict[str, EntryPoint]:
    """Each stage's package lists its own in `BUILT_IN`, as name -> "module:attribute"."""
    targets: dict[str, str] = import_module(f"cpstream.{kind}").BUILT_IN
    return {name: EntryPoint(name, target, group(kind)) for name, target in targets.items()}


@cache
def installed(kind: str) -> tuple[EntryPoint, ...]:
    """Entry points of other packages, including any whose name is already taken."""
    return tuple(sorted(entry_points(group=group(kind)), key=lambda entry: (entry.name, entry.value)))


def available(kind: str) -> dict[str, EntryPoint]:
    """Built-in names come first and cannot be taken over."""
    entries = dict(built_in(kind))
    for entry in installed(kind):
        entries.setdefault(entry.name, entry)
    return entries


def load(kind: str, name: str) -> Any:
    entry = built_in(kind).get(name) or available(kind).get(name)
    if entry is None:
        raise UsageError(f"there is no {kind[:-1]} named '{name}'; choose from {', '.join(available(kind))}")
    try:
        return entry.load()
    except (Exception, SystemExit) as error:
        raise plugin_fault(kind, name, error) from error


def plugin_fault(kind: str, name: str, error: BaseException | str) -> InputError:
    """The message for a plugin that failed to load, raised, or returned nonsense."""
    entry = available(kind).get(name)
    package = entry.dist.name if entry and entry.dist else "cpstream"
    cause = error if isinstance(error, str) else f"{type(error).__name__}: {error}"
    return InputError(f"the {kind[:-1]} '{name}' (package {package}) failed: {cause}; update it or choose another")
