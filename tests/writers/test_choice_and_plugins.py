import errno
from importlib.metadata import EntryPoint

import pytest

from cpstream.errors import InputError, UsageError
from cpstream.runtime import registry
from cpstream.writers import BUILT_IN, choose_outputs
from cpstream.writers.base import Writer
from cpstream.writers.names import safe_stems
from tests.writers.samples import AWKWARD_NAME, publish, stepped


class Counts(Writer):
    suffix = ".counts.txt"

    def write(self, result):
        with self.path.open("a") as file:
            print(result.chrom, len(result.breakpoints), file=file)


class Raises(Counts):
    def close(self):
        raise KeyError("oops")


class FillsTheDisk(Counts):
    def close(self):
        raise OSError(errno.ENOSPC, "No space left on device")


class WritesNothing(Counts):
    def write(self, result):
        pass


class Escapes(Counts):
    suffix = "/../../x"


class Collides(Counts):
    suffix = ".prob.bw"


@pytest.fixture(autouse=True)
def plugins(monkeypatch):
    names = [writer.__name__ for writer in (Counts, *Counts.__subclasses__())]
    entries = tuple(EntryPoint(name, f"{__name__}:{name}", registry.group("writers")) for name in names)
    monkeypatch.setattr(registry, "installed", lambda kind: entries)


def test_the_default_is_every_output_that_can_be_written():
    assert choose_outputs(None, genome="hg38", draws=True, genes=True, bands=True) == tuple(BUILT_IN)
    assert set(BUILT_IN) - set(choose_outputs(None, genome=None, draws=False)) == {"hub", "draws", "genes", "bands"}


def test_default_can_be_extended_and_repeats_count_once():
    default = choose_outputs(None, genome=None, draws=False)
    assert choose_outputs(("Counts", "default", "prob"), genome=None, draws=False) == (*default, "Counts")


@pytest.mark.parametrize(
    ("asked", "draws", "message"),
    [
        (("bigwig",), False, "no output named 'bigwig'; choose from default, prob"),
        ((), False, "no output is named"),
        (("hub",), False, "add --genome"),
        (("draws",), False, "add --draws"),
        (("prob",), True, "add draws to --outputs"),
        (("session", "json"), False, "needs a track"),
    ],
)
def test_impossible_choices(asked, draws, message):
    with pytest.raises(UsageError, match=message):
        choose_outputs(asked, genome=None, draws=draws)


def test_a_plugin_writes_beside_the_built_in_outputs(tmp_path):
    publish(tmp_path, stepped(), outputs=("json", "Counts"))
    assert (tmp_path / "s.counts.txt").read_text() == "chr2 4\nchr10 1\n"
    assert "s.counts.txt" in (tmp_path / "s.json").read_text()


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        ("Raises", "'Raises'.*KeyError"),
        ("WritesNothing", "'WritesNothing'.*did not write s.counts.txt"),
        ("Escapes", "'Escapes'.*not a plain file name"),
        ("Collides", "'Collides'.*belongs to the writer 'prob'"),
        ("FillsTheDisk", "^cannot write to .*No space left"),
    ],
)
def test_a_failing_plugin_is_named_and_nothing_is_left(tmp_path, plugin, message):
    with pytest.raises(InputError, match=message):
        publish(tmp_path / "out", stepped(), outputs=("prob", plugin))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["NA12878", "p2-9_2", "tumour.v2", "CD4+", "Müller", "_x"])
def test_ordinary_names_are_kept(name):
    assert safe_stems([name]) == {name: name}


def test_stems_are_safe_short_and_distinct():
    names = [AWKWARD_NAME, "a b", "a_b", "A_B", "..", "", "-rf", ".hidden", "x\0\n\udcff", "é" * 300, "é" * 301]
    stems = safe_stems(names)
    assert list(stems.values())[:9] == ["b_a_b_c", "a_b_3", "a_b", "A_B_2", "sample", "sample_2", "rf", "hidden", "x"]
    assert len({stem.casefold() for stem in stems.values()}) == len(names)
    assert max(len(stem.encode()) for stem in stems.values()) < 200
