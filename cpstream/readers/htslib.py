"""Has htslib convert what our parsers do not read into what they do.

It runs in a child process that sees only a pipe, so it can look up no index or reference, its messages stay off the
terminal, and a crash on a damaged file becomes an error.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Sequence
from typing import IO, BinaryIO, cast

from cpstream.errors import InputError
from cpstream.readers import bgzf
from cpstream.readers.bytestream import Chunks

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
    with tempfile.TemporaryDirectory(prefix="cpstream-") as folder, tempfile.TemporaryFile() as messages:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=messages,
            env={**_KEEP_FREED_MEMORY, **os.environ, "REF_PATH": folder, "REF_CACHE": folder, "TMPDIR": folder},
        )
        assert child.stdin and child.stdout
        faults: list[Exception] = []
        threading.Thread(target=_feed, args=(content, child.stdin, faults), daemon=True).start()
        try:
            with contextlib.suppress(InputError):  # the output breaks off only if the child fails, which says more
                yield from bgzf.inflate(cast(BinaryIO, _widened(child.stdout)), name)
            child.stdout.close()
            child.wait()
        finally:
            child.kill()
            child.wait()
            child.stdout.close()
        if faults:
            raise faults[0]
        messages.seek(0)
        _check_outcome(name, child.returncode, messages.read().decode(errors="replace"))


def _widened(pipe: IO[bytes]) -> IO[bytes]:
    with contextlib.suppress(AttributeError, OSError):  # Linux only
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return pipe


def _feed(content: Iterable[bytes | memoryview], pipe: IO[bytes], faults: list[Exception]) -> None:
    with contextlib.suppress(BrokenPipeError), _widened(pipe):
        try:
            for part in content:
                pipe.write(part)
        except BrokenPipeError:
            raise
        except Exception as error:  # noted before the pipe closes, so before the child can finish
            faults.append(error)


def _check_outcome(name: str, status: int, messages: str) -> None:
    reasons = _MISREAD.findall(messages)
    if status:
        reasons = _COMPLAINT.findall(messages) or messages.strip().splitlines()[-1:] or [f"status {status}"]
    if reasons:
        raise bgzf.corrupt(name, f"htslib stopped with '{', '.join(dict.fromkeys(reasons[:3]))}'")
