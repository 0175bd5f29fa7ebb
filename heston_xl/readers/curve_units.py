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
    forwards = _forward_rates(years, values)
    return bool(forwards.size and forwards.min() > _LOWEST_FORWARD and forwards.max() < _HIGHEST_FORWARD)


def are_surely_factors(years: Floats, values: Floats) -> bool:
    """Of values that pass for factors: whether they fall from 1 in a way that rates in percent would only by chance."""
    forwards, first = _forward_rates(years, values), values[years.argmin()]
    is_everyday = first > 0.9 and forwards.max() < _HIGHEST_EVERYDAY_FORWARD
    return bool(values.size > 1 and forwards.min() > 0.0 and (is_everyday or (first == 1.0 and years.min() == 0.0)))


def _forward_rates(years: Floats, values: Floats) -> Floats:
    """Continuous, from each node to the next. There are none if the values cannot be factors."""
    order = np.argsort(years)
    years, values = years[order], values[order]
    if years[0] > 0.0:
        years, values = np.append(0.0, years), np.append(1.0, values)
    if values.min() <= 0.0 or not 0.5 < values[0] < 1.05 or not np.diff(years).all():
        return np.empty(0)
    return np.asarray(-np.diff(np.log(values)) / np.diff(years))
