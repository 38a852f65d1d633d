"""Providers of initial breakpoints."""

BUILT_IN: dict[str, str] = {
    "exact": "cpstream.segmenters.exact:Exact",
    "greedy": "cpstream.segmenters.greedy:Greedy",
    "cbs": "cpstream.segmenters.cbs:CircularBinary",
    "levels": "cpstream.detection.provider:Levels",
}
