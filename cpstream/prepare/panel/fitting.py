"""From the members' values to a panel. Memory holds a survey of the targets, then one block of them at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from cpstream.errors import InputError
from cpstream.prepare.panel.identity import same_data
from cpstream.prepare.panel.logs import evenly, logged, medians
from cpstream.prepare.panel.model import FEWEST_MEMBERS, Halves, Member, Normals, Panel, Singles, TargetFits
from cpstream.prepare.panel.regression import CHANGED, Regression
from cpstream.prepare.panel.sexes import infer_males
from cpstream.prepare.panel.survey import Survey, survey
from cpstream.runtime.progress import report
from cpstream.signals import Flags, Floats, Integers

SURVEYED = 20_000  # targets
FEWEST_TARGETS = 20
_SURVEY_CELLS, _BLOCK_CELLS = 2_000_000, 500_000
_SKETCHED, _SEX_TARGETS = 256, 1_000
_FEWEST_READS, _LEAST_DEPTH = 3.0, 0.02  # of a target worth keeping; the depth is a share of the usual target's
_ROUGH = 2.0  # times the median member's noise
_FEW = 5  # members, among whom that doubles: so few cannot explain each other's patterns
_SPARSE = 0.8  # share of the targets that a member must have values for
_ALTERED = 0.3  # share of the targets in large events, beyond which a sample is no normal
_SEX_SHIFT = 0.1  # log2 ratio from which a whole X or Y differs from those of its sex
_EACH_SEX = 3  # members of each sex that it takes to measure how they differ at a target of X


def fit_panel(normals: Normals, screen: bool = True) -> Panel:
    """With `screen`, poor members are left out."""
    left_out: dict[str, str] = {}
    while True:
        fit = _Fit(normals)
        poor = dict(list(fit.poor().items())[: len(normals.members) - FEWEST_MEMBERS]) if screen else {}
        if not poor:
            return fit.panel(left_out)
        left_out |= poor
        normals = replace(normals, members=[member for member in normals.members if member.name not in poor])


def sexed_targets(normals: Normals) -> tuple[Flags, Flags, Flags]:
    """The targets that set a sample's size, those of X, and those of Y. Without autosomes, sex cannot be seen."""
    targets = normals.targets
    autosomal, none = targets.having("autosome"), np.zeros(len(targets), bool)
    if autosomal.sum() < FEWEST_TARGETS:
        return ~none, none, none
    return (autosomal, none, none) if normals.sex == "none" else (autosomal, targets.having("x"), targets.having("y"))


def member_logs(normals: Normals, member: Member, rows: slice) -> tuple[Singles, Flags]:
    """A member's values without its size and its large events, and where those events are gains or losses."""
    logs = logged(normals.values(member.name, rows), member.unit, normals.kind) - np.float32(member.size)
    changed = np.zeros(len(logs), bool)
    for first, stop, shift in member.shifts:
        inside = slice(max(first - rows.start, 0), max(stop - rows.start, 0))
        logs[inside] -= shift
        changed[inside] = abs(shift) > CHANGED
    return logs, changed


class _Fit:
    def __init__(self, normals: Normals) -> None:
        self._normals, self._counted = normals, normals.kind != "log-ratio"
        targets, members = normals.targets, normals.members
        self._width, self._units = targets.end - targets.start, np.array([member.unit for member in members])
        autosomal, self._x, self._y = sexed_targets(normals)
        most = int(np.clip(_SURVEY_CELLS // len(members), SURVEYED // 4, SURVEYED))
        chosen = [evenly(np.flatnonzero(own), _SEX_TARGETS) for own in (self._x, self._y)]
        chosen.append(evenly(np.flatnonzero(autosomal), most))
        report(f"comparing {len(members):,} samples")
        values = self._gather(np.concatenate(chosen))
        parts = np.split(values, np.cumsum([len(rows) for rows in chosen])[:-1])
        x, y, logs = (logged(part, self._units, normals.kind) for part in parts)
        usable = self._usable(medians(logs), (logs == logs).mean(axis=1))
        if usable.sum() < FEWEST_TARGETS or (self._counted and usable.sum() < (medians(parts[2]) > 0).sum() / 2):
            raise InputError(
                f"only {usable.sum():,} of the {len(usable):,} targets tried have enough data in most samples; "
                "give samples of one assay, with --targets for capture or a larger --bin-size for shallow genomes"
            )
        self._rows, logs = chosen[2][usable], logs[usable]
        sketched = evenly(np.arange(len(logs)), _SKETCHED)
        self._sketched, self._sketch = self._rows[sketched], parts[2][usable][sketched].T
        self._present = (logs == logs).mean(axis=0)
        self._empty = (parts[2][usable] == 0).mean(axis=0) * self._counted
        centred = logs - np.nan_to_num(medians(logs.T))
        self._sizes = np.nan_to_num(medians((logs - medians(centred)[:, None]).T))
        logs -= self._sizes
        self._autosomal_level = medians(medians(logs))
        self._edges = np.unique(np.searchsorted(self._rows, targets.edges))
        self._survey: Survey = survey(logs, self._width[self._rows], self._edges, self._counted)
        self._sizes += self._survey.sizes
        self._sex_logs = x - self._sizes, y - self._sizes

    def _gather(self, rows: Integers) -> Halves:
        every = slice(0, len(self._width))
        return np.stack([self._normals.values(member.name, every)[rows] for member in self._normals.members], axis=1)

    def _usable(self, level: Singles, present: Floats) -> Flags:
        reads = _FEWEST_READS / float(np.median(self._units)) if self._normals.kind == "count" else 0
        least = np.log2(max(_LEAST_DEPTH, reads)) if self._counted else -np.inf
        return (level >= least) & (present >= 0.5)

    def poor(self) -> dict[str, str]:
        """The members to leave out and why, the worst first."""
        members, found = self._normals.members, self._survey
        sketches = logged(self._sketch, self._units[:, None], self._normals.kind)
        faults: dict[str, str] = {}
        for number in np.argsort(-found.roughness, kind="stable").tolist():
            name, roughness = members[number].name, found.roughness[number]
            altered = sum(stop - first for first, stop, shift in found.shifts[number] if abs(shift) > CHANGED / 2)
            if self._present[number] < _SPARSE:
                faults[name] = f"it has values for only {self._present[number]:.0%} of the targets"
            elif self._empty[number] > 0.5:
                faults[name] = f"it has no reads at {self._empty[number]:.0%} of the targets"
            elif roughness > _ROUGH * (1 + (_FEW / len(members)) ** 2):
                faults[name] = f"it is {roughness:.1f} times as noisy as the others"
            elif altered > _ALTERED * len(self._rows):
                faults[name] = f"{altered / len(self._rows):.0%} of its targets are gained or lost"
            elif (twin := same_data(sketches[number], sketches[:number])) is not None:
                faults[name] = f"it has the same data as {members[twin].name}"
        return faults

    def panel(self, left_out: dict[str, str]) -> Panel:
        males, found = self._males(), self._survey
        patterns, sexed = found.regression.patterns, self._x.any() or self._y.any()
        members = [
            replace(
                member,
                sex=("male" if males[number] else "female") if sexed else "unknown",
                size=float(self._sizes[number]),
                noise=float(patterns.noise[number]),
                scores=tuple(patterns.scores[number].tolist()),
                shifts=tuple(self._placed(*shift) for shift in found.shifts[number]) + own,
            )
            for (number, member), own in zip(enumerate(self._normals.members), self._sex_shifts(males), strict=True)
        ]
        normals = replace(self._normals, members=members)
        both = min(males.sum(), (~males).sum()) >= _EACH_SEX
        x_copies = None if not sexed else 2 if both or males.mean() <= 0.5 else 1
        blocks = list(self._blocks(normals, found.regression, males, both, x_copies))
        columns = {
            own.name: np.concatenate([getattr(block, own.name) for block in blocks]) for own in fields(TargetFits)
        }
        return Panel(
            normals=normals,
            fits=TargetFits(**columns),
            prior_freedom=found.regression.trend.prior_freedom,
            tail=found.tail,
            x_copies=x_copies,
            sketch=self._sketch,
            sketched=self._sketched,
            left_out=left_out,
        )

    def _males(self) -> Flags:
        if self._normals.sex:
            return np.full(len(self._units), self._normals.sex == "male")
        (x, y), scores = self._sex_logs, self._survey.regression.patterns.scores
        x = x[self._usable(medians(x), (x == x).mean(axis=1))]
        return infer_males(x - self._autosomal_level, y - self._autosomal_level, scores, self._counted)

    def _sex_shifts(self, males: Flags) -> list[tuple[tuple[int, int, float], ...]]:
        """A third X or a Y lost from some cells is a large event like any other."""
        shifts: list[tuple[tuple[int, int, float], ...]] = [()] * len(males)
        x, y = self._sex_logs
        for logs, flags, group in ((x, self._x, males), (x, self._x, ~males), (y, self._y, males)):
            own, rows = logs[:, group], np.flatnonzero(flags)
            own = own[self._usable(medians(own), np.ones(len(own)))]
            if len(own) >= FEWEST_TARGETS:
                for member, shift in zip(np.flatnonzero(group), medians((own - medians(own)[:, None]).T), strict=True):
                    if abs(shift) > _SEX_SHIFT:
                        shifts[member] += ((int(rows[0]), int(rows[-1]) + 1, float(shift)),)
        return shifts

    def _placed(self, first: int, stop: int, shift: float) -> tuple[int, int, float]:
        """From rows of the survey to targets: an end lies midway between two rows, or at its chromosome's end."""
        rows, edges = self._rows, self._normals.targets.edges
        chromosome = int(np.searchsorted(edges, rows[first], "right"))
        low = edges[chromosome - 1] if first in self._edges else (rows[first - 1] + rows[first] + 1) // 2
        high = edges[chromosome] if stop in self._edges else (rows[stop - 1] + rows[stop] + 1) // 2
        return int(low), int(high), shift

    def _blocks(
        self, normals: Normals, regression: Regression, males: Flags, both: bool, x_copies: int | None
    ) -> Iterator[TargetFits]:
        size, step = len(self._width), _BLOCK_CELLS // len(males) + 1
        for first in range(0, size, step):
            report(f"fitting target {first + 1:,} of {size:,}")
            rows = slice(first, min(first + step, size))
            read = (member_logs(normals, member, rows) for member in normals.members)
            logs, changed = (np.stack(part, axis=1) for part in zip(*read, strict=True))
            x, y = self._x[rows], self._y[rows]
            wanted = ~(y[:, None] & ~males) & ~(x[:, None] & (males != (x_copies == 1)) & (not both))
            logs[~wanted] = np.nan
            one_x = np.zeros(len(logs), np.float32)
            if both and x.any():
                one_x[x] = self._one_x(logs[x], males)
                logs -= one_x[:, None] * males
            fits, _, kept = regression(logs, self._width[rows])
            usable = self._usable(fits.level, fits.known / np.maximum(wanted.sum(axis=1), 1))
            # A man's X has fewer reads, and the noise of that is no fault of the target's.
            thinning = np.float32(males.mean()) * (np.exp2(-one_x) - 1) * fits.counting / (fits.steady + fits.counting)
            yield replace(
                fits,
                level=np.where(usable, fits.level, np.nan),
                one_x=one_x,
                squares=fits.squares / (1 + thinning),
                changed=fits.changed + (changed & kept).sum(axis=1, dtype="f"),
            )

    def _one_x(self, logs: Singles, males: Flags) -> Singles:
        """How far men lie below women: the usual amount, unless a target differs, as where Y has a copy of it."""
        x = self._sex_logs[0]
        x = x[self._usable(medians(x), np.ones(len(x)))]
        usual = np.nan_to_num(medians(medians(x[:, males]) - medians(x[:, ~males])))
        men, women = medians(logs[:, males]), medians(logs[:, ~males])
        deviations = np.abs(logs - np.where(males, men[:, None], women[:, None]))
        error = 2 * medians(deviations) * np.sqrt(1 / males.sum() + 1 / (~males).sum())  # of a difference of medians
        differs = np.abs(men - women - usual) > np.maximum(3 * error, abs(usual) / 4)
        return np.where(differs, men - women, usual)
