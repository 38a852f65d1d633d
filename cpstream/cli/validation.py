"""Newer releases of Typer import Pydantic to check any value, which takes a seventh of a small run."""

from __future__ import annotations

import re
from typing import Any

from typer.core import TyperGroup

_NUMBERS: dict[object, str] = {int: r"[0-9]{1,18}", float: r"[0-9]{1,18}(\.[0-9]+)?"}


class QuickValidation:
    """A base for commands and groups."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for parameter in ctx.command.get_params(ctx):
            _shorten(parameter)
        return super().parse_args(ctx, args)  # type: ignore[misc]


class QuickGroup(QuickValidation, TyperGroup):
    pass


def _shorten(parameter: Any) -> None:
    """Take plain text, plain numbers and defaults as they are. Whatever else is given goes on to Typer."""
    descriptor = getattr(parameter, "type_descriptor", None)
    kind, limits = getattr(descriptor, "annotation", None), getattr(descriptor, "parameter_info", None)
    if kind is None or limits is None or (limits.min, limits.max) != (None, None):
        return
    in_full = parameter.process_value

    def process_value(ctx: Any, value: Any) -> Any:
        if parameter.callback and value is not None:
            return in_full(ctx, value)
        if value is parameter.default and not parameter.required:
            return value
        if kind is str and isinstance(value, str):
            return value
        if kind == list[str] and isinstance(value, list | tuple) and value:
            return list(value)
        if kind in _NUMBERS and isinstance(value, str) and re.fullmatch(_NUMBERS[kind], value):
            return kind(value)
        return in_full(ctx, value)

    parameter.process_value = process_value
