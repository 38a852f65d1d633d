"""The reasons for which an event does not PASS."""

from collections.abc import Iterable

WEAK_EVIDENCE = 0.95

FILTERS = {
    "WeakEvidence": f"The stretch is changed with a probability below {WEAK_EVIDENCE:g}",
    "Unreliable": "In a region of erratic signal",
    "PanelCommon": "On targets that are gained or lost in many of the panel's members",
    "CommonRun": "A run of homozygosity on X that is no longer than those of many healthy women",
    "ExtraContig": "On an organelle, decoy, virus, alternate or unplaced contig, which has no expected copy number",
}


def filter_of(evidence: float, others: Iterable[str] = ()) -> str:
    """The FILTER of an event with this evidence. `others` may be the names in its earlier FILTER."""
    reasons = ["WeakEvidence"] * (evidence < WEAK_EVIDENCE)
    return ";".join(reasons + [name for name in others if name not in ("PASS", "WeakEvidence")]) or "PASS"
