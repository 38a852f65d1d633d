from itertools import combinations

import numpy as np
import pytest

from cpstream.finished.cohort.overlaps import shared_groups


def groups_of(spans, samples, evidence=None):
    spans = np.array(spans)
    evidence = np.ones(len(spans)) if evidence is None else np.array(evidence)
    return [sorted(group) for group in shared_groups(spans, spans.mean(axis=1), np.array(samples), evidence)]


def test_a_wide_interval_does_not_chain_others():
    spans = [(10, 20), (15, 25), (500, 510), (505, 520), (506, 509), (0, 1000)]
    assert groups_of(spans, [0, 1, 0, 1, 2, 3]) == [[0, 1], [2, 3, 4, 5]]


def test_touching_is_not_overlapping():
    assert groups_of([(0, 10), (10, 20)], [0, 1]) == []


def test_both_ends_of_a_short_event_stay_apart():
    assert groups_of([(0, 12), (10, 22), (1, 13), (9, 21)], [0, 0, 1, 1]) == [[0, 2], [1, 3]]


def test_evidence_decides_between_partners():
    assert groups_of([(0, 100), (10, 20), (50, 60)], [0, 1, 2], [1, 0.1, 0.9]) == [[0, 2]]


@pytest.mark.parametrize("seed", range(30))
def test_groups_are_valid_and_leave_no_overlap_unreported(seed):
    random = np.random.default_rng(seed)
    start = random.integers(0, 500, 60)
    spans = np.column_stack([start, start + random.choice([1, 5, 20, 300], 60)])
    sample = random.integers(0, 4, 60)
    groups = groups_of(spans, sample, random.choice([0, 0.5, 1], 60))
    grouped = [row for group in groups for row in group]
    assert len(set(grouped)) == len(grouped)
    for group in groups:
        assert len(set(sample[group])) == len(group) > 1
        assert spans[group, 0].max() < spans[group, 1].min()
    for a, b in combinations(set(range(60)) - set(grouped), 2):
        assert sample[a] == sample[b] or spans[a, 1] <= spans[b, 0] or spans[b, 1] <= spans[a, 0]
