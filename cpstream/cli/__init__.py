"""The `cpstream` command. Commands parse, call the library and print; heavy modules load only when one runs."""

from cpstream.cli.app import main

__all__ = ["main"]
