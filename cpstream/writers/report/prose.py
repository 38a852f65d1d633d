"""The parts of the page that need no script: the warnings, the quality panel and the record of the run."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Mapping
from typing import Any

from cpstream._version import __version__
from cpstream.results import RunInfo
from cpstream.writers.names import one_line

# The quality panel: key in RunInfo.qc -> its label and format. Other keys are listed at the foot of the page.
_QUALITY: dict[str, tuple[str, Callable[[float], str]]] = {
    "noise_sd": ("noise (log₂ SD)", "{:.3f}".format),
    "wave_sd": ("waves", "{:.3f}".format),
    "changed_share": ("of the genome changed", lambda share: "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"),
}
_COUNTED = ("sex", "warnings", "events", "pass_events", "losses", "gains", "loh")  # the page shows these anyway


def run_markup(run: RunInfo) -> dict[str, str]:
    """HTML for each of the page's placeholders."""
    shown = {key: value for key, value in run.qc.items() if key in _QUALITY and _is_known(value)}
    quality = {"sex": run.sex} | {label: form(shown[key]) for key, (label, form) in _QUALITY.items() if key in shown}
    others = {key: value for key, value in run.qc.items() if key not in {*_QUALITY, *_COUNTED} and _is_known(value)}
    return {
        "sample": _escaped(run.sample),
        "source": _escaped(" · ".join(filter(None, [run.input, run.genome, f"cpstream {__version__}"]))),
        "warnings": "".join(f"<li>{_escaped(warning)}</li>" for warning in run.warnings),
        "quality": _definitions(quality | {"warning" + "s" * (len(run.warnings) != 1): len(run.warnings)}),
        "choices": _definitions(run.choices),
        "noise": _definitions(run.noise | others),
        "skipped": _definitions(run.skipped),
    }


def _definitions(entries: Mapping[str, Any]) -> str:
    rows = (
        f"<div><dt>{_escaped(term.replace('_', ' '))}</dt><dd>{_escaped(_text(value))}</dd></div>"
        for term, value in entries.items()
    )
    return "".join(rows) or "<div><dt>none</dt></div>"


def _is_known(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and not math.isfinite(value))


def _text(value: Any) -> str:
    if not _is_known(value):
        return "unknown"
    if isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 999 else f"{value:,.0f}"
    return f"{value:,}" if type(value) is int else str(value)


def _escaped(text: str) -> str:
    return html.escape(one_line(text))
