import numpy as np
import pytest

from cpstream.errors import InputError
from cpstream.finished.runs import finished_runs
from tests.writers.samples import publish, stepped


def read_everything(folder):
    [run] = finished_runs(folder)
    return run.breakpoints, list(run.tracks("signal"))[1]


def test_a_run_reads_back_as_written(tmp_path):
    result = stepped()[1]
    (publish(tmp_path, stepped()) / "notes.json").write_text("[1, 2]")
    breakpoints, signal = read_everything(tmp_path)
    [row], [point] = breakpoints["chr10"], result.breakpoints
    assert (row.name, row.start, row.end, row.right_level) == ("bp5", point.start, point.end, 0.4)
    np.testing.assert_array_equal(signal.start, result.start)
    np.testing.assert_allclose(signal.value, result.values, atol=1e-6)


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("s.json", lambda data: data[:-20], "no readable JSON record"),
        ("s.json", lambda data: data.replace(b'"format_version": 1', b'"format_version": 2'), "another format"),
        ("s.json", lambda data: data.replace(b'"lengths"', b'"other"'), "s.json is unreadable"),
        ("s.breakpoints.tsv", lambda data: data[: data.index(b"chr10")], "tsv is unreadable"),
        ("s.breakpoints.tsv", lambda data: data.replace(b"0.999", b"0,999"), "tsv is unreadable"),
        ("s.signal.bw", lambda data: data[:1000], "truncated or corrupt"),
    ],
)
def test_damage_is_noticed(tmp_path, file, change, message):
    path = publish(tmp_path, stepped()) / file
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        read_everything(tmp_path)


def test_an_output_that_was_left_out_is_named(tmp_path):
    with pytest.raises(InputError, match=r"s\.signal\.bw is missing.*signal among any --outputs"):
        read_everything(publish(tmp_path, stepped(), outputs=("breakpoints", "json")))


def test_folders_without_a_run(tmp_path):
    with pytest.raises(InputError, match="holds no finished run"):
        finished_runs(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        finished_runs(tmp_path / "absent")
