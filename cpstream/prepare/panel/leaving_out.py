"""The panel as it would be without one of its members, so that a batch can be its own panel."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cpstream.prepare.panel.fitting import fit_panel, member_logs, sexed_targets
from cpstream.prepare.panel.identity import same_data
from cpstream.prepare.panel.logs import logged
from cpstream.prepare.panel.model import FEWEST_MEMBERS, Member, Normals, Panel, Singles
from cpstream.prepare.panel.regression import CHANGED, NOISIEST, OUTLIER

# A panel is fitted afresh where that is quick, or where one member may decide which of the others are outliers.
_FEW_VALUES, _FEW_MEMBERS = 300_000, 7


def find_member(panel: Panel, name: str, logs: Singles) -> Member | None:
    """The member with the sample's data, or else with its name: the same person has the same events."""
    members = panel.normals.members
    units = np.array([[member.unit] for member in members])
    found = same_data(logs[panel.sketched], logged(panel.sketch, units, panel.normals.kind))
    return next((member for member in members if member.name == name), None) if found is None else members[found]


def without(panel: Panel, member: Member) -> Panel:
    normals = replace(panel.normals, members=[other for other in panel.normals.members if other is not member])
    if len(normals.members) < FEWEST_MEMBERS:
        normals = _without_large_events(normals)
    if len(normals.members) <= max(_FEW_MEMBERS, _FEW_VALUES / len(normals.targets)):
        return fit_panel(normals, screen=False)
    return replace(subtracted(panel, member), normals=normals)


def _without_large_events(normals: Normals) -> Normals:
    """Two members cannot tell whose an event is, but the whole panel could."""
    rows = {}
    for member in normals.members:
        own = rows[member.name] = normals.values(member.name, slice(0, len(normals.targets))).copy()
        for first, stop, shift in member.shifts:
            own[first:stop] = own[first:stop] - shift if normals.kind == "log-ratio" else own[first:stop] / 2**shift
    return replace(normals, values=lambda name, part: rows[name][part])


def subtracted(panel: Panel, member: Member) -> Panel:
    """Takes the member's share out of each target's least-squares fit, which needs no other member's values."""
    normals, fits = panel.normals, panel.fits
    logs, shifted = member_logs(normals, member, slice(0, len(normals.targets)))
    _, x, y = sexed_targets(normals)
    male, scores = member.sex == "male", np.array(member.scores, np.float32)
    logs[(y & (not male)) | (x & (fits.one_x == 0) & (male != (panel.x_copies == 1)))] = np.nan
    residuals = logs - fits.level - fits.one_x * male - fits.patterns @ scores
    weight, trend = 1 / member.noise, fits.steady + fits.counting
    mean_weight = float(np.mean([1 / other.noise for other in normals.members]))
    share = np.minimum(weight / mean_weight / np.maximum(fits.used, 1), 1)
    free = np.maximum(1 - share - weight * float(scores @ scores), 0.05)
    squares = weight * residuals**2 / trend / free
    factor = (panel.prior_freedom + fits.squares) / (panel.prior_freedom + fits.freedom)
    # An outlier had no share.
    kept = (squares <= OUTLIER**2 * np.minimum(factor, NOISIEST)) | (fits.used == fits.known) & (logs == logs)
    pull = np.where(kept, residuals / free, 0).astype(np.float32)
    used = fits.used - kept
    fits = replace(
        fits,
        level=np.where(used > 0, fits.level - share * pull, np.nan),
        patterns=fits.patterns - np.outer(pull, weight * scores),
        squares=np.maximum(fits.squares - np.where(kept, squares, 0), 0),
        freedom=np.maximum(fits.freedom - kept, 0),
        used=used,
        changed=np.maximum(fits.changed - np.where(kept, shifted, np.abs(residuals) > CHANGED), 0),
        known=fits.known - (logs == logs),
    )
    return replace(panel, fits=fits)
