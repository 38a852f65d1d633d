"""Plain help in sections. Importing Rich for Typer's panels would take longer than all the rest of `--help`."""

from __future__ import annotations

from typing import Any

from typer.core import TyperCommand

from cpstream.cli.validation import QuickValidation


class SectionedCommand(QuickValidation, TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None) or f"{parameter.param_type_name.title()}s"
                sections.setdefault(title, []).append(row)
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)
