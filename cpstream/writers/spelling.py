"""Contig names as each format can hold them. What it cannot hold is percent-encoded, and the rest is left alone."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection, Iterable

from cpstream.assemblies.contigs import listed

log = logging.getLogger("cpstream")

_FORBIDDEN = {
    "VCF": re.compile(r"^[#*=]|[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]"),
    "BED": re.compile(r"^#|^(?=(track|browser)$).|[\s\x00-\x1f]"),  # parsers split at spaces, and skip such lines
    "table": re.compile(r'^[#"]|[\x00-\x1f]'),  # a comment, or an open quotation
}
_FORMATS = {
    "vcf": "VCF",
    **dict.fromkeys(("intervals", "unreliable", "hub"), "BED"),
    **dict.fromkeys(("breakpoints", "events", "genes", "bands", "draws"), "table"),
}


def spellings(form: str, names: Collection[str]) -> dict[str, str]:
    """The names that a format cannot hold -> what stands for each, which no other contig has."""
    changed: dict[str, str] = {}
    taken = set(names)
    for name in filter(_FORBIDDEN[form].search, names):
        spelt = _FORBIDDEN[form].sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), name)
        while spelt in taken:
            spelt += "_"
        taken.add(spelt)
        changed[name] = spelt
    return changed


def spellings_by_output(outputs: Iterable[str], names: Collection[str]) -> dict[str, dict[str, str]]:
    """For each output that must change a name, with a warning for each format."""
    forms = {output: _FORMATS[output] for output in outputs if output in _FORMATS}
    changes = {form: spellings(form, names) for form in dict.fromkeys(forms.values())}
    for form, changed in changes.items():
        if changed:
            pairs = listed((f"'{name}' as '{spelt}'" for name, spelt in changed.items()), 3)
            log.warning("a %s cannot hold every contig's name, so it writes %s", form, pairs)
    return {output: changes[form] for output, form in forms.items() if changes[form]}
