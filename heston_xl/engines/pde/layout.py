"""Chooses where a contract's nodes and time steps go.

The constants were tuned on random contracts, for the least work at a given error. They change how fast the meshes
converge, and not what they converge to. Widths and distances along the spot are in logarithms.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.pde.contract import UNBOUNDED, Contract, escrow_at_expiry, log_carry
from heston_xl.engines.pde.mesh import MeshLayout, MeshSize, SpotCoordinate
from heston_xl.engines.pde.periods import VarianceProfile, variance_profile
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats, Indices

# The mesh reaches this many standard deviations, and further by this many of the volatility's own, for fat tails.
_REACH_IN_TOTAL_VOLS, _REACH_FOR_TAILS = 5.0, 4.0
_SHORTEST_REACH = 1e-4
_LONGEST_REACH = 16.0  # The price is a martingale, so what lies beyond is worth under e⁻¹⁶ of the strike.
_RELEVANT_REACHES = 3.0  # A strike or a barrier that is further away gets no nodes.

# Nodes gather in clusters of these widths, as shares of the distance over which a kink is smoothed.
_SPOT_WIDTH, _STRIKE_WIDTH, _BARRIER_WIDTH, _VARIANCE_WIDTH = 0.7, 0.5, 0.15, 0.7
_RANGE_WEIGHT = 0.5  # A range of spots has a cluster of this weight. One at a lone spot has about as much.
_LEVEL_WIDTH, _LEVEL_WEIGHT = 0.1, 0.35  # This cluster at the exercise level has its width in standard deviations.

# The coarsest mesh has so many cells per unit of each stretched coordinate, within these limits.
_SPOT_CELL_DENSITY, _FEWEST_SPOT_CELLS, _FEWEST_CELLS_BETWEEN_WALLS = 2.5, 10, 3
_VARIANCE_CELL_DENSITY, _FEWEST_VARIANCE_CELLS, _MOST_VARIANCE_CELLS = 1.3, 4.5, 20.0
# A strong correlation and a barrier each tie the value closely to the variance, which then needs more cells.
_MORE_CELLS_FOR_CORRELATION, _MORE_CELLS_FOR_BARRIER = 0.4, 1.25
# Exercise and barriers make the value less smooth in time.
_STEPS_WITH_WALLS, _STEPS_WITH_EVENTS, _STEPS_FOR_EUROPEAN = 12.0, 9.0, 6.0
# Many Europeans on one mesh get these multiples of the cells and steps, and of the widths of the variance's clusters.
_MORE_SPOT_CELLS, _MORE_STEPS, _WIDER_AT_ZERO, _WIDER_AT_TODAY = 1.15, 1.3, 1.5, 2.0

# Beyond these multiples of a standard deviation, the drift matters more than the diffusion.
_DRIFT_TO_FOLLOW, _DRIFT_TO_UPWIND = 2.0, 4.0


class _Spreading(NamedTuple):
    """How the price spreads out during a contract's life."""

    profile: VarianceProfile
    log_growth: Floats  # This is ln(forward/spot) at even times from today to expiry.
    follows_forward: bool
    quiet_vol_share: float
    """With a volatile variance most paths are far quieter than the mean, and leave the payoff's kinks sharp.
    This is their volatility as a share of the mean one."""


def layout_for(
    contract: Contract, model: Model, market: Market, zoom: float = 1.0, spot_range: tuple[float, float] | None = None
) -> MeshLayout:
    """A `zoom` below 1 gathers the nodes more tightly at today's spot and variance.

    With a `spot_range`, which holds today's spot, the mesh serves every spot in it.
    """
    expiry, profile = contract.expiry, variance_profile(model, contract.expiry)
    total_vol, log_growth = profile.total_vol, log_carry(market, np.linspace(0.0, expiry, 9))[1]
    has_walls = not contract.barrier_walls == contract.touch_walls == UNBOUNDED
    is_american = any(right.last > right.first for right in contract.rights)
    has_events = is_american or contract.barrier is not None

    # A drift away from where exercise pays pins the exercise boundary near the strike, where fixed nodes suit it.
    boundary_is_pinned = is_american and contract.leg.sign * log_growth[-1] < 0.0
    drift_dominates = np.abs(log_growth).max() > _DRIFT_TO_FOLLOW * total_vol and not boundary_is_pinned
    follows_forward = bool(not has_walls and (drift_dominates or not has_events))
    quiet_vol_share = max(
        1.0 / (1.0 + 0.5 * profile.vol_spread * math.sqrt(profile.memory) / profile.own_total_vol), 0.01
    )
    spreading = _Spreading(profile, log_growth, follows_forward, quiet_vol_share)

    coordinate, knots = _spot_axis(contract, model, market, spreading, zoom, spot_range)
    variance_width, top_variance, variance_cells = _variance_axis(contract, spreading)
    all_steps = _STEPS_WITH_WALLS if has_walls else _STEPS_WITH_EVENTS if has_events else _STEPS_FOR_EUROPEAN
    steps = np.ceil(all_steps * np.sqrt(np.diff(contract.dates(market, profile.ends)) / expiry) - 0.5).clip(1)

    usual_variance = max(min(profile.own_total_vol**2 / expiry, profile.lowest_variance), 0.0)
    if boundary_is_pinned and abs(log_growth[-1]) > _DRIFT_TO_UPWIND * quiet_vol_share * total_vol:
        usual_variance = 0.0  # On quiet paths the kink never smooths, and only one-sided differences converge steadily.
    unit = MeshSize(_spot_cells(coordinate, knots), variance_cells, steps.astype(np.intp))
    variance = profile.vol0**2
    return MeshLayout(
        coordinate, knots, follows_forward, variance, variance, variance_width, top_variance, usual_variance, zoom, unit
    )


def with_exercise_level(layout: MeshLayout, level: float, total_vol: float) -> MeshLayout:
    """For reading values close to today's exercise level, which is in the units of the nodes.

    There the error comes from the cells beside the level, and from the splitting in the last few steps.
    """
    shift, centres, widths, weights = dataclasses.astuple(layout.coordinate)
    coordinate = SpotCoordinate(
        shift,
        np.append(centres, math.log(level + shift)),
        np.append(widths, _LEVEL_WIDTH * total_vol),
        np.append(weights, _LEVEL_WEIGHT),
    )
    unit = layout.unit._replace(spot_cells=_spot_cells(coordinate, layout.knots))
    return dataclasses.replace(layout, coordinate=coordinate, unit=unit, tapers_to_today=True)


def for_many_europeans(layout: MeshLayout) -> MeshLayout:
    """The worst of many strikes decides when they stop. With this layout they do so about as early as one would."""
    spot_cells, variance_cells, steps = layout.unit
    more_cells, more_steps = np.round(_MORE_SPOT_CELLS * spot_cells), np.round(_MORE_STEPS * steps)
    unit = MeshSize(more_cells.astype(np.intp), variance_cells, more_steps.astype(np.intp))
    width = _WIDER_AT_ZERO * layout.variance_width
    return dataclasses.replace(layout, unit=unit, variance_width=width, zoom=_WIDER_AT_TODAY * layout.zoom)


def _spot_cells(coordinate: SpotCoordinate, knots: Floats) -> Indices:
    fewest = _FEWEST_CELLS_BETWEEN_WALLS if knots.size > 2 else _FEWEST_SPOT_CELLS
    return np.ceil(_SPOT_CELL_DENSITY * np.diff(coordinate.at(knots))).clip(fewest).astype(np.intp)


def _variance_axis(contract: Contract, spreading: _Spreading) -> tuple[float, float, int]:
    """The width of the cluster of nodes at 0, the top variance, and the cells of the coarsest mesh."""
    profile = spreading.profile
    variance = profile.vol0**2
    width = _VARIANCE_WIDTH * spreading.quiet_vol_share * profile.own_total_vol**2 / contract.expiry
    if variance > 1e-3 * width:  # A low variance today must be resolved too, unless it is as good as 0.
        width = min(width, 2.0 * variance)
    top = profile.top_vol(math.sqrt(width)) ** 2
    cells = min(max(_VARIANCE_CELL_DENSITY * math.asinh(top / width), _FEWEST_VARIANCE_CELLS), _MOST_VARIANCE_CELLS)
    cells *= 1.0 + _MORE_CELLS_FOR_CORRELATION * max(period.rho**4 for period in profile.periods)
    cells *= _MORE_CELLS_FOR_BARRIER if contract.barrier or contract.touch else 1.0
    return width, top, round(cells)


def _spot_axis(
    contract: Contract,
    model: Model,
    market: Market,
    spreading: _Spreading,
    zoom: float,
    spot_range: tuple[float, float] | None,
) -> tuple[SpotCoordinate, Floats]:
    """A coordinate that gathers nodes at the spot, the strikes and the barriers; and the spots that must be nodes."""
    profile, log_growth, follows_forward, quiet_vol_share = spreading
    drift = np.abs(log_growth).max()
    total_vol = max(profile.total_vol, 0.0 if follows_forward else 0.02 * drift)  # Fixed nodes need some width.
    tails = _REACH_FOR_TAILS * profile.vol_spread * math.sqrt(profile.memory)
    reach = max(_REACH_IN_TOTAL_VOLS * total_vol + 0.5 * total_vol**2 + tails, profile.least_reach, _SHORTEST_REACH)
    reach = min(reach, _LONGEST_REACH)

    dividends = sum(cash for _, cash in market.dividends_until(contract.expiry))
    # The price never falls below the least escrow, so distances are measured from there.
    floor, falls = _escrow_range(contract, market, follows_forward) if market.is_escrowed else (0.0, dividends)
    shift, frame = falls - floor, math.exp(log_growth[-1] if follows_forward else 0.0)
    spot, (first, last) = market.spot * frame, (end * frame for end in spot_range or (market.spot, market.spot))
    growth = np.ones(1) if follows_forward else np.exp(log_growth)
    lowest, highest = float(((first - floor) * growth).min()), float(((last - floor) * growth).max())

    def relevant(levels: set[float]) -> list[float]:
        bottom = max(lowest * math.exp(-_RELEVANT_REACHES * reach) - falls, 0.0)
        top = highest * math.exp(_RELEVANT_REACHES * reach)
        return sorted(level for level in levels if bottom < level - floor < top)

    # Kinks are smoothed over these distances: until the first date, and until expiry.
    first_total_vol = variance_profile(model, contract.dates(market)[1]).total_vol
    early_smoothing, smoothing = max(first_total_vol, 0.1 * total_vol) * quiet_vol_share, total_vol * quiet_vol_share
    if not follows_forward:  # Against a drift, the value changes within a thin layer.
        smoothing *= max(1.0 / (1.0 + 0.5 * abs(log_growth[-1]) / total_vol), 0.05)

    # Each cluster has a level, a width and a weight, which fades with its distance from the spot.
    walls = relevant({*contract.barrier_walls, *contract.touch_walls})
    strikes, barriers = _kinks(contract, market, walls)
    clusters = [(spot, _SPOT_WIDTH * zoom * early_smoothing, 1.0)]
    for levels, width in ((relevant(strikes), _STRIKE_WIDTH), (relevant(barriers), _BARRIER_WIDTH)):
        for level in levels:
            distance = math.log((level + shift) / (min(max(level, first), last) + shift)) / (3.0 * total_vol + drift)
            clusters.append((level, width * smoothing, 1.0 / (1.0 + distance**2) / math.sqrt(len(levels))))
    places, widths, weights = np.array(clusters).T.copy()
    weights = weights / math.sqrt(2.0 * weights.sum())
    if first < last:  # One more cluster spreads nodes over the range, and takes none from the others.
        middle = math.sqrt((first + shift) * (last + shift))
        width = max(math.log((last + shift) / middle), widths[0])
        places, widths, weights = np.c_[[places, widths, weights], [middle - shift, width, _RANGE_WEIGHT]]
    if market.is_escrowed:  # Only a part of the price diffuses.
        widths = widths * market.risky_spot * frame / (spot + shift)
    coordinate = SpotCoordinate(shift, np.log(places + shift), widths, weights)

    bottom = min(lowest, places.min() - floor) * math.exp(-reach) - falls * math.exp(np.ptp(log_growth))
    bottom, top = floor + max(bottom, 0.0), floor + max(highest, places.max() - floor) * math.exp(reach)
    if not (contract.start or dividends or contract.knocks_in):  # Nothing beyond a wall matters.
        bottom, top = (wall if wall in walls else end for wall, end in zip(contract.walls, (bottom, top), strict=True))
    return coordinate, np.array([bottom, *(wall for wall in walls if bottom < wall < top), top])


def _escrow_range(contract: Contract, market: Market, follows_forward: bool) -> tuple[float, float]:
    """The least escrow until expiry, and how far the greatest lies above it, in the units of the nodes."""
    times = np.append(contract.dates(market), np.linspace(0.0, contract.expiry, 9))
    escrows = escrow_at_expiry(market, times, contract.expiry) if follows_forward else market.escrow(times)
    return float(escrows.min()), float(np.ptp(escrows))


def _kinks(contract: Contract, market: Market, walls: list[float]) -> tuple[set[float], set[float]]:
    """The strikes and the barriers. A dividend at expiry puts a second kink above each, by its amount."""
    strikes = {leg.strike for leg in contract.payoff.legs} | {right.strike for right in contract.rights}
    barriers = {*walls, *((contract.barrier.lower, contract.barrier.upper) if contract.barrier else ())}
    dividends = market.dividends_until(contract.expiry)
    if at_expiry := sum(cash for time, cash in dividends if time >= contract.expiry - NOW):
        strikes |= {level + at_expiry for level in strikes | (barriers - set(UNBOUNDED))}
    return strikes, barriers
