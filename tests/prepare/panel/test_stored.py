"""The panel file: what is written comes back, and what is damaged gives one message."""

import io
import json
import zipfile

import numpy as np
import pytest

from cpstream import InputError
from cpstream.prepare.panel.stored import read_panel, write_panel


def rewritten(panel, path, change):
    """`change` edits the entries, whose header is parsed."""
    with zipfile.ZipFile(panel) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    header = json.loads(entries["panel.json"])
    change(header, entries)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (entries | {"panel.json": json.dumps(header)}).items():
            archive.writestr(name, content)
    return path


def as_written(path):
    file = io.BytesIO()
    write_panel(read_panel(str(path)), file)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_a_panel_comes_back_byte_for_byte_and_numpy_opens_it(panel):
    assert as_written(panel) == panel.read_bytes()
    with np.load(panel, allow_pickle=False) as arrays:
        assert arrays["level"].shape == arrays["members/19"].shape == (1080,)


def test_keys_and_entries_that_a_later_release_adds_are_passed_over(tmp_path, panel):
    def add(header, entries):
        header["later"] = header["members"][0]["later"] = 1
        entries["later.npy"] = npy(np.zeros(3))

    assert as_written(rewritten(panel, tmp_path / "later.panel", add)) == panel.read_bytes()


@pytest.mark.parametrize(
    "change",
    [
        lambda header, entries: header.pop("members"),
        lambda header, entries: header.update(kind="other"),
        lambda header, entries: header.update(sketched=[10**6]),
        lambda header, entries: header["members"][1].update(noise=0),
        lambda header, entries: entries.pop("members/3.npy"),
        lambda header, entries: entries.update({"steady.npy": npy(np.full(1080, np.nan, "<f4"))}),
        lambda header, entries: entries.update({"level.npy": npy(np.zeros(1079, "<f4"))}),
        lambda header, entries: entries.update({"level.npy": npy(np.array([{}], object))}),
    ],
)
def test_a_whole_archive_with_wrong_content_is_refused(tmp_path, panel, change):
    with pytest.raises(InputError, match="truncated or damaged"):
        read_panel(str(rewritten(panel, tmp_path / "wrong.panel", change)))


def test_a_changed_byte_is_refused_or_changes_nothing(tmp_path, panel, rng):
    whole, path, refused = panel.read_bytes(), tmp_path / "changed.panel", 0
    for place in [*rng.integers(0, len(whole), 40), *rng.integers(len(whole) - 2500, len(whole), 40)]:
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << rng.integers(8)]) + whole[place + 1 :])
        try:
            assert as_written(path) == whole
        except InputError:
            refused += 1
    assert refused > 40


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("truncated", "the panel is truncated or damaged"),
        ("later", "format version 2, and this cpstream reads up to 1"),
        ("table", "is not a panel"),
        ("absent", "No such file"),
        ("targets", "is for other targets"),
    ],
)
def test_the_command_gives_one_message_and_no_output(cli, tmp_path, batch, panel, fault, message):
    batch.start, batch.end = (side + 40 * (fault == "targets") for side in (batch.start, batch.end))
    sample, path = batch.write(tmp_path / "sample.tsv", {"count": batch.sample()}), tmp_path / "given.panel"
    if fault == "later":
        rewritten(panel, path, lambda header, _: header.update(format_version=2, members=None))
    elif fault != "absent":
        path.write_bytes((sample if fault == "table" else panel).read_bytes()[: -900 if fault == "truncated" else None])
    [line] = cli("run", sample, "--panel", path, "-o", tmp_path / "out", code=1).stderr.splitlines()
    assert message in line and "given.panel" in line
    assert not list(tmp_path.glob("out/*"))
