"""The `cpstream` command. Commands parse, call the library and print; heavy modules load only when one runs."""

import signal

__all__ = ["main"]


def main() -> None:
    # During an import, Python's own handler gives a traceback or is swallowed. There is nothing to clear up yet.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from cpstream.cli.app import main as run_command

    run_command()
