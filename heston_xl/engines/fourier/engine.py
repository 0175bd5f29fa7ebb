"""European payoffs by the exact Fourier method. Their legs are priced together, on arrays."""

import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from heston_xl.engines.base import Engine, Pricer, Valuation, ValueChange
from heston_xl.engines.european import payoff_value
from heston_xl.engines.european_legs import EuropeanLegs, leg_seconds, leg_statistics, linear_statistics
from heston_xl.engines.fourier.work import exact_seconds
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.engines.statistics import PER_OPTION
from heston_xl.products.claim import Claim
from heston_xl.products.payoff import Payoff
from heston_xl.progress import checkpoint


def _payoff(claim: Claim) -> Payoff:
    payoff = claim.european_payoff
    assert payoff is not None, "The engine declines any other claim."
    return payoff


def european_value(scenario: Scenario) -> float:
    """The exact value of a European payoff. Options leave aside any cash dividends that are not escrowed."""
    claim, model, market = scenario
    return payoff_value(model, _payoff(claim), claim.window.expiry, market)


@dataclass(frozen=True)
class _FourierPricer(Pricer):
    base: Scenario
    found: Valuation

    def valuation(self) -> Valuation:
        return self.found

    def revalue(self, scenario: Scenario) -> float:
        return european_value(scenario)

    def changes(self, scenarios: Sequence[Scenario]) -> list[ValueChange | None]:
        """A scenario's error is taken to be that of its own value."""
        own = european_value(self.base)

        def change(scenario: Scenario) -> ValueChange | None:
            claim, model, _ = scenario
            if claim.window.expiry and FOURIER.declines(scenario):
                return None
            checkpoint()
            amount, seconds = european_value(scenario) - own, exact_seconds(model, 1, len(_payoff(claim).legs), False)
            return ValueChange(amount, 2.0 * self.found.error if amount else 0.0, seconds)

        return [change(scenario) for scenario in scenarios]


def _allows_dividends(scenario: Scenario) -> bool:
    """A bond or a forward depends on the dividends only through the forward, unless they take the whole of that."""
    claim, _, market = scenario
    if market.is_escrowed or not scenario.has_cash_dividends:
        return True
    return not _payoff(claim).legs and market.forward(claim.window.expiry) > 0.0


class _FourierEngine(Engine):
    method, description, typical_seconds = "exact", "The exact formula", 0.0

    def declines(self, scenario: Scenario) -> str | None:
        if scenario.claim.european_payoff is None or not _allows_dividends(scenario):
            return "prices only European payoffs, and takes cash dividends only if they are escrowed"
        return None if scenario.model.has_european_formula() else "needs a model with a European formula"

    def batch_of(self, claim: Claim) -> Hashable:
        return None

    def prepare(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Sequence[Pricer]:
        _, model, market = scenarios[0]
        payoffs = [(_payoff(claim), claim.window.expiry) for claim, _, _ in scenarios]
        totals = {name: np.zeros(len(payoffs)) for name in {"value", "error", *statistics} - PER_OPTION.keys()}
        vols: dict[int, float] = {}
        seconds = 0.0
        for digital in (False, True):
            legs = EuropeanLegs.of(
                (index, *leg, years)
                for index, (payoff, years) in enumerate(payoffs)
                for leg in (payoff.digitals if digital else payoff.vanillas)
            )
            if legs.owners.size:
                found = leg_statistics(model, legs, market, statistics, settings, digital)
                legs.add_to(totals, found)
                seconds += leg_seconds(model, legs, statistics) / len(payoffs)
                vols |= zip(legs.owners.tolist(), found.get("implied_vol", ()), strict=False)
        pricers = []
        for index, (payoff, years) in enumerate(payoffs):
            checkpoint()
            is_linear = payoff.cash or payoff.units
            linear = linear_statistics(model, payoff, years, market, statistics, settings.factor) if is_linear else {}
            numbers = {name: float(column[index]) + linear.get(name, 0.0) for name, column in totals.items()}
            if "implied_vol" in statistics:
                numbers["implied_vol"] = float(vols[index]) if payoff.single_option else math.nan
            valuation = Valuation(numbers, allowed_error=numbers["error"], seconds=seconds)
            pricers.append(_FourierPricer(scenarios[index], valuation))
        return pricers


FOURIER: Engine = _FourierEngine()
