"""A model as the grid sees it: plain Heston in each of its periods."""

import functools
import math
from typing import NamedTuple

from heston_xl.market.dates import NOW
from heston_xl.models.affine import memory_of
from heston_xl.models.base import Model
from heston_xl.models.heston import Heston
from heston_xl.models.slv.europeans import likely_range, money_deviation

_LEVERAGE_DATES = (1 / 16, 1 / 4)  # A leverage changes fastest at first. Dates at these shares shorten the steps there.
_LEAST_TOTAL_VOL = 1e-6
_MOST_GROWTH = 6.0  # The mesh allows for a variance that grows by up to the exponential of this.
# The top volatility is this multiple of the highest expected one, plus this many of its standard deviations.
_TOP_VOL_MULTIPLE, _TOP_VOL_SPREADS = 1.25, 2.5


class VarianceProfile(NamedTuple):
    """The variance up to an expiry. The fields after `periods` size the mesh."""

    ends: tuple[float, ...]  # These are the ends of every period but the last.
    periods: tuple[Heston, ...]  # Each has today's vol0.
    total_vol: float  # This is σ√T, the root of the expected variance of the log price.
    lowest_variance: float  # This is the least expected variance at the end of a period.
    vol_spread: float  # The volatility strays by about this: the greatest root of ∫σ²exp(-κ(t - u))du.
    memory: float  # A shock to the variance lasts for at most so many years.
    own_total_vol: float  # This is the root of the variance's expected integral, without any leverage.
    least_reach: float = 0.0  # The log price may stray this far, if its local volatility rises in the wings.

    @property
    def vol0(self) -> float:
        return self.periods[0].vol0

    def top_vol(self, at_least: float = 0.0) -> float:
        """A volatility that is hardly ever reached. The highest expected one counts as `at_least` this."""
        highest = max(self.vol0, *(period.vol_long for period in self.periods), at_least)
        return _TOP_VOL_MULTIPLE * highest + _TOP_VOL_SPREADS * self.vol_spread


@functools.lru_cache(maxsize=64)
def variance_profile(model: Model, years: float) -> VarianceProfile:
    """For a model that has a `diffusion`."""
    assert model.diffusion
    factor, leverage = model.diffusion.variance, model.leverage
    pieces = factor.pieces(years)
    vol_spreads, memories, ends = [0.0], [0.0], []
    periods: list[Heston] = []
    for first, last, kappa, theta, sigma, rho in pieces:
        # A quanto's forward depends on the variance of the paths that end high. With a positive ρ that reverts more
        # slowly, or grows.
        slowing = max(rho, 0.0) * sigma if model.diffusion.quanto.price else 0.0
        speed = max(kappa - slowing, -_MOST_GROWTH / max(years, NOW))
        vol_spreads.append(
            vol_spreads[-1] * math.exp(-speed * (last - first)) + sigma * sigma * memory_of(speed, last - first)
        )
        if last - first > NOW or (last == years and not periods):
            ends.append(last)
            periods.append(Heston(math.sqrt(factor.v0), math.sqrt(theta), kappa, sigma, rho))
    for first, last, kappa, *_ in reversed(pieces):
        memories.append(memories[-1] * math.exp(-kappa * (last - first)) + memory_of(kappa, last - first))
    levels, total = factor.means(years)
    total_vol = max(math.sqrt(total), _LEAST_TOTAL_VOL)
    sizes = total_vol, min(levels), math.sqrt(max(vol_spreads)), max(memories), total_vol
    profile = VarianceProfile(tuple(ends[:-1]), tuple(periods), *sizes)
    if leverage is None or not years:
        return profile
    return profile._replace(
        ends=tuple(share * years for share in _LEVERAGE_DATES),
        periods=profile.periods * (len(_LEVERAGE_DATES) + 1),
        total_vol=max(money_deviation(leverage.surface, years), _LEAST_TOTAL_VOL),
        least_reach=max(map(abs, likely_range(leverage.surface, years))),
    )
