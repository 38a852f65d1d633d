"""Combines finished runs: where do several samples have a breakpoint?"""

from cpstream.finished.cohort.combine import combine

__all__ = ["combine"]
