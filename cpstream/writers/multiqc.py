"""The JSON's `qc` as MultiQC's custom content, which gathers every sample's file into one table."""

from __future__ import annotations

import json
import math
from typing import Any

from cpstream.results import Result
from cpstream.writers.base import Writer

_COUNT, _SD = "{:,.0f}", "{:.3f}"
# Those that the table shows at first. The rest of `qc` is there too, hidden.
_SHOWN = {
    "sex": ("Sex", "As given or inferred", None),
    "noise_sd": ("Noise", "SD of one observation, as a log2 ratio", _SD),
    "wave_sd": ("Waves", "SD of the noise that neighbours share, as a log2 ratio", _SD),
    "panel_noise_ratio": ("Panel fit", "Noise against the panel, where a usual member has 1", "{:.2f}"),
    "changed_share": ("Changed", "Share of the genome in PASS events", "{:.4f}"),
    "losses": ("Losses", "PASS losses", _COUNT),
    "gains": ("Gains", "PASS gains", _COUNT),
    "loh": ("LOH", "PASS losses of heterozygosity", _COUNT),
    "warnings": ("Warnings", "Their text is in the sample's report and JSON", _COUNT),
}


class MultiQcWriter(Writer):
    suffix = ".cpstream_mqc.yaml"  # JSON is YAML too, and this leaves each sample one .json

    def write(self, result: Result) -> None:
        pass

    def close(self) -> None:
        figures = {"sex": self.run.sex} | self.run.qc | {"warnings": len(self.run.warnings)}
        row = {
            key: plain for key in dict.fromkeys([*_SHOWN, *figures]) if (plain := _plain(figures.get(key))) is not None
        }
        content = {
            "id": "cpstream",
            "section_name": "cpstream",
            "description": "Quality of each sample's copy-number signal, and its events.",
            "plot_type": "table",
            "pconfig": {"id": "cpstream_table", "title": "cpstream", "namespace": "cpstream"},
            "headers": {key: _header(key, row.get(key)) for key in dict.fromkeys([*_SHOWN, *row])},
            "data": {self.run.stem: row},  # MultiQC puts names into its page as they are, so it gets the safe one
        }
        self.path.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def _header(key: str, value: object) -> dict[str, Any]:
    if key not in _SHOWN:
        return {"title": key, "hidden": True, "format": _COUNT if isinstance(value, int) else _SD}
    title, description, style = _SHOWN[key]
    return {"title": title, "description": description} | ({"format": style, "min": 0} if style else {})


def _plain(value: Any) -> str | float | None:
    """Four decimals are never written with an exponent, which YAML would take for text."""
    if isinstance(value, float):
        return round(float(value), 4) if math.isfinite(value) else None
    return value if isinstance(value, int | str) else None
