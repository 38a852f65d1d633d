"""Compiling, threads, spooling, progress and finding plugins."""
