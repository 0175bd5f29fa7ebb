"""The formulas for path-dependent claims, each registered for its kind of claim, and the engine that runs them."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from heston_xl.engines.base import Engine, Pricer, Valuation, ValueChange
from heston_xl.engines.bumps import Bumps, repricings
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.engines.transforms.averages import forward_start, geometric_asian
from heston_xl.engines.transforms.variance import variance_claim
from heston_xl.market.market import Market
from heston_xl.models.affine import Affine
from heston_xl.products.asian import AsianClaim
from heston_xl.products.claim import Claim
from heston_xl.products.forward_start import ForwardStartClaim
from heston_xl.products.variance import VarianceClaim, VariancePayoff
from heston_xl.progress import checkpoint

_BUMP = 1e-3
_DEFAULT_TOLERANCE = 1e-9
_VALUE_SECONDS, _PIECE_SECONDS = 1e-3, 2e-6  # The second is for each fixing or stair.
_FEWEST_STAIRS, _MOST_STAIRS = 32, 2048  # A continuous average is resolved by a staircase of weights.


class _Transform(NamedTuple):
    """With jumps, the integrands of averages and of options on variance are too rough to trust."""

    applies: Callable[[Any, bool], bool]  # It is given the claim, and whether the model has jumps.
    undiscounted: Callable[[Any, Affine, Market, int], tuple[float, float]]  # It gives the value and its error.
    needs_stairs: Callable[[Any], bool] = lambda _: False


def _variance_applies(claim: VarianceClaim, has_jumps: bool) -> bool:
    uncapped, continuous = claim.cap == math.inf, not claim.window.fixings
    if claim.pays is VariancePayoff.VARIANCE_SWAP:
        return uncapped or (continuous and not has_jumps)
    return uncapped and continuous and (not has_jumps or claim.pays is VariancePayoff.VOLATILITY_SWAP)


_TRANSFORMS: dict[type[Claim], _Transform] = {
    ForwardStartClaim: _Transform(lambda *_: True, lambda claim, model, market, _: forward_start(claim, model, market)),
    AsianClaim: _Transform(
        lambda claim, has_jumps: claim.geometric and not has_jumps,
        geometric_asian,
        lambda claim: not claim.window.fixings,
    ),
    VarianceClaim: _Transform(_variance_applies, lambda claim, model, market, _: variance_claim(claim, model, market)),
}
"""By the exact type, because a subclass may pay something else."""


def transform_value(scenario: Scenario, stairs: int = _FEWEST_STAIRS) -> tuple[float, float]:
    """The present value and its error, for a scenario that the engine does not decline."""
    claim, model, market = scenario
    assert model.affine
    checkpoint()
    value, error = _TRANSFORMS[type(claim)].undiscounted(claim, model.affine, market, stairs)
    discount = float(market.discounts(np.array([claim.window.expiry]))[0])
    return discount * value, discount * error


class _TransformPricer(Pricer):
    def __init__(self, base: Scenario, statistics: Collection[str], settings: PricingSettings) -> None:
        self._statistics, self._settings, self._bumps = statistics, settings, Bumps(base, _BUMP, settings.factor)
        self._allowed_error = (settings.tolerance or _DEFAULT_TOLERANCE) * base.claim.scale(base.market.spot)
        self._stairs = _FEWEST_STAIRS
        self._value, self._error = transform_value(base)
        can_refine = _TRANSFORMS[type(base.claim)].needs_stairs(base.claim)
        while can_refine and self._error > self._allowed_error and self._stairs < _MOST_STAIRS:
            self._stairs *= 4
            self._value, self._error = transform_value(base, self._stairs)
        pieces = 7 * self._stairs if can_refine else base.claim.window.fixings or 0  # Three staircases make a value.
        self._seconds = (1 + repricings(statistics)) * max(_VALUE_SECONDS, _PIECE_SECONDS * pieces)

    def valuation(self) -> Valuation:
        numbers = {"value": self._value, "error": self._error} | self._bumps.greeks(self.revalue, self._statistics)
        reasons = self._bumps.impossible(self._statistics)
        return Valuation(numbers, reasons, allowed_error=self._allowed_error, seconds=self._seconds)

    def revalue(self, scenario: Scenario) -> float:
        return transform_value(scenario, self._stairs)[0]

    def changes(self, scenarios: Sequence[Scenario]) -> list[ValueChange | None]:
        return [self._change(scenario) for scenario in scenarios]

    def _change(self, scenario: Scenario) -> ValueChange | None:
        """A formula has no noise to cancel, so the scenario is refined as far as it needs."""
        if TRANSFORMS.declines(scenario):
            return None
        other = _TransformPricer(scenario, (), self._settings)
        amount = other._value - self._value
        return ValueChange(amount, self._error + other._error if amount else 0.0, other._seconds)


class _TransformEngine(Engine):
    method, description, typical_seconds = "exact", "The exact formula", _VALUE_SECONDS

    def declines(self, scenario: Scenario) -> str | None:
        transform, affine = _TRANSFORMS.get(type(scenario.claim)), scenario.model.affine
        if affine is None or scenario.has_cash_dividends or scenario.market.is_escrowed:
            return "needs square-root variances, and no cash dividends"
        return None if transform and transform.applies(scenario.claim, affine.jumps.rate > 0.0) else "has no formula"

    def prepare(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Sequence[Pricer]:
        return [_TransformPricer(scenario, statistics, settings) for scenario in scenarios]


TRANSFORMS: Engine = _TransformEngine()
