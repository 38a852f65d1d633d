"""A sample's sex, from what its X and Y show."""

from __future__ import annotations

from typing import NamedTuple

# Copies, where depth is on a known scale.
_ONE_X, _SURELY_ONE_X, _SURELY_TWO_X = 1.5, 1.3, 1.6
_JUST_ONE_X, _NEARLY_TWO_X = 1.15, 1.85  # against a control, which takes the bias out
_SOME_Y = 0.15  # more than stray reads give
_WHOLE_Y = 0.6  # more than a male fetus or a contamination gives

# Log2 ratios against a reference of unknown sex, which may also be a mixture of both.
_BELOW, _ABOVE = -0.17, 0.17  # an X off the autosomes' level; one copy moves even an array by twice as much
_NO_Y = -1.5
_NOISY = 1.6  # times the autosomes' noise: probes that have nothing to bind to


class Signs(NamedTuple):
    """What X and Y show outside their shared regions. None where the input does not say."""

    x: float | None = None  # log2 ratio to the neutral level
    y: float | None = None
    x_copies: float | None = None  # where the reference is known
    y_copies: float | None = None
    x_heterozygous: bool | None = None
    y_homozygous: bool | None = None  # its sites have clean genotypes
    y_noise: float = 1.0  # against the autosomes'
    control: str | None = None  # its sex


class Sex(NamedTuple):
    name: str  # "female", "male" or "unknown"
    reason: str


def infer_sex(signs: Signs) -> Sex:
    """A Y makes a male, so that XXY is a gain of X. One X and no Y is a loss of X, unless the control is male."""
    x, y = _count_x(signs), _has_y(signs)
    seen = {None: [], 1: ["one X"], 2: ["two X"]}[x] + {None: [], False: ["no Y"], True: ["a Y"]}[y]
    reason = " and ".join(seen) or "X and Y do not show it"
    if y:
        return Sex("male", reason)
    if x == 1 and y is False:
        against_male = signs.control == "male" or (signs.x_copies is None and (signs.x or 0) > _BELOW)
        return Sex("male", reason + ", against a male control") if against_male else Sex("female", reason)
    if x == 1:
        return Sex("male", reason)
    return Sex("female" if x == 2 or y is False else "unknown", reason)


def _count_x(signs: Signs) -> int | None:
    """In the germline, where allele frequencies can tell; 2 stands for more as well."""
    if signs.x_heterozygous:
        return 2
    if signs.x_copies is not None:
        if signs.control == "female" and signs.y_copies is None and signs.x_copies > _JUST_ONE_X:
            return 2
        if _SURELY_ONE_X < signs.x_copies < _SURELY_TWO_X and signs.y_copies is None:
            return 1 if signs.x_heterozygous is False else None
        return 1 if signs.x_copies < _ONE_X else 2
    if signs.x is None:
        return None
    if signs.x_heterozygous is False or signs.x < _BELOW:
        return 1
    return 2 if signs.x > _ABOVE else None


def _has_y(signs: Signs) -> bool | None:
    two_x = _count_x(signs) == 2
    if signs.y_copies is not None:
        # A man's tumour may gain X and lose Y in the same cells.
        own_tumour = signs.control == "male" and (signs.x_copies or 2) < _NEARLY_TWO_X
        return signs.y_copies > (_WHOLE_Y if two_x and not own_tumour else _SOME_Y) and not (
            two_x and signs.y_homozygous is False
        )
    if signs.y is None:
        return None
    if signs.y < _NO_Y:
        return False
    if signs.y_homozygous:
        return True
    if not two_x and signs.x is not None and (signs.x < _BELOW or signs.x_heterozygous is False):
        return True
    if signs.y_homozygous is False or signs.y_noise > _NOISY:
        return False
    if signs.x is not None and signs.x > _ABOVE:  # against a male reference, a Y lies near 0
        return signs.y > -signs.x / 2
    # A woman against a woman also has X and Y at 0, so only the noise of an absent Y would have told her from a man.
    return None if two_x and signs.y > 3 * _BELOW else True
