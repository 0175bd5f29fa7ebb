"""Heston with piecewise-constant parameters (Mikhailov and Nögel 2003), solved from expiry back to today.

A period that ends on the value D₀ adds to the solution of `square_root`, with ξ = σ²D₀H/2:

    to D:  D₀G/(1 - ξ)          to I:  -(2/σ²) ln(1 - ξ)
"""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from heston_xl.errors import InputError, refusal
from heston_xl.models.affine import Affine, Factor
from heston_xl.models.base import GREEK_PARAMETERS, Model, Parameter, Record, record_values
from heston_xl.models.diffusion import QuantoDrift
from heston_xl.models.heston import Heston
from heston_xl.models.kernel import BLOCK, D_PARAMETERS, D_YEARS, LOG_MOMENT, NODE, load, store
from heston_xl.models.quanto import QuantoHeston
from heston_xl.models.riccati import log_remainder
from heston_xl.models.square_root import RiccatiSolution, chain_rule, clear, or_infinite, solve
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import complex_log, reciprocal, scaled
from heston_xl.numerics.jit import inlined

MOST_PERIODS = 200
_MOST_FITTED_PERIODS = 8
_PER_PERIOD = GREEK_PARAMETERS[1:]
_HEAD, _FIELDS = 3, 5  # The kernel is given the period count, `_ageing` and vol0; then until and four values each.


class _Carried(NamedTuple):
    slope: complex
    area: complex
    gain: complex  # 1/(1 - ξ)
    remainder: complex
    exploded: bool


@inlined
def _carry(w: complex, at: RiccatiSolution, end: complex, sigma: float) -> _Carried:
    x = scaled(-0.5 * sigma * sigma, end * at.spread)
    gain, remainder = reciprocal(1.0 + x), log_remainder(x, complex_log(1.0 + x))
    area = at.area + end * at.spread * (1.0 - x * remainder)
    exploded = at.exploded | ((w.imag == 0.0) & (x.real <= -1.0))
    return _Carried(at.slope + end * at.carry * gain, area, gain, remainder, exploded)


@inlined
def _period(values: Floats, period: int, years: float) -> tuple[float, float, float, float, float]:
    """Its length before the expiry, vol_long, kappa, the vol of vol and rho."""
    at = _HEAD + _FIELDS * period
    begins = max(values[at - _FIELDS], 0.0) if period else 0.0
    return min(values[at], years) - begins, values[at + 1], values[at + 2], values[at + 3], values[at + 4]


def _kernel(values: Floats, years: float, block: Floats, with_gradient: int) -> None:
    count, ageing, vol0 = int(values[0]), values[1], values[2]
    clear(block)
    # Backwards. D waits in the row D_YEARS, and each period keeps its end value in its first gradient row.
    for period in range(count - 1, -1, -1):
        length, vol_long, kappa, sigma, rho = _period(values, period, years)
        if length > 0.0:
            for node in range(BLOCK):
                w, end = load(block, NODE, node), load(block, D_YEARS, node)
                back = _carry(w, solve(w, length, kappa, sigma, rho), end, sigma)
                total = load(block, LOG_MOMENT, node) + scaled(kappa * vol_long * vol_long, back.area)
                store(block, LOG_MOMENT, node, or_infinite(total, back.exploded))
                store(block, D_YEARS, node, back.slope)
                store(block, D_PARAMETERS + 1 + 4 * period, node, end)
    for node in range(BLOCK):
        slope = load(block, D_YEARS, node)
        store(block, LOG_MOMENT, node, load(block, LOG_MOMENT, node) + scaled(vol0 * vol0, slope))
        store(block, D_PARAMETERS, node, scaled(2.0 * vol0, slope))
    if not with_gradient:
        return

    # Forwards, carrying dL/dD at each period's start in a spare row.
    weights, first = D_PARAMETERS + 1 + 4 * count, True
    for node in range(BLOCK):
        store(block, weights, node, complex(vol0 * vol0, 0.0))
    for period in range(count):
        length, vol_long, kappa, sigma, rho = _period(values, period, years)
        row, drift = D_PARAMETERS + 1 + 4 * period, kappa * vol_long * vol_long
        if length <= 0.0:
            for place in range(2 * BLOCK * row, 2 * BLOCK * (row + 4)):
                block[place] = 0.0
            continue
        timed = first or not ageing  # Passing time shortens the first period; a later expiry lengthens the last.
        for node in range(BLOCK):
            w, end, weight = load(block, NODE, node), load(block, row, node), load(block, weights, node)
            at = solve(w, length, kappa, sigma, rho)
            back = _carry(w, at, end, sigma)
            by_carry = weight * end * back.gain
            pushed = by_carry * end * at.carry * back.gain
            by_spread = scaled(0.5 * sigma * sigma, pushed) + scaled(drift, end * back.gain)
            by_b = weight * at.slope_by_b + scaled(drift, at.area_by_b)
            by_b -= at.spread * (by_carry * at.carry + scaled(0.5, by_spread * at.spread))
            by_d = weight * at.slope_by_d + scaled(drift, at.area_by_d)
            by_d += by_carry * at.carry_by_d + by_spread * at.spread_by_d
            by_kappa, by_sigma, by_rho = chain_rule(w, by_b, by_d * at.inverse_d, kappa, sigma, rho)
            direct = at.spread * (pushed + scaled(drift, end * end * at.spread) * (back.gain - back.remainder))
            onward = (weight * at.carry * back.gain + scaled(drift, at.spread)) * back.gain
            riccati = end * (scaled(0.5 * sigma * sigma, end) - kappa + scaled(rho * sigma, w)) - scaled(
                0.5, w * (1.0 - w)
            )
            by_years = onward * riccati + scaled(drift, end)
            store(block, D_YEARS, node, by_years if timed else load(block, D_YEARS, node))
            store(block, row, node, scaled(2.0 * kappa * vol_long, back.area))
            store(block, row + 1, node, by_kappa + scaled(vol_long * vol_long, back.area))
            store(block, row + 2, node, by_sigma + scaled(sigma, direct))
            store(block, row + 3, node, by_rho)
            store(block, weights, node, onward)
        first = False


@functools.cache
def _parameters(count: int) -> tuple[Parameter, ...]:
    later = Heston.parameters[1:]
    return (Heston.parameters[0], *(dataclasses.replace(each, row=row) for row in range(count) for each in later))


@dataclass(frozen=True)
class PiecewiseHeston(Model):
    """Heston's parameters, period by period.

    vol0: the volatility at the value date.
    until: when each period ends, in years from the value date. One that has ended is skipped, and the
        last never ends.
    vol_long, kappa, vol_of_vol, rho: a value for each period, or one for all.
    """

    vol0: float
    until: Sequence[float]
    vol_long: Sequence[float]
    kappa: Sequence[float]
    vol_of_vol: Sequence[float]
    rho: Sequence[float]

    name = "piecewise"
    columns = (*GREEK_PARAMETERS, "until")
    log_moment_kernel = _kernel
    has_feller_condition = True
    has_periods = True
    _ageing = False

    if TYPE_CHECKING:  # It takes more than the tuples that it keeps.

        def __init__(
            self,
            vol0: float,
            until: ArrayLike,
            vol_long: ArrayLike,
            kappa: ArrayLike,
            vol_of_vol: ArrayLike,
            rho: ArrayLike,
        ) -> None: ...

    def __post_init__(self) -> None:
        count = np.size(self.until)
        if not 1 <= count <= MOST_PERIODS:
            raise InputError(f"until has {count} periods, but must have from 1 to {MOST_PERIODS}.")
        for name, size in (("vol0", 1), ("until", count), *((name, count) for name in _PER_PERIOD)):
            try:
                values = np.broadcast_to(np.asarray(getattr(self, name), float), size).tolist()
            except (TypeError, ValueError):
                raise refusal(name, getattr(self, name), f"be a number{f', or {size} of them' * (size > 1)}") from None
            object.__setattr__(self, name, values[0] if name == "vol0" else tuple(values))
        for row, (earlier, later) in enumerate(pairwise((-math.inf, *self.until)), 1):
            if not later > earlier:
                raise InputError(f"until must rise from row to row, but does not in row {row}.")
        for parameter, value in zip(self.parameters, self.values.tolist(), strict=True):
            parameter.check(value, f"period {parameter.row + 1}: ")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return _parameters(len(self.until))

    def _table(self) -> Floats:
        return np.array([(*self.until[:-1], math.inf), self.vol_long, self.kappa, self.vol_of_vol, self.rho]).T

    @property
    def values(self) -> Floats:
        return np.append(self.vol0, self._table()[:, 1:])

    def with_values(self, values: Floats) -> Self:
        columns: dict[str, Any] = dict(
            zip(_PER_PERIOD, values[1:].reshape(-1, len(_PER_PERIOD)).T.tolist(), strict=True)
        )
        return dataclasses.replace(self, vol0=float(values[0]), **columns)

    def records(self) -> list[Record]:
        ends = [{"until": until} if until < math.inf else {} for until in self.until]
        return [{**record, **end} for record, end in zip(super().records(), ends, strict=True)]

    @classmethod
    def from_records(cls, records: Sequence[Record]) -> Self:
        filled = [*records[:-1], {"until": math.inf, **records[-1]}]
        vol0, *first = record_values(cls, filled[0], ("vol0", "until", *_PER_PERIOD))
        later = []
        for row, record in enumerate(filled[1:], 2):
            if record.get("vol0", 0.0) not in (0.0, vol0):
                raise refusal(f"period {row}: vol0", record["vol0"], "be blank: only the first row has one")
            later.append(record_values(cls, {**record, "vol0": 0.0}, ("until", *_PER_PERIOD)))
        return cls(vol0, *zip(first, *later, strict=True))

    @classmethod
    def starts(cls, heston: Floats, expiries: Floats) -> Iterator[Self]:
        """Heston itself, with a period for each expiry; of many, those nearest to an even spread in √T."""
        if expiries.size > _MOST_FITTED_PERIODS:
            wanted = np.linspace(expiries[0] ** 0.5, expiries[-1] ** 0.5, _MOST_FITTED_PERIODS)
            expiries = np.unique(expiries[np.abs(expiries[:, None] ** 0.5 - wanted).argmin(axis=0)])
        yield cls(heston[0], expiries.tolist(), *heston[1:].tolist())

    @functools.cached_property
    def kernel_input(self) -> Floats:
        return np.append((len(self.until), self._ageing, self.vol0), self._table())

    @property
    def affine(self) -> Affine:
        until, vol_long, kappa, sigma, rho = self._table().T
        return Affine((Factor(self.vol0**2, np.column_stack([until, kappa, vol_long**2, sigma, rho])[until > 0.0]),))

    def as_quanto(self, drift: QuantoDrift) -> Model:
        return QuantoHeston.of(self, drift)

    def for_theta(self) -> "PiecewiseHeston":
        return _AgeingPiecewiseHeston(self.vol0, self.until, self.vol_long, self.kappa, self.vol_of_vol, self.rho)

    def aged(self, years: float) -> Self:
        return dataclasses.replace(self, until=[until - years for until in self.until])


class _AgeingPiecewiseHeston(PiecewiseHeston):
    _ageing = True
