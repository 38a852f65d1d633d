"""bigBed as the text of a BED file, so that it is accepted wherever one is.

pyBigWig reads it in a child process: on a damaged file it may crash, run in a circle, or leave rows out unsaid.
"""

from __future__ import annotations

import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import IO

from cpstream.errors import InputError
from cpstream.readers.source import Source

MAGIC, SWAPPED_MAGIC = b"\xeb\xf2\x89\x87", b"\x87\x89\xf2\xeb"
_CHUNK_BYTES = 2**21
_SECONDS, _SECONDS_PER_BYTE = 10, 5e-6  # of processor time; some thirty times what a sound file takes

# Arguments: the file, and the seconds allowed. The number of rows goes to standard error, last.
_PROGRAM = """
import resource, sys
import pyBigWig
for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, int(sys.argv[2]))):
    allowed = resource.getrlimit(limit)[1]
    resource.setrlimit(limit, (most if allowed < 0 else min(most, allowed), allowed))
file, count = pyBigWig.open(sys.argv[1]), 0
for chrom, length in file.chroms().items():
    rows = file.entries(chrom, 0, length) or []
    count += len(rows)
    text = "".join(f"{chrom}\\t{start}\\t{end}\\t{rest}".rstrip("\\t") + "\\n" for start, end, rest in rows)
    sys.stdout.buffer.write(text.encode())
sys.stdout.flush()
sys.stderr.write(f"\\n{count}")
"""


def is_bigbed(source: Source) -> bool:
    return source.head.startswith((MAGIC, SWAPPED_MAGIC))


def bed_chunks(source: Source) -> Iterator[bytes]:
    """Nothing comes before the whole file is known to be sound."""
    if source.gzipped:
        raise InputError(f"{source.name} is a gzipped bigBed file; decompress it first")
    if source.head.startswith(SWAPPED_MAGIC):
        raise InputError(f"{source.name} is a big-endian bigBed file; convert it with bigBedToBed")
    with tempfile.NamedTemporaryFile() as copy, tempfile.TemporaryFile() as text:
        if source.path is None:
            shutil.copyfileobj(source.open(), copy)
            copy.flush()
        _convert(source.name, str(source.path or copy.name), text)
        text.seek(0)
        yield from iter(partial(text.read, _CHUNK_BYTES), b"")


def _convert(name: str, path: str, text: IO[bytes]) -> None:
    damaged = InputError(f"{name} is a truncated or corrupt bigBed file; copy or write it again")
    with open(path, "rb") as file:
        try:
            file.seek(struct.unpack("<16xQ", file.read(24))[0])
            (stated,) = struct.unpack("<I", file.read(4))
        except (struct.error, OSError, ValueError) as error:
            raise damaged from error
        seconds = _SECONDS + int(_SECONDS_PER_BYTE * file.seek(0, 2))
    command = [sys.executable, "-P", "-c", _PROGRAM, path, str(seconds)]
    child = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=text, stderr=subprocess.PIPE, check=False)
    last = child.stderr.strip().rpartition(b"\n")[2].decode(errors="replace")
    if last.startswith(("ModuleNotFoundError", "ImportError", "OSError")):
        raise InputError(f"{name} cannot be read: {last}; check that pyBigWig is installed, and the space in TMPDIR")
    if child.returncode or last != str(stated):
        raise damaged
