"""Whether the mesh that was made for one problem suits another."""

import dataclasses
import math

import numpy as np

from heston_xl.engines.pde.contract import Contract, log_carry
from heston_xl.engines.pde.periods import VarianceProfile, variance_profile
from heston_xl.engines.scenario import Scenario

_VOL_RATIO = 1.5  # No volatility, and no distance over which a kink is smoothed, may change by more than this factor.
_TOP_VOL_RATIO = 1.15  # The variance must stay well below the top of its mesh.
_FORWARD_MOVE = 0.5  # This is in standard deviations.
_SMALL_VOL_SHARE = 0.1  # Today's volatility is as good as 0 below this share of the mean one.


def has_same_terms(own: Contract, other: Contract) -> bool:
    """Whether they differ in nothing but their times."""
    return _without_times(own) == _without_times(other)


def shares_mesh(own: Contract, own_scenario: Scenario, other: Contract, scenario: Scenario) -> bool:
    """The spots are left aside: a layout can be made for any range of them."""
    if not has_same_terms(own, other):
        return False
    (_, own_model, own_market), (_, model, market) = own_scenario, scenario
    own_profile, profile = variance_profile(own_model, own.expiry), variance_profile(model, other.expiry)
    own_dates, dates = own.dates(own_market, own_profile.ends), other.dates(market, profile.ends)
    own_cash = [cash for _, cash in own_market.dividends_until(own.expiry)]
    if own_dates.size != dates.size or own_cash != [cash for _, cash in market.dividends_until(other.expiry)]:
        return False
    # Each period keeps its count of steps, and the first sets how tightly the nodes gather at the spot.
    stretches = np.diff(dates) / np.diff(own_dates)
    if stretches.max() > _VOL_RATIO or stretches[0] < _VOL_RATIO**-2:
        return False
    own_growth = log_carry(own_market, np.linspace(0.0, own.expiry, 9))[1]
    growth_move = np.abs(log_carry(market, np.linspace(0.0, other.expiry, 9))[1] - own_growth).max()
    escrow_move = np.abs(market.escrow(dates) - own_market.escrow(own_dates)).max() / own_market.risky_spot
    if own_market.is_escrowed != market.is_escrowed or growth_move + escrow_move > _FORWARD_MOVE * profile.total_vol:
        return False
    return _has_similar_variance(own_profile, profile, _SMALL_VOL_SHARE * profile.total_vol / math.sqrt(other.expiry))


def _has_similar_variance(own: VarianceProfile, other: VarianceProfile, small_vol: float) -> bool:
    ratios = other.total_vol / own.total_vol, math.hypot(other.vol0, small_vol) / math.hypot(own.vol0, small_vol)
    return all(1.0 / _VOL_RATIO < ratio < _VOL_RATIO for ratio in ratios) and (
        other.top_vol() < _TOP_VOL_RATIO * own.top_vol()
    )


def _without_times(contract: Contract) -> Contract:
    """Each time gives way to a 1 or a 0, which says whether it is there."""
    rights = tuple(right._replace(first=0.0, last=float(right.last > right.first)) for right in contract.rights)
    start, fixings = float(contract.start > 0.0), (1.0,) * len(contract.fixings)
    return dataclasses.replace(contract, expiry=1.0, rights=rights, start=start, fixings=fixings)
