import logging
from collections import Counter
from types import SimpleNamespace

import pytest

from cpstream.pipeline.telling import Findings, tell_choices
from tests.writers.annotated import annotated
from tests.writers.samples import bins, flat, make_result, make_run, stepped, with_events


@pytest.fixture
def said(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("cpstream"), "propagate", True)
    caplog.set_level(logging.INFO, "cpstream")
    return lambda: caplog.messages


def tell(results, **changes):
    findings = Findings(make_run(**changes))
    for result in results:
        findings.add(result)
    findings.tell()


def test_the_closing_lines_say_what_was_found(said):
    tell(annotated(), warnings=["doubt"])
    assert said() == [
        "s: 2 PASS events (1 loss, 1 gain), and 1 filtered",
        "  chr10_1  gain  chr10:2,007,499-2,513,291  506 kb  3 copies in 64% of cells",
        "  chr2_1   loss  chr2:300,001-500,000       200 kb  1 copy                    INSIDE1, BROKEN1",
        "s: 5 breakpoints in 4,500 observations; 1 unreliable region; 1 warning",
    ]


def test_of_many_events_the_largest_are_listed(said):
    cuts = [edge for size in range(1, 10) for edge in (200 * size, 210 * size)]
    tell([with_events(make_result("chr2", bins(2000), cuts, (0.0, -1.0) * 9 + (0.0,)))])
    heading, *rows, _ = said()
    assert heading == "s: 9 PASS events (9 losses); the largest are"
    assert [row.split()[3] for row in rows] == ["90", "80", "70", "60", "50"]


def test_copies_in_an_unknown_share_of_cells_are_not_passed_off_as_in_all(said):
    tell([with_events(stepped()[1], copies=3)])
    assert said()[1].endswith("3 copies in ?% of cells")


def test_nothing_found(said):
    tell(flat())
    assert said() == ["s: no PASS event", "s: 0 breakpoints in 2,000 observations"]


def test_choices_are_grouped_on_short_lines_and_none_is_split(said):
    choices = {"model": "student-t", "sex": "male", **{f"choice {number}": "a value of it" for number in range(7)}}
    tell_choices(SimpleNamespace(sample="s", choices=choices, skipped=Counter({"missing": 1200, "other": 0})))
    assert max(map(len, said())) <= 90
    assert all(any(f"{name}: {value}" in line for line in said()) for name, value in choices.items())
    assert said()[-3:] == ["  sample   sex: male", "  method   model: student-t", "  skipped  1,200 (missing)"]
