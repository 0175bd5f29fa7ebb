"""A surface of local volatility. Any positive one is free of arbitrage."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from heston_xl.errors import InputError, refusal, show
from heston_xl.numerics.arrays import Floats

LEAST_LOCAL_VOL, LARGEST_LOCAL_VOL = 1e-5, 100.0
MOST_EXPIRIES, MOST_KNOTS = 500, 200
_FARTHEST_KNOT = 20.0
_SAME_TIME = 1e-9  # This is in years. A stored date is rounded by less.


class VolSlice(NamedTuple):
    """The local volatility from the expiry before until this one, in years. `knots` are values of ln(price/forward)."""

    expiry: float
    knots: tuple[float, ...]
    vols: tuple[float, ...]

    def at(self, log_moneyness: Floats) -> Floats:
        return np.asarray(np.exp(_spline(self.knots, np.log(self.vols)[:, None], log_moneyness)[:, 0]))


def spline_weights(knots: tuple[float, ...], points: Floats) -> Floats:
    """The weight of each knot, in a column, at each point."""
    return _spline(knots, np.eye(len(knots)), points)


def _spline(knots: tuple[float, ...], values: Floats, points: Floats) -> Floats:
    """Through each column of `values`, with a row for each point. It is cubic, and flat from its end knots on."""
    if len(knots) == 1:
        return np.repeat(values, points.size, axis=0)
    places = np.array(knots)
    left = np.searchsorted(places, points).clip(1, places.size - 1) - 1
    widths = np.diff(places)[left, None]
    after = ((points - places[left])[:, None] / widths).clip(0.0, 1.0)
    before, curvatures = 1.0 - after, _curvatures(knots) @ values
    bends = before * after * ((1.0 + before) * curvatures[left] + (1.0 + after) * curvatures[left + 1])
    return np.asarray(before * values[left] + after * values[left + 1] - widths**2 / 6.0 * bends)


@functools.lru_cache(maxsize=2 * MOST_EXPIRIES)
def _curvatures(knots: tuple[float, ...]) -> Floats:
    """The spline's second derivative at each knot, in a row, per unit of each knot's value."""
    widths = np.diff(knots)
    system = np.diag(2.0 * (np.append(widths, 0.0) + np.append(0.0, widths))) + np.diag(widths, 1) + np.diag(widths, -1)
    slopes = np.diff(np.eye(len(knots)), axis=0) / widths[:, None]
    return np.asarray(np.linalg.solve(system, 6.0 * np.diff(slopes, axis=0, prepend=0.0, append=0.0)))


@dataclass(frozen=True, repr=False)
class LocalVolSurface:
    """Local volatility by time and by ln(price/forward). A fit with `model="slv"` makes one.

    slices: for each expiry in turn, its years, its knots, and the volatility at each knot (0.2 is 20%).

    A slice holds from the expiry before until its own, and the last holds for ever. The logarithm of its volatility is
    a cubic spline through the knots, and is flat beyond them.
    """

    slices: tuple[VolSlice, ...]

    def __init__(self, slices: Iterable[tuple[float, Sequence[float] | Floats, Sequence[float] | Floats]]) -> None:
        checked = tuple(map(_checked_slice, slices))
        if not 0 < len(checked) <= MOST_EXPIRIES:
            raise refusal("the number of the surface's expiries", len(checked), f"lie between 1 and {MOST_EXPIRIES}")
        for earlier, later in itertools.pairwise((0.0, *(each.expiry for each in checked))):
            if not earlier < later < math.inf:
                raise refusal("an expiry of the surface, in years,", later, f"be later than {show(earlier)}")
        object.__setattr__(self, "slices", checked)

    def __repr__(self) -> str:
        return f"<LocalVolSurface of {len(self.slices)} expiries, to {self.slices[-1].expiry:.3g} years>"

    def __hash__(self) -> int:
        return self._hash

    @functools.cached_property
    def _hash(self) -> int:
        return hash(self.slices)

    @functools.cached_property
    def expiries(self) -> Floats:
        return np.array([each.expiry for each in self.slices])

    @functools.cached_property
    def vols(self) -> Floats:
        """Those of all the knots, one slice after another."""
        return np.concatenate([each.vols for each in self.slices])

    def slice_at(self, years: float) -> int:
        """The place of the slice that holds just before a time."""
        return min(int(np.searchsorted(self.expiries, years - _SAME_TIME)), len(self.slices) - 1)

    def ends(self, horizon: float) -> Floats:
        """Of the slices until a time, at which the last is cut off."""
        return np.append(self.expiries[: self.slice_at(horizon)], horizon)

    def local_vols(self, years: float, log_moneyness: Floats) -> Floats:
        return self.slices[self.slice_at(years)].at(log_moneyness)

    def with_vols(self, vols: Floats) -> Self:
        parts = np.split(vols, np.cumsum([len(each.knots) for each in self.slices])[:-1])
        return type(self)((each.expiry, each.knots, part) for each, part in zip(self.slices, parts, strict=True))

    def aged(self, years: float) -> Self:
        """The expiries are dates, which come nearer. Once all have passed, the last slice is given a further year."""
        left = [each._replace(expiry=each.expiry - years) for each in self.slices if each.expiry - years > _SAME_TIME]
        return type(self)(left or [self.slices[-1]._replace(expiry=1.0)])


def _checked_slice(given: tuple[float, Sequence[float] | Floats, Sequence[float] | Floats]) -> VolSlice:
    try:
        expiry, knots, vols = given
        found = VolSlice(float(expiry), tuple(map(float, knots)), tuple(map(float, vols)))
    except (TypeError, ValueError):
        raise refusal("a slice of the surface", given, "be its years, its knots and their volatilities") from None
    where = f"the surface at {found.expiry:.4g} years"
    if not 0 < len(found.knots) == len(found.vols) <= MOST_KNOTS:
        raise InputError(
            f"{where} has {len(found.knots)} knots and {len(found.vols)} volatilities, but must have as many of each, "
            f"from 1 to {MOST_KNOTS}."
        )
    for lower, knot in itertools.pairwise((-_FARTHEST_KNOT, *found.knots)):
        if not lower < knot < _FARTHEST_KNOT:
            raise refusal(f"{where}: a log moneyness", knot, f"lie between {show(lower)} and {show(_FARTHEST_KNOT)}")
    for vol in found.vols:
        if not LEAST_LOCAL_VOL <= vol <= LARGEST_LOCAL_VOL:
            rule = f"lie between {show(LEAST_LOCAL_VOL)} and {show(LARGEST_LOCAL_VOL)}"
            raise refusal(f"{where}: a local volatility", vol, rule)
    return found
