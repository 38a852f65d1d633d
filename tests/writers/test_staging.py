import json
import os
import resource
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from cpstream.errors import InputError
from cpstream.writers.marks import RECORD_FORMAT
from cpstream.writers.staging import OutputFolder
from tests.conftest import ROOT
from tests.writers.samples import flat, publish, stepped

NAMES = ("s.json", "s.a", "s.z")


def content(folder):
    """Everything in the folder, hidden or not."""
    return {file.name: file.is_file() and file.read_bytes() for file in folder.iterdir()}


def fill(out, text):
    for name in NAMES:
        (out.work / name).write_text(text)


def write(folder, text, **options):
    with OutputFolder(folder, **options) as out:
        fill(out, text)
        (out.scratch / "spool").write_text(text)
    return out


def in_another_process(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)


def test_only_the_work_is_published_and_the_record_comes_last(tmp_path):
    out = write(tmp_path / "new" / "out", "1")
    assert content(out.path) == dict.fromkeys(NAMES, b"1")
    assert [file.name for file in out.published] == ["s.a", "s.z", "s.json"]


def test_existing_outputs_need_force(tmp_path):
    write(tmp_path, "1")
    with pytest.raises(InputError, match=r"s\.a already exists.*--force"), OutputFolder(tmp_path) as out:
        out.claim(["s.new", "s.a"])
    assert content(tmp_path) == dict.fromkeys(NAMES, b"1")
    write(tmp_path, "2", force=True)
    assert content(tmp_path) == dict.fromkeys(NAMES, b"2")


@pytest.mark.parametrize("fault", [RuntimeError, KeyboardInterrupt, SystemExit])
def test_a_failure_leaves_not_even_the_folder(tmp_path, fault):
    with pytest.raises(fault), OutputFolder(tmp_path / "new" / "out") as out:
        fill(out, "1")
        raise fault
    assert content(tmp_path) == {}


@pytest.mark.parametrize("step", range(1, 10))
def test_an_interrupt_while_publishing_restores_the_earlier_outputs(tmp_path, monkeypatch, step):
    write(tmp_path, "old")
    rename, calls = Path.rename, []

    def interrupted(source, target):
        calls.append(rename(source, target))
        if len(calls) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "new", force=True)
    assert content(tmp_path) == dict.fromkeys(NAMES, b"old")


KILLED = """
import os, pathlib, sys
from cpstream.writers.staging import OutputFolder
rename = pathlib.Path.rename
def fatal(source, target):
    if f"{source.parent.name}/{source.name}" == sys.argv[2] and target.parent != source.parent:
        os.kill(os.getpid(), 9)
    rename(source, target)
pathlib.Path.rename = fatal
with OutputFolder(sys.argv[1], force=True) as out:
    for name in ("s.json", "s.a", "s.z", "s.extra"):
        (out.work / name).write_text("new")
"""


@pytest.mark.parametrize("moment", ["out/s.json", "out/s.a", "work/s.a", "work/s.json"])
def test_the_next_run_undoes_what_a_killed_one_left(tmp_path, moment):
    folder = write(tmp_path / "out", "old").path
    assert in_another_process(KILLED, folder, moment).returncode == -9
    assert moment == "out/s.json" or "s.json" not in content(folder)
    with OutputFolder(folder):
        pass
    assert content(folder) == dict.fromkeys(NAMES, b"old")


def test_a_run_on_another_machine_is_given_a_day(tmp_path):
    for name, age in [(".cpstream-elsewhere-old", 100_000), (".cpstream-elsewhere-new", 0)]:
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (0, (tmp_path / name).stat().st_mtime - age))
    write(tmp_path, "1")
    assert set(content(tmp_path)) == {".cpstream-elsewhere-new", *NAMES}


def test_a_live_run_keeps_its_work_and_the_slower_run_loses(tmp_path):
    with pytest.raises(InputError, match="already exists"), OutputFolder(tmp_path) as slow:
        slow.claim(NAMES)
        fill(slow, "slow")
        write(tmp_path, "fast")
        assert content(slow.work) == dict.fromkeys(NAMES, b"slow")
    assert content(tmp_path) == dict.fromkeys(NAMES, b"fast")


def test_racing_runs_never_mix(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        for attempt in range(10):
            folder = tmp_path / str(attempt)
            list(pool.map(lambda text, folder=folder: write(folder, text, force=True), "abcdefgh"))
            assert content(folder) == dict.fromkeys(NAMES, (folder / "s.a").read_bytes())


def test_force_removes_stale_outputs_of_this_sample_only(tmp_path):
    publish(tmp_path, stepped())
    others = {"s.notes.txt", *content(publish(tmp_path, flat(), ["s.2"]))}
    (tmp_path / "s.notes.txt").touch()
    publish(tmp_path, flat(), force=True, outputs=("intervals",))
    kept = {name for name in others if name.startswith(("s.2.", "s.notes"))}
    assert set(content(tmp_path)) == kept | {"s.intervals.bed"}


def test_an_edited_record_cannot_remove_other_files(tmp_path):
    folder = tmp_path / "out"
    (folder / "s.folder").mkdir(parents=True)
    kept = [tmp_path / "s.outside", folder / "t.seg", folder / "s.folder" / "x"]
    for file in kept:
        file.touch()
    listed = ["../s.outside", str(kept[0]), "t.seg", "s.folder", "s.folder/x", "s.folder/../../s.outside", 7]
    (folder / "s.json").write_text(json.dumps({"format": RECORD_FORMAT, "sample": "s", "files": listed}))
    publish(folder, flat(), force=True)
    assert all(file.exists() for file in kept)


def test_not_even_force_replaces_an_input(tmp_path):
    write(tmp_path / "out", "input")
    (tmp_path / "link").symlink_to(tmp_path / "out" / "s.a")
    with pytest.raises(InputError, match="is an input of this run"):
        write(tmp_path / "out", "2", force=True, inputs=[tmp_path / "link"])
    assert (tmp_path / "link").read_text() == "input"


def test_files_and_folders_in_each_others_place(tmp_path):
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file" / "out"):
        with pytest.raises(InputError, match="is not a folder"):
            write(folder, "1")
    (tmp_path / "s.a").mkdir()
    with pytest.raises(InputError, match=r"s\.a is a folder"):
        write(tmp_path, "1", force=True)


@pytest.mark.parametrize("limit", [100, 20_000])
def test_running_out_of_room_keeps_the_earlier_outputs(tmp_path, limit):
    before = content(publish(tmp_path, flat()))
    code = "import sys; from tests.writers.samples import *; publish(sys.argv[1], stepped(), force=True)"
    done = in_another_process(
        code,
        tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert f"InputError: cannot write to {tmp_path}: File too large" in done.stderr.splitlines()[-1]
    assert content(tmp_path) == before
