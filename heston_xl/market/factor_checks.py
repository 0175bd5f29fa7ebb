"""Tells discount factors from numbers that only pass for them, such as a column of rates."""

import math
from collections.abc import Callable

import numpy as np

from heston_xl.errors import InputError, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market.curves import Curve
from heston_xl.numerics.arrays import Floats, Mask

_SMALLEST_EARLY_FACTOR = 0.25
# These are annually compounded rates. A cost of storage can be a yield far below any interest rate.
_POSSIBLE_RATES, _USUAL_RATES = (-0.5, 3.0), (-0.1, 1.0)
# The log factor may also move this far at once: down by a dividend, and up by rounding or a fee.
_LARGEST_DROP, _LARGEST_RISE = 0.2, 0.02
_HINT = 'Is this a column of rates? Then head it "zero rate", or "zero rate (%)".'


def check_factors(years: Floats, factors: Floats, curve: Curve, place: Callable[[int], str]) -> None:
    """Refuses factors that imply an absurd rate at any node, and warns of those that imply an unheard-of one."""
    # Once rebased to the value date, a column of rates would make a plausible curve.
    if years[0] <= 1.0 and factors[0] < _SMALLEST_EARLY_FACTOR:
        rule = f"be at least {_SMALLEST_EARLY_FACTOR} so early in a curve"
        raise refusal(f"{place(0)}the discount factor", factors[0], rule, _HINT)
    if years[0] <= 0.0 and 1.5 < factors[0] < 50.0:
        raise refusal(f"{place(0)}the discount factor", factors[0], "be near 1 at the start of a curve", _HINT)

    [ahead] = np.nonzero(years > 0.0)
    terms = years[ahead]
    logs = curve.log_factors(terms)

    def finding(node: int) -> str:
        continuous_rate = -logs[node] / terms[node]
        rate = f"{math.expm1(continuous_rate):.1%}" if continuous_rate < math.log(11.0) else "more than 1,000%"
        return (
            f"{place(int(ahead[node]))}the discount factor is {show(factors[ahead[node]])}, "
            f"which implies a rate of {rate} a year over {terms[node]:.3g} years"
        )

    # Spread over many years, 4.4 or 0.044 implies a rate that is possible in itself.
    like_percent = (logs > math.log(2.0)) & (logs > 0.03 * terms)
    like_decimals = (logs.max() < math.log(_SMALLEST_EARLY_FACTOR)) & (logs < -0.15 * terms)
    for node in np.flatnonzero(_outside(logs, terms, *_POSSIBLE_RATES) | like_percent | like_decimals)[:1]:
        raise InputError(f"{finding(node)}, but must imply a plausible one. {_HINT}")
    for node in np.flatnonzero(_outside(logs, terms, *_USUAL_RATES))[:1]:
        warn(f"{finding(node)}. It was used as given. {_HINT}")
        return
    steps, spans = np.diff(logs, prepend=0.0), np.diff(terms, prepend=0.0)
    for node in np.flatnonzero(_outside(steps, spans, *_USUAL_RATES))[:1]:
        warn(f"{finding(node)}, and is far from the factor before it. It was used as given. Check both.")


def _outside(log_factors: Floats, years: Floats, lowest: float, highest: float) -> Mask:
    too_high = log_factors > _LARGEST_RISE - years * math.log1p(lowest)
    return np.asarray(too_high | (log_factors < -_LARGEST_DROP - years * math.log1p(highest)))
