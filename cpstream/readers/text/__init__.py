"""Delimited text as people really save it: `decode` -> `layout` -> `rows`, shared by every text format."""
