"""Which breakpoints exist."""
