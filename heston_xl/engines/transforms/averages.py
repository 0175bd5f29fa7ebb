"""Forward starts and geometric Asians: each is a European option on a weighted sum of log returns.

Kruse and Nögel (2005) and Kim and Wee (2014) give them in closed form for plain Heston.
"""

import math

import numpy as np

from heston_xl.engines.fourier.base import VALUE
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.engines.transforms.paths import PathSum, path_sum
from heston_xl.market.market import Market
from heston_xl.models.affine import Affine
from heston_xl.numerics.arrays import Floats
from heston_xl.products.asian import AsianClaim
from heston_xl.products.forward_start import ForwardStartClaim

_CARRY_POINTS = 2048


def option_on_sum(exponent: PathSum, sign: float, forward: float, strike: float) -> tuple[float, float]:
    """The undiscounted value and error of an option on `forward` times the exponential of a centred sum."""
    found = EXACT(exponent, np.ones(1), np.log([strike / forward]), digital=False, derivatives=False)
    unit = forward * math.exp(found.log_scale[0])
    value = max(sign * (forward - strike), 0.0) + unit * float(found.rows[VALUE, 0])
    return value, unit * float(found.error[0]) + 1e-14 * forward


def forward_start(claim: ForwardStartClaim, model: Affine, market: Market) -> tuple[float, float]:
    """With the price at the start as the numeraire, it is an option on the return that follows."""
    ends = np.array([claim.window.start, claim.window.expiry])
    to_start, to_expiry = np.exp(market.log_growth(ends)).tolist()
    exponent = path_sum(model, ends, returns=(0.0, 1.0), fixed=(1.0, 0.0))
    value, error = option_on_sum(exponent, claim.sign, to_expiry / to_start, claim.strike)
    return market.spot * to_start * value, market.spot * to_start * error


def geometric_asian(claim: AsianClaim, model: Affine, market: Market, stairs: int) -> tuple[float, float]:
    """A log return counts by the share of the average that still lies ahead of it."""
    window, ahead = claim.window, 1.0 - claim.window.past_share
    if window.fixings:
        times = window.future_fixings()
        shares = np.arange(times.size, 0, -1) / window.fixings
        return _on_average(claim, model, market, times, shares, float(market.log_growth(times).mean()))

    # The share falls in a straight line. Staircases through it converge in even powers of their step.
    first = max(window.start, 0.0)
    midpoints = first + (window.expiry - first) * (np.arange(_CARRY_POINTS) + 0.5) / _CARRY_POINTS
    carry = float(market.log_growth(midpoints).mean())
    results = []
    for count in (stairs, 2 * stairs, 4 * stairs):
        shares = ahead * np.append(1.0, 1.0 - (np.arange(count) + 0.5) / count)
        results.append(_on_average(claim, model, market, np.linspace(first, window.expiry, count + 1), shares, carry))
    (coarse, _), (middle, _), (fine, error) = results
    earlier, later = (4 * middle - coarse) / 3, (4 * fine - middle) / 3
    return max((16 * later - earlier) / 15, 0.0), 2 * error + abs(later - earlier) / 15


def _on_average(
    claim: AsianClaim, model: Affine, market: Market, ends: Floats, shares: Floats, carry: float
) -> tuple[float, float]:
    """`carry` is the mean of ln(forward/spot) over the part of the average that lies ahead."""
    past = claim.window.past_share
    exponent, constant = path_sum(model, ends, shares).centred()
    forward = claim.accrued**past * math.exp((1.0 - past) * (math.log(market.spot) + carry) + constant)
    return option_on_sum(exponent, claim.sign, forward, claim.strike)
