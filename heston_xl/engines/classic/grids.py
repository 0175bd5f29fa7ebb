"""The named steps in time for the pricing equation U' = (A₀ + A₁ + A₂)U, as in 't Hout and Foulon (2010) state them.

The operators are the default grid's, as sparse matrices. The nodes follow the forward and values are in today's
money, so the operators never change. Steps are even, and nothing is extrapolated: each scheme shows its own order.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from heston_xl.engines.base import Valuation
from heston_xl.engines.classic.base import Declined, interpolated
from heston_xl.engines.classic.expansions import coefficients
from heston_xl.engines.pde.contract import contract_of, log_carry
from heston_xl.engines.pde.events import pay_dividend, payoff_values, take_larger
from heston_xl.engines.pde.operators import CURVATURE, DIRECT, MIXED, SLOPE, spot_weights, variance_weights
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.market.dates import NOW
from heston_xl.models.heston import Heston
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

_SPOTS, _VARIANCES, _STEPS = 56, 20, 48
_MOST_EXPLICIT_STEPS = 50_000  # unless the user sets them
_MOST_NODES = 500_000


def _band(weights: Floats) -> Any:
    """From rows of lower, own and upper weights. An end's missing neighbour is the second node in."""
    size = weights.shape[1]
    columns = np.arange(size) + np.array([[-1], [0], [1]])
    columns[0, 0], columns[2, -1] = 2, size - 3
    matrix = sparse.csr_array((weights.ravel(), (np.tile(np.arange(size), 3), columns.ravel())))
    matrix.eliminate_zeros()
    return matrix


class Operator:
    """A₀ (`mixed`), A₁ and A₂ (`direct`) and their sum, on values with a row per spot, flattened."""

    def __init__(self, spots: Floats, variances: Floats, model: Heston) -> None:
        by_spot, by_variance = spot_weights(spots, (False, False), 0.0), variance_weights(variances, model)
        kron = functools.partial(sparse.kron, format="csr")
        self.mixed = kron(_band(by_spot[SLOPE : SLOPE + 3]), _band(by_variance[MIXED : MIXED + 3]))
        self.direct = (
            kron(_band(by_spot[CURVATURE : CURVATURE + 3]), sparse.diags_array(variances)),
            kron(sparse.eye_array(spots.size), _band(by_variance[DIRECT : DIRECT + 3])),
        )
        self.whole = self.mixed + self.direct[0] + self.direct[1]
        self._factors: dict[tuple[int, float], Any] = {}

    def solve(self, part: Any, weight: float, right: Floats) -> Floats:
        """(I - weight·part)⁻¹ right"""
        if (key := (id(part), weight)) not in self._factors:
            checkpoint()
            self._factors[key] = splu((sparse.eye_array(right.size) - weight * part).tocsc())
        return np.asarray(self._factors[key].solve(right))

    def sweep(self, weight: float, right: Floats) -> Floats:
        return self.solve(self.direct[1], weight, self.solve(self.direct[0], weight, right))


TimeScheme = Callable[[Operator, float, Floats], Floats]
"""scheme(A, h, e) is the change over a step h, where e is the explicit change h·A·U."""


def explicit(_: Operator, h: float, change: Floats) -> Floats:
    return change


def implicit(a: Operator, h: float, change: Floats) -> Floats:
    return a.solve(a.whole, h, change)


def crank_nicolson(a: Operator, h: float, change: Floats) -> Floats:
    return a.solve(a.whole, 0.5 * h, change)


def douglas(a: Operator, h: float, change: Floats) -> Floats:
    return a.sweep(0.5 * h, change)


def craig_sneyd(a: Operator, h: float, change: Floats) -> Floats:
    return a.sweep(0.5 * h, change + 0.5 * h * (a.mixed @ a.sweep(0.5 * h, change)))


def modified_craig_sneyd(a: Operator, h: float, change: Floats) -> Floats:
    first = a.sweep(h / 3.0, change)
    return a.sweep(h / 3.0, change + h / 3.0 * (a.mixed @ first) + h / 6.0 * (a.whole @ first))


def hundsdorfer_verwer(a: Operator, h: float, change: Floats) -> Floats:
    weight = (0.5 + math.sqrt(3.0) / 6.0) * h
    first = a.sweep(weight, change)
    return first + a.sweep(weight, change + 0.5 * h * (a.whole @ first) - first)


def _mesh(scenario: Scenario, forward: float, settings: PricingSettings) -> tuple[Floats, Floats]:
    """Prices at expiry, and variances. A concentrated mesh gathers them at the strike and at 0, as sinh does."""
    claim, model, market = scenario
    assert isinstance(model, Heston)
    expiry = claim.window.expiry
    variance, _, _, b0 = coefficients(model, expiry)
    if not variance > 1e-12:
        raise Declined("needs a price that can move, but the model has no volatility")
    memory = min(expiry, 1.0 / max(model.kappa, 1e-9))
    top = (1.25 * max(model.vol0, model.vol_long) + 1.5 * model.vol_of_vol * math.sqrt(memory)) ** 2
    reach = min(3.5 * math.sqrt(variance + math.sqrt(2.0 * b0)), 12.0)
    levels = np.log([forward, *(claim.strikes or (forward,))])
    uniform = settings.mesh == "uniform"
    along = np.linspace(0.0, 1.0, settings.spot_points or _SPOTS * (1 + uniform))
    across = np.linspace(0.0, 1.0, settings.variance_points or _VARIANCES * (1 + uniform))
    if uniform:
        return along * np.exp(levels.max() + reach), across * top
    paid = sum(cash for _, cash in market.dividends_until(expiry)) / market.spot
    centre, width = levels[1:].mean(), 0.5 * math.sqrt(variance) + 0.5 * np.ptp(levels[1:])
    low, high = np.arcsinh((np.array((levels.min() - reach - paid, levels.max() + reach)) - centre) / width)
    least = 0.4 * variance / expiry
    return np.exp(centre + width * np.sinh(low + along * (high - low))), least * np.sinh(
        across * math.asinh(top / least)
    )


def _step_count(scheme: TimeScheme, operator: Operator, expiry: float, settings: PricingSettings) -> int:
    if scheme is not explicit:
        return settings.steps or _STEPS * (2 if scheme is implicit else 1)
    stable = max(math.ceil(0.5 * expiry * abs(operator.whole).sum(axis=1).max()), _STEPS)  # by Gershgorin's circles
    if stable > (settings.steps or _MOST_EXPLICIT_STEPS):
        raise Declined(f"is stable on this mesh only with {stable:,} steps or more")
    return settings.steps or stable


def by_grid(scheme: TimeScheme, scenario: Scenario, settings: PricingSettings) -> Valuation:
    """Early exercise is by the splitting of Ikonen and Toivanen (2004)."""
    claim, model, market = scenario
    assert isinstance(model, Heston)
    contract = contract_of(claim)
    expiry, dates = contract.expiry, contract.dates(market)
    [final_discount], [final_growth] = np.exp(log_carry(market, np.array([expiry])))
    forward = market.spot * final_growth
    spots, variances = _mesh(scenario, forward, settings)
    if (nodes := spots.size * variances.size) > _MOST_NODES:
        raise Declined(f"takes at most {_MOST_NODES:,} nodes, but this mesh has {nodes:,}")
    operator = Operator(spots, variances, model)
    steps = _step_count(scheme, operator, expiry, settings)
    settings.check_time((steps + dates.size) * (1e-5 + nodes * (1e-8 if scheme is explicit else 2e-7)))

    def payoffs(strike: float, times: Floats) -> Floats:
        discounts, growth = np.exp(log_carry(market, times))[:, :, None]
        return np.asarray(
            discounts * contract.leg.quantity * contract.leg.sign * (spots * growth / final_growth - strike)
        )

    values = np.repeat(final_discount * payoff_values(contract.payoff, spots), variances.size, axis=1)
    flat = values.reshape(-1)
    for earlier, later in zip(dates[-2::-1], dates[:0:-1], strict=True):
        now, strike = np.array([later]), contract.strike_during(earlier, later)
        if later < expiry and (dated := contract.strike_during(later, later)) is not None:
            take_larger(values, spots, payoffs(dated, now)[0])
        if cash := sum(cash for time, cash in market.dividends if abs(time - later) <= NOW):
            pay_dividend(values, spots, cash * final_growth / math.exp(market.log_growth(now)[0]))
            if strike is not None:
                take_larger(values, spots, payoffs(strike, now)[0])
        count = math.ceil(steps * (later - earlier) / expiry - 1e-9)
        h = round((later - earlier) / count, 14)  # Equal periods then share their factors.
        # Two implicit half steps damp the payoff's kink (Rannacher 1984).
        damped = scheme not in (explicit, implicit) and later == expiry
        plan = [(_damping, 0.5 * h)] * (2 * damped) + [(scheme, h)] * (count - damped)
        multipliers, times = np.zeros_like(flat), np.maximum(later - np.cumsum([length for _, length in plan]), 0.0)
        floors = None if strike is None else payoffs(strike, times)
        for n, (change, length) in enumerate(plan):
            checkpoint()
            flat += change(operator, length, length * (operator.whole @ flat + multipliers))
            if floors is not None:
                free = flat - length * multipliers
                np.maximum(free.reshape(values.shape), floors[n, :, None], out=values)
                multipliers = (flat - free) / length

    value = float(interpolated(variances, interpolated(spots, values, forward), model.vol0**2))
    if (strike := contract.strike_during(0.0, 0.0)) is not None:
        value = max(value, contract.leg.quantity * contract.leg.sign * (market.spot - strike))
    return Valuation.of(
        value, f"{spots.size} by {variances.size} nodes, {settings.mesh or 'concentrated'}; {steps:,} steps"
    )


def _damping(a: Operator, h: float, change: Floats) -> Floats:
    return a.sweep(h, change)
