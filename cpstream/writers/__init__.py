"""writers."""

BUILT_IN: dict[str, str] = {}
