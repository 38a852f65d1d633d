"""A program written against a release keeps working: names, arguments, fields and flags are only ever added."""

import json
from pathlib import Path

import pytest

from tests.releases.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(scope="module", params=RECORDS, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def today():
    return surface()


def test_names_and_their_members_stay(released, today):
    assert released["names"].keys() <= today["names"].keys()
    for name, old in released["names"].items():
        assert set(old["members"]) <= set(today["names"][name]["members"]), name


def test_old_calls_mean_the_same(released, today):
    for name, described in released["names"].items():
        for method, old in described["calls"].items():
            new = today["names"][name]["calls"][method]
            ordered = [one for one in old if one[1] != "KEYWORD_ONLY"]
            assert new[: len(ordered)] == ordered, (name, method)
            assert all(one in new for one in old), (name, method)
            assert all(one[2] is not None for one in new if one not in old), f"{name} needs a new argument"


def test_flags_stay(released, today):
    for command, flags in released["flags"].items():
        assert set(flags) <= set(today["flags"][command]), command
