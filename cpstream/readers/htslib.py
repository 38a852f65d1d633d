"""Has htslib convert what our parsers do not read into what they do.

It runs in a child process that sees only a pipe, so it can look up no index or reference, its messages stay off the
terminal, and a crash on a damaged file becomes an error.
"""

from __future__ import annotations

import contextlib
import fcntl
import io
import os
import re
import select
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from typing import IO, Any

from cpstream.readers import bgzf
from cpstream.readers.bytestream import Chunks
from cpstream.runtime.leftovers import temporary_folder

# Arguments: the tool, then the options of its `view`. A closed pipe ends the child, also when the parent was killed.
_PROGRAM = """
import importlib, signal, sys
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
view = importlib.import_module("pysam." + sys.argv[1]).view
try:
    view(*sys.argv[2:], "-o", "/dev/stdout", "-", catch_stdout=False)
except Exception as error:
    sys.exit(getattr(error, "value", repr(error)))
sys.stderr.write(view.get_messages())
"""
_COMPLAINT = re.compile(r"\[[EW]::\w+\] (.+)")
_MISREAD = re.compile(r"unrecognized reference name.*?(?=;|$)", re.MULTILINE)  # htslib only warns, and drops the read
_PIPE_BYTES = 2**20
# Otherwise glibc returns each CRAM slice's memory to the system and faults it in again, at 40% of the child's time.
_KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**27), "MALLOC_MMAP_THRESHOLD_": str(2**25)}


def convert(name: str, content: Iterable[bytes | memoryview], command: Sequence[str]) -> Chunks:
    """The inflated output of `command`, a tool and the options that make its `view` write BGZF."""
    with (
        temporary_folder() as folder,
        tempfile.TemporaryFile() as messages,
        subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *command],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=messages,
            env={**_KEEP_FREED_MEMORY, **os.environ, "REF_PATH": folder, "REF_CACHE": folder, "TMPDIR": folder},
        ) as child,
    ):
        try:
            output = _Exchange(child, content, lambda: _check_outcome(name, child.wait(), messages))
            yield from bgzf.inflate(io.BufferedReader(output), name)
        finally:
            child.kill()


class _Exchange(io.RawIOBase):
    """The child's output. Reading it feeds the child too, so no thread is left waiting after a fault."""

    def __init__(
        self, child: subprocess.Popen[bytes], content: Iterable[bytes | memoryview], at_end: Callable[[], None]
    ) -> None:
        assert child.stdin and child.stdout
        self._input, self._output = child.stdin, child.stdout
        self._parts, self._unsent, self._at_end = iter(content), memoryview(b""), at_end
        os.set_blocking(self._input.fileno(), False)
        self._pipes = select.poll()
        for pipe, event in ((self._input, select.POLLOUT), (self._output, select.POLLIN)):
            self._pipes.register(pipe, event)
            with contextlib.suppress(AttributeError, OSError):  # Linux only
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._input.closed:
            ready = dict(self._pipes.poll())
            if self._input.fileno() in ready:
                self._feed()
            if self._output.fileno() in ready:
                break
        count = os.readv(self._output.fileno(), [buffer])
        if not count:
            self._input.close()
            self._at_end()
        return count

    def _feed(self) -> None:
        try:
            self._unsent = self._unsent or memoryview(next(self._parts))
            self._unsent = self._unsent[self._input.write(self._unsent) or 0 :]
        except (StopIteration, BrokenPipeError):
            self._input.close()


def _check_outcome(name: str, status: int, log: IO[bytes]) -> None:
    log.seek(0)
    messages = log.read().decode(errors="replace")
    reasons = _MISREAD.findall(messages)
    if status:
        reasons = _COMPLAINT.findall(messages) or messages.strip().splitlines()[-1:] or [f"status {status}"]
    if reasons:
        raise bgzf.corrupt(name, f"htslib stopped with '{', '.join(dict.fromkeys(reasons[:3]))}'")
