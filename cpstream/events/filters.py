"""The reasons for which an event does not PASS."""

WEAK_EVIDENCE = 0.95

FILTERS = {
    "WeakEvidence": f"The stretch is changed with a probability below {WEAK_EVIDENCE:g}",
    "Unreliable": "In a region of erratic signal",
    "PanelCommon": "On targets that are gained or lost in many of the panel's members",
    "ExtraContig": "On an organelle, decoy, virus, alternate or unplaced contig, which has no expected copy number",
}
