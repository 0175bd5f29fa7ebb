"""Any engine as one for quantos. It is given the claim within, the model with its drifts and the paying currency."""

import dataclasses
import functools
import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

from heston_xl.engines.base import Engine, ExpectedFlows, Pricer, Stencil, Valuation, ValueChange
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.errors import refusal, show
from heston_xl.models.base import Model
from heston_xl.models.diffusion import QuantoDrift
from heston_xl.models.quanto import quanto_drift
from heston_xl.products.claim import Claim

_ROUNDING = 1e-9
_FORMULA_SECONDS = 1e-3  # Heston's own formula counts as free, but a quanto's is not.
_NO_VALUE = (
    "the quanto's formula is not accurate here, as can happen to a long trade if rho × vol_of_vol is above kappa. Try "
    "method=pde, and look at its error."
)


def converted(scenario: Scenario) -> Scenario:
    """A quanto's scenario as an engine takes it. Any other is left alone, and a sum of cash needs no model."""
    claim, model, market = scenario
    if (terms := claim.quanto) is None:
        return scenario
    if not claim.unconverted.is_sure_cash:
        model = _with_drift(model, QuantoDrift(terms.vol * terms.correlation, terms.vol * terms.variance_correlation))
    return Scenario(claim.unconverted, model, terms.paying_market(market))


@functools.lru_cache(maxsize=256)
def _with_drift(model: Model, drift: QuantoDrift) -> Model:
    return model.as_quanto(drift)


def require_possible_correlations(scenario: Scenario) -> None:
    """The price, its variance and the exchange rate must have a correlation matrix, in each period until the expiry."""
    if (terms := scenario.claim.quanto) is None:
        return
    claim, model, _ = converted(scenario)
    if model.diffusion is None or claim.is_sure_cash:
        return
    for *_, sigma, rho in model.diffusion.variance.pieces(claim.window.expiry):
        centre, room = rho * terms.correlation, math.sqrt((1.0 - rho * rho) * (1.0 - terms.correlation**2))
        if sigma and abs(terms.variance_correlation - centre) > room + _ROUNDING:
            raise refusal(
                "quanto_variance_correlation",
                terms.variance_correlation,
                f"lie between {centre - room:.6g} and {centre + room:.6g} beside a quanto_correlation of "
                f"{show(terms.correlation)} and the model's rho of {rho:.6g}, or the three cannot all hold",
                f"If the exchange rate is tied to the variance only through the price, it is {centre + 0.0:.6g}.",
            )


@dataclass(frozen=True)
class _QuantoPricer(Pricer):
    """Converts each scenario before the engine's own pricer sees it."""

    pricer: Pricer

    @property
    def bump(self) -> float:  # type: ignore[override]
        return self.pricer.bump

    def valuation(self) -> Valuation:
        found = self.pricer.valuation()
        if math.isnan(found.numbers["value"]):
            return dataclasses.replace(found, reasons={"value": _NO_VALUE, **found.reasons})
        return found

    def revalue(self, scenario: Scenario) -> float:
        return self.pricer.revalue(converted(scenario))

    def differences(self, stencils: Sequence[Stencil]) -> list[ValueChange]:
        return self.pricer.differences([[(converted(each), weight) for each, weight in own] for own in stencils])

    def changes(self, scenarios: Sequence[Scenario]) -> list[ValueChange | None]:
        return self.pricer.changes([*map(converted, scenarios)])

    def expected_flows(self, value: float) -> ExpectedFlows | None:
        return self.pricer.expected_flows(value)


class _QuantoEngine(Engine):
    def __init__(self, engine: Engine) -> None:
        self._engine, self.method, self.description = engine, engine.method, engine.description
        self.typical_seconds, self.bump_cost = engine.typical_seconds or _FORMULA_SECONDS, engine.bump_cost
        self.runs_batches_in_threads = engine.runs_batches_in_threads

    def declines(self, scenario: Scenario) -> str | None:
        _, model, market = within = converted(scenario)
        # A dividend that is taken off the spot misses a drift that depends on the path, so the forward has no formula.
        has_no_forward = any(quanto_drift(model)) and within.has_cash_dividends and not market.is_escrowed
        if has_no_forward and self.method == "exact":
            return "takes a quanto's cash dividends only if they are escrowed"
        return self._engine.declines(within)

    def batch_of(self, claim: Claim) -> Hashable:
        """The claims of a batch must share a model and a market once they are converted."""
        return claim.quanto, claim.unconverted.is_sure_cash, self._engine.batch_of(claim.unconverted)

    def prepare(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Sequence[Pricer]:
        """An implied volatility is left to the caller, since an engine's own would be on the wrong forward."""
        wanted = {*statistics} - {"implied_vol"}
        return [*map(_QuantoPricer, self._engine.prepare([*map(converted, scenarios)], wanted, settings))]

    def family_of(self, scenario: Scenario, settings: PricingSettings) -> Hashable:
        family = self._engine.family_of(converted(scenario), settings)
        return None if family is None else (scenario.claim.quanto, scenario.claim.unconverted.is_sure_cash, family)

    def prepare_family(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Mapping[Claim, Pricer]:
        found = self._engine.prepare_family([*map(converted, scenarios)], {*statistics} - {"implied_vol"}, settings)
        return {claim: _QuantoPricer(found[claim.unconverted]) for claim, *_ in scenarios if claim.unconverted in found}


@functools.cache
def for_quantos(engine: Engine) -> Engine:
    """The same object each time, since claims are grouped by their engine."""
    return _QuantoEngine(engine)
