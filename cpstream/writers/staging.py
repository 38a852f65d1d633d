"""Makes a run's outputs appear whole or not at all.

A run works in a hidden folder inside the output folder, and holds a lock there for as long as it lives. It publishes
by renaming, under the output folder's own lock and after noting what it is about to do, so that it or a later run can
undo a publication that was cut short.
"""

from __future__ import annotations

import errno
import fcntl
import json
import os
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

from cpstream.errors import InputError
from cpstream.runtime import leftovers
from cpstream.writers.marks import OWNER_MARK, RECORD_SUFFIX, marked_stems
from cpstream.writers.names import is_plain_name, safe_stems
from cpstream.writers.ownership import Holding, earlier_stem

SESSION_FILE = "igv_session.xml"
HUB_FILE = "hub.txt"
SHARED_FILES = (SESSION_FILE, HUB_FILE)  # not named after a sample, so another run may want the same name
DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)

_PREFIX = ".cpstream-"
_DAY = 24 * 3600


def owner_mark(stems: Iterable[str]) -> str:
    """The words by which a shared file says whose it is."""
    return " ".join([OWNER_MARK, *stems])


class OutputFolder:
    """A context manager: files written to `work` are published on a clean exit, and otherwise nothing is left.

    `inputs` are files that the run reads, which not even `force` replaces.
    """

    work: Path
    scratch: Path  # for temporary files, never published

    def __init__(self, path: str | Path, *, force: bool = False, inputs: Iterable[str | Path] = ()) -> None:
        self.path = Path(path)
        self.published: list[Path] = []
        self._force = force
        self._inputs = {os.path.realpath(file) for file in inputs} | {os.path.abspath(file) for file in inputs}
        self._samples: dict[str, str] = {}  # by stem
        self._cleanup = ExitStack()

    def __enter__(self) -> OutputFolder:
        with self._explained(), ExitStack() as stack:
            created = [folder for folder in (self.path, *self.path.parents) if not folder.exists()]
            stack.enter_context(leftovers.cleared_by(lambda: _remove_if_empty(created)))
            stack.callback(_remove_if_empty, created)
            with self._locked():
                self._root = Path(mkdtemp(prefix=_host_prefix(), dir=self.path))
                stack.enter_context(leftovers.cleared_by(self._abandon))
                stack.callback(shutil.rmtree, self._root, ignore_errors=True)
                _lock(stack.enter_context((self._root / "lock").open("w")).fileno(), fcntl.LOCK_EX)
                self.work, self.scratch = self._root / "work", self._root / "scratch"
                for folder in (self.work, self.scratch, self._root / "replaced"):
                    folder.mkdir()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with self._cleanup, self._explained():
            if error is None:
                self._publish()
            elif isinstance(error, OSError):
                raise error

    def stems_for(self, samples: Iterable[str]) -> dict[str, str]:
        return safe_stems(samples, partial(earlier_stem, self.path))

    def claim(self, names: Iterable[str], stems: Mapping[str, str] | None = None) -> None:
        """Refuse now, rather than after the work, files that may not be replaced.

        `stems` are those of the run's samples. With `force`, what cpstream wrote for them goes, and nothing else does.
        """
        self._samples |= {stem: sample for sample, stem in (stems or {}).items()}
        with self._explained():
            self._check([self._final_name(name) for name in names])

    def _abandon(self) -> None:
        """Other threads may still be writing, so the folder is first moved from under them."""
        _undo(self._root)
        shutil.rmtree(self._root.rename(f"{self._root}-abandoned"))

    def _check(self, names: list[str]) -> None:
        existing = [self.path / name for name in dict.fromkeys(names) if os.path.lexists(self.path / name)]
        for file in existing:
            if self._is_input(file):
                raise InputError(f"{file} is an input of this run and would be overwritten; choose another folder")
            if file.is_dir():
                raise InputError(f"{file} is a folder, where an output must go; move it or choose another folder")
        for holding, own in self._by_sample(names):
            holding.check(own)
        if existing and not self._force:
            raise InputError(f"{existing[0]} already exists; add --force to replace outputs, or give -o another name")

    def _by_sample(self, names: list[str]) -> Iterator[tuple[Holding, list[str]]]:
        """A file is that of the longest stem that begins its name, or else the first sample's."""
        owned: dict[str, list[str]] = {stem: [] for stem in self._samples}
        for name in (name for name in names if owned and name not in SHARED_FILES):
            beginnings = (name[:length] for length in range(len(name) - 1, 0, -1) if name[length] in "._")
            owned[next((stem for stem in beginnings if stem in owned), next(iter(owned)))].append(name)
        return ((Holding(self.path, self._samples[stem], stem), own) for stem, own in owned.items())

    def _is_input(self, file: Path) -> bool:
        return not self._inputs.isdisjoint([os.path.abspath(file), os.path.join(self.path.resolve(), file.name)])

    def _final_name(self, name: str) -> str:
        """A shared file steps aside for that of other samples."""
        if name in SHARED_FILES and self._samples and os.path.lexists(self.path / name) and not self._owns(name):
            return f"{next(iter(self._samples))}.{name}"
        return name

    def _owns(self, name: str) -> bool:
        return bool(stems := marked_stems(self.path / name)) and stems <= self._samples.keys()

    def _earlier_outputs(self) -> list[str]:
        """What earlier runs wrote for this run's samples, each one's record first."""
        names = [name for holding, _ in self._by_sample([]) for name in holding.files()]
        prefixes = ["", *(f"{stem}." for stem in self._samples)]
        names += filter(self._owns, (prefix + name for prefix in prefixes for name in SHARED_FILES))
        return [name for name in names if (self.path / name).is_file() and not self._is_input(self.path / name)]

    def _publish(self) -> None:
        with self._locked(), leftovers.UNDISTURBED:
            for name in filter(is_plain_name, os.listdir(self.work)):
                (self.work / name).rename(self.work / self._final_name(name))
            # A record says that its sample is complete, so it is the last to come and the first to go.
            names = sorted(filter(is_plain_name, os.listdir(self.work)), key=lambda n: (n.endswith(RECORD_SUFFIX), n))
            self._check(names)
            visible = [self.path / name for name in names]
            notes = (holding.note(self.work, own, self._force) for holding, own in self._by_sample(names))
            noted = [note for note in notes if note]
            names = [*noted, *names]
            earlier = [*self._earlier_outputs(), *reversed(names)] if self._force else noted
            journal = self._root / "journal"
            journal.write_text(json.dumps({name: _identity(self.work / name) for name in names}))
            try:
                for name in earlier:
                    with suppress(FileNotFoundError):
                        (self.path / name).rename(self._root / "replaced" / name)
                for name in names:
                    (self.work / name).rename(self.path / name)
                journal.unlink()
            except BaseException:
                _undo(self._root)
                raise
        self.published = visible

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Have the output folder to ourselves, cleared of what dead runs left."""
        lock = self.path / ".cpstream.lock"
        while True:
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                file = lock.open("a")
            except FileNotFoundError:
                if self.path.exists():
                    raise
                continue  # a failed run has just removed the folder that it had made
            with file:
                _lock(file.fileno(), fcntl.LOCK_EX)
                if _is_still_at(file.fileno(), lock):  # each holder removes the file, so a waiter must try again
                    try:
                        _clear_dead_runs(self.path)
                        yield
                    finally:
                        lock.unlink(missing_ok=True)
                    return

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror or str(error)
            if error.errno in (errno.EEXIST, errno.ENOTDIR) and not self.path.is_dir():
                raise InputError(f"{self.path} is not a folder and cannot be made one; choose another") from error
            if error.errno in DISK_FAULTS or self._concerns_us(error.filename):
                remedy = "check its free space and permissions, or choose another folder"
                raise InputError(f"cannot write to {self.path}: {cause}; {remedy}") from error
            raise InputError(f"{error.filename}: {cause}" if error.filename else cause) from error

    def _concerns_us(self, filename: object) -> bool:
        if not isinstance(filename, str | Path):
            return False
        file, folder = Path(filename).absolute(), self.path.absolute()
        return folder.is_relative_to(file) or (file.is_relative_to(folder) and not self._is_input(file))


def _host_prefix() -> str:
    return f"{_PREFIX}{zlib.crc32(os.uname().nodename.encode()):08x}-"


def _lock(descriptor: int, mode: int) -> bool:
    """False if the lock is held elsewhere, or the file system has no locks."""
    try:
        fcntl.flock(descriptor, mode)
    except OSError:
        return False
    return True


def _is_still_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False


def _clear_dead_runs(folder: Path) -> None:
    for root in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # another user's, or gone already
            # Some cluster file systems keep locks within one machine, so another machine's run is given a day.
            elsewhere = not root.name.startswith(_host_prefix())
            if root.is_symlink() or (elsewhere and time.time() - root.stat().st_mtime < _DAY):
                continue
            with (root / "lock").open("a") as lock:
                dead = _lock(lock.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            if dead:
                _undo(root)
                shutil.rmtree(root)


def _undo(root: Path) -> None:
    """Take back a publication that did not finish. Files that a later run has published are left alone."""
    try:
        journal = dict(json.loads((root / "journal").read_text()))
    except (OSError, ValueError, TypeError):
        return
    folder = root.parent
    for name, identity in journal.items():
        if is_plain_name(name.removeprefix(".")) and (folder / name).exists() and _identity(folder / name) == identity:
            (folder / name).unlink()
    for file in sorted((root / "replaced").iterdir(), key=lambda file: file.suffix == RECORD_SUFFIX):
        if not os.path.lexists(folder / file.name):
            file.rename(folder / file.name)


def _identity(file: Path) -> list[int]:
    status = file.stat()
    return [status.st_ino, status.st_mtime_ns]


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
