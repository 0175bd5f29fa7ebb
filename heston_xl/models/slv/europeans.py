"""European options on a surface of local volatility, with their derivatives and their error."""

import enum
import functools
from collections.abc import Iterable, Iterator

import numpy as np

from heston_xl.models.own_europeans import EuropeanRows
from heston_xl.models.slv.dupire import DupireState, StrikeReader, extrapolated, knot_weights, step_lengths, strike_mesh
from heston_xl.models.slv.surface import LocalVolSurface, VolSlice
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

FITTING_FINENESSES = (1, 2)
_FINENESSES = (*FITTING_FINENESSES, 4)
_SHARE_LEFT = 0.5  # Of the change between two extrapolations. If they converge at third order, a seventh is left.
_CORRECTION_SHARE = 0.01  # Two extrapolations can agree by chance, so a share of the last correction counts too.
_ROUNDING = 1e-15
_NEGLIGIBLE_PRICE = 1e-8


class Slopes(enum.Enum):
    """The derivatives that follow those by the forward."""

    NONE = enum.auto()
    GREEKS = enum.auto()  # These are by time passing, and by a shift of every knot's volatility.
    KNOTS = enum.auto()  # These are by a later expiry, and by each knot's volatility.


def surface_options(
    surface: LocalVolSurface, years: Floats, log_strikes: Floats, digital: bool = False, slopes: Slopes = Slopes.NONE
) -> EuropeanRows:
    """The rows of `EuropeanRows`, which end with the `slopes`."""
    by_forward, few_slopes = 1 if slopes is Slopes.NONE else 3, Slopes.NONE if slopes is Slopes.KNOTS else slopes
    coarse, middle, fine = (
        _on_mesh(surface, years, log_strikes, digital, fineness, few_slopes, by_forward) for fineness in _FINENESSES
    )
    rows = extrapolated(middle, fine)
    error = _SHARE_LEFT * np.abs(rows[0] - extrapolated(coarse[0], middle[0]))
    error += _CORRECTION_SHARE * np.abs(rows[0] - fine[0]) + _ROUNDING
    rows[0] = np.maximum(rows[0], 0.0)
    if slopes is Slopes.KNOTS:
        rows = np.vstack([rows, knot_slopes(surface, years, log_strikes, digital)])
    return EuropeanRows(rows, error)


def coarse_prices(surface: LocalVolSurface, years: Floats, log_strikes: Floats) -> Floats:
    """From the two coarser meshes, as a fit finds them."""
    on_each = (_on_mesh(surface, years, log_strikes, False, n, Slopes.NONE, 1)[0] for n in FITTING_FINENESSES)
    return extrapolated(*on_each)


def knot_slopes(surface: LocalVolSurface, years: Floats, log_strikes: Floats, digital: bool = False) -> Floats:
    """The rows of `Slopes.KNOTS`. There are many, so they come from the two coarser meshes."""
    return extrapolated(
        *(_on_mesh(surface, years, log_strikes, digital, n, Slopes.KNOTS, 0) for n in FITTING_FINENESSES)
    )


@functools.lru_cache(maxsize=1024)
def log_moments(surface: LocalVolSurface, years: float) -> Floats:
    """The first four moments of ln(price/forward)."""
    return extrapolated(*(_state_at(surface, years, fineness).log_moments() for fineness in _FINENESSES[1:]))


@functools.lru_cache(maxsize=64)
def likely_range(surface: LocalVolSurface, years: float) -> tuple[float, float]:
    """The values of ln(price/forward) beyond which options are worth next to nothing."""
    time_values, logs = _state_at(surface, years, 1).time_values, strike_mesh(1).log_strikes
    reached = np.flatnonzero(time_values >= _NEGLIGIBLE_PRICE * time_values.max())
    return float(logs[reached[0] - 1]), float(logs[reached[-1] + 1])


@functools.lru_cache(maxsize=1024)
def money_deviation(surface: LocalVolSurface, years: float) -> float:
    """About σ√T of the option at the money."""
    time_values = _state_at(surface, years, 1).time_values
    return float(np.sqrt(2.0 * np.pi) * time_values[time_values.size // 2])


def _on_mesh(
    surface: LocalVolSurface,
    years: Floats,
    log_strikes: Floats,
    digital: bool,
    fineness: int,
    slopes: Slopes,
    by_forward: int,
) -> Floats:
    """So many of the value and its two derivatives by the forward, and then the `slopes`."""
    count = {Slopes.NONE: 0, Slopes.GREEKS: 2, Slopes.KNOTS: 1 + surface.vols.size}[slopes]
    rows, terms = np.zeros((by_forward + count, years.size)), np.unique(years).tolist()
    order = int(digital)  # A digital is the slope of a vanilla in its strike.
    for term, state in zip(terms, _states_at(surface, terms, fineness, slopes), strict=True):
        checkpoint()
        places = np.flatnonzero(years == term)
        reader = StrikeReader.at(log_strikes[places], fineness, order + max(by_forward, 1))
        found = [reader.prices(state.time_values, order + n) for n in range(by_forward)]
        if by_forward > 1:
            (value, slope, curvature), strikes = found, np.exp(log_strikes[places])
            found[1] = (0.0 if digital else value) - strikes * slope
            found[2] = strikes * (strikes * curvature + (2.0 * slope if digital else 0.0))
        every = np.array([*found, *reader.slopes(state.tangents, order)])
        rows[: len(every), places] = every * (np.where(log_strikes[places] < 0.0, 1.0, -1.0) if digital else 1.0)
    return rows


def _state_at(surface: LocalVolSurface, years: float, fineness: int) -> DupireState:
    return next(_states_at(surface, [years], fineness, Slopes.NONE))


def _states_at(
    surface: LocalVolSurface, terms: Iterable[float], fineness: int, slopes: Slopes
) -> Iterator[DupireState]:
    """For rising terms. Each branches off at the start of its slice, so that it depends on none of the others."""
    kept = {} if slopes is Slopes.KNOTS else _slice_ends(surface, fineness, slopes)
    done, state = 0, DupireState.today(fineness, {Slopes.NONE: 0, Slopes.GREEKS: 2, Slopes.KNOTS: 1}[slopes])
    starts = [0.0, *surface.expiries.tolist()]
    for term in terms:
        last = surface.slice_at(term)
        for place in range(done, last):
            state = kept.get(place) or _advanced(state, surface.slices[place], starts[place], starts[place + 1], slopes)
            if slopes is not Slopes.KNOTS:
                kept[place] = state
        done = last
        yield _advanced(state, surface.slices[last], starts[last], term, slopes)


@functools.lru_cache(maxsize=48)
def _slice_ends(surface: LocalVolSurface, fineness: int, slopes: Slopes) -> dict[int, DupireState]:
    """The states that have been reached so far, by the place of the slice that they end."""
    return {}


def _advanced(state: DupireState, vol_slice: VolSlice, start: float, end: float, slopes: Slopes) -> DupireState:
    weights, vols = knot_weights(vol_slice.knots, state.fineness), np.array(vol_slice.vols)
    log_vols, moves = weights @ np.log(vols), None
    if slopes is Slopes.GREEKS:
        moves = weights @ (1.0 / vols[:, None])
    elif slopes is Slopes.KNOTS:
        state, moves = state.with_more_directions(vols.size), weights / vols
    state = state.advanced(log_vols, step_lengths(start, end, vol_slice.expiry, state.fineness), moves)
    # Time that passes comes out of the first slice, and a later expiry adds to the last.
    if slopes is Slopes.KNOTS or (slopes is Slopes.GREEKS and start == 0.0):
        state.tangents[:, 0] = state.rates(log_vols)
    return state
