"""The report as a file; tests/browser drives the page."""

from tests.writers.samples import bins, make_result, publish, stepped


def report(folder, results, **changes):
    return (publish(folder, results, outputs=("report",), **changes) / "s.report.html").read_bytes()


def test_it_is_the_same_every_time(tmp_path):
    assert report(tmp_path / "a", stepped()) == report(tmp_path / "b", stepped())


def test_its_size_does_not_follow_the_observations(tmp_path):
    few, many = (
        report(tmp_path / str(count), [make_result("chr2", bins(count, 2), (5000,), (0.0, 1.0))])
        for count in (100_000, 1_000_000)
    )
    assert len(many) < 1.3 * len(few) < 200_000


def test_it_stays_small_with_thousands_of_scaffolds_and_breakpoints(tmp_path):
    lengths = {f"scaffold_{number}": 200_000 for number in range(2000)}
    results = [make_result(name, bins(200), (100,), (0.0, 1.0)) for name in lengths]
    assert len(report(tmp_path, results, lengths=lengths)) < 3_200_000
