"""A self-contained HTML page for people: the genome at a glance, and every event and breakpoint close up."""

from cpstream.writers.report.writer import ReportWriter

__all__ = ["ReportWriter"]
