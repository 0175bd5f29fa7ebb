"""Whether a curve's rates are decimals or in percent. Where both readings are real markets, it is refused."""

import itertools
from collections.abc import Sequence

import numpy as np

from heston_xl.errors import InputError, show
from heston_xl.numerics.arrays import Floats

SCALES = {"decimal": 1.0, "percent": 0.01, "bp": 1e-4}

# As decimals, rates beyond these are rarer than the same numbers in percent, which Japan and the euro have had.
_LOWEST_DECIMAL, _HIGHEST_DECIMAL, _WIDEST_DECIMALS = -0.03, 0.2, 0.1
_ORDINARY_DECIMALS, _STEEPEST_ORDINARY = (0.005, 0.12), 10.0
_LOWEST_FORWARD, _HIGHEST_EVERYDAY_FORWARD, _HIGHEST_FORWARD = -0.012, 0.15, 0.5
# A cost of storage makes factors rise faster, but steadily. A dividend makes them drop at once.
_LOWEST_STEADY_FORWARD, _STEADY_FORWARDS, _LARGEST_DIVIDEND = -0.1, 0.005, 0.2


def judged_units(name: str, values: Sequence[float], said: str | None, is_one_day: bool) -> str:
    """`values` are the numbers that have no % sign, in the table's order. `said` is what the headings state."""
    if not any(values) or said in ("bp", "decimal"):
        return said or "decimal"
    lowest, highest, largest = min(values), max(values), max(values, key=abs)
    if is_one_day:
        _refuse_mixed_units(name, values)
    if said == "percent":
        # A cell that is formatted as 4.4% holds 0.044.
        is_ordinary = _ORDINARY_DECIMALS[0] <= lowest and highest <= _ORDINARY_DECIMALS[1]
        if is_ordinary and highest <= _STEEPEST_ORDINARY * lowest:
            raise InputError(
                f"{name} seems to be in percent, but its rates look like decimals: {show(largest)} could be "
                f"{show(largest)}% or {100 * largest:.6g}%. Write each as text with its % sign, or give hxCurve the "
                "setting units."
            )
        return "percent"
    if abs(largest) >= 1.0:
        return "percent"
    if lowest <= _LOWEST_DECIMAL or highest >= _HIGHEST_DECIMAL or highest - lowest > _WIDEST_DECIMALS:
        raise InputError(
            f"{name} has a rate of {show(largest)}, which could be {show(largest)}% or {100 * largest:.6g}%. "
            'Put "%" or "decimal" in its heading, or give hxCurve the setting units.'
        )
    return "decimal"


def _refuse_mixed_units(name: str, values: Sequence[float]) -> None:
    """A steep curve climbs through the rates in between. One that jumps a hundredfold changes its units."""
    if any(_ORDINARY_DECIMALS[1] < abs(value) < 1.0 for value in values):
        return
    for pair in itertools.pairwise(values):
        small, large = sorted(pair, key=abs)
        if abs(large) >= 1.0 and 0.75 < 100.0 * small / large < 1.33:
            raise InputError(
                f"{name} has the rates {show(pair[0])} and {show(pair[1])} side by side, but must keep to percent or "
                "to decimals. If both are in percent, write each as text with its % sign."
            )


def pass_for_factors(years: Floats, values: Floats) -> bool:
    """Whether the values, taken as discount factors, imply forward rates that some market has had."""
    if not 0.5 < values[years.argmin()] < 1.1 or values.min() <= 0.0:
        return False
    falls, spans = _log_falls(years, values)
    if not spans.all():
        return False
    forwards = falls / spans
    if forwards.size > 1 and np.ptp(forwards) < _STEADY_FORWARDS and forwards.min() > _LOWEST_STEADY_FORWARD:
        return bool(forwards.max() < _HIGHEST_FORWARD)
    dividend = _LARGEST_DIVIDEND if values.max() <= 1.0 else 0.0
    return bool(((forwards > _LOWEST_FORWARD) & (falls < dividend + _HIGHEST_FORWARD * spans)).all())


def are_surely_factors(years: Floats, values: Floats) -> bool:
    """Of values that pass for factors: whether they fall from 1 in a way that rates in percent would only by chance."""
    falls, spans = _log_falls(years, values)
    first = values[years.argmin()]
    is_everyday = first > 0.9 and (falls < _HIGHEST_EVERYDAY_FORWARD * spans).all()
    return bool(values.size > 1 and falls.min() > 0.0 and (is_everyday or (first == 1.0 and years.min() == 0.0)))


def are_prices_per_100(years: Floats, values: Floats) -> bool:
    return pass_for_factors(years, values / 100.0) and are_surely_factors(years, values / 100.0)


def _log_falls(years: Floats, values: Floats) -> tuple[Floats, Floats]:
    """How far the logarithm falls from each node to the next, and over how many years."""
    order = np.argsort(years)
    years, values = years[order], values[order]
    if years[0] > 0.0:
        years, values = np.append(0.0, years), np.append(1.0, values)
    return -np.diff(np.log(values)), np.diff(years)
