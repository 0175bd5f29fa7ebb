"""A named method as an engine. Its `error` holds only a simulation's standard error, so `pricing` checks it too."""

import dataclasses
import functools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from heston_xl.argument_names import names
from heston_xl.engines.base import Engine, Pricer, Valuation
from heston_xl.engines.bumps import Bumps, repricings
from heston_xl.engines.classic.base import Declined
from heston_xl.engines.classic.registry import METHODS, NamedMethod
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.progress import checkpoint

_FINE_BUMP, _COARSE_BUMP = 2e-3, 2e-2


def applies(method: NamedMethod, scenario: Scenario) -> bool:
    family = method.family
    return not scenario.claim.quanto and family.models.include(scenario.model) and family.claims.include(scenario)


def answer(method: NamedMethod, scenario: Scenario, settings: PricingSettings) -> Valuation:
    """For a claim that has not expired. It raises `Declined`, and never returns a value that is not a number."""
    if reason := NamedEngine(method).declines(scenario):
        raise Declined(reason)
    checkpoint()
    try:
        with np.errstate(all="ignore"):
            found = method.price(scenario, settings)
    except (ArithmeticError, np.linalg.LinAlgError):
        found = Valuation.of(math.nan)
    if not math.isfinite(found.value):
        raise Declined("overflows or breaks down on these inputs")
    return found


@dataclass(frozen=True)
class _NamedPricer(Pricer):
    """Its sizes come from the settings or from rules of thumb, and are never refined."""

    method: NamedMethod
    base: Scenario
    statistics: Collection[str]
    settings: PricingSettings

    def valuation(self) -> Valuation:
        """A Greek is NaN if the method declines one of its shifts."""
        found = answer(self.method, self.base, self.settings)

        @functools.cache
        def revalue(scenario: Scenario) -> float:
            try:
                return found.value if scenario == self.base else self.revalue(scenario)
            except Declined:
                return math.nan

        def greeks(size: float) -> dict[str, float]:
            return Bumps(self.base, size, self.settings.factor).greeks(revalue, self.statistics)

        if not self.method.family.smooth:
            return dataclasses.replace(found, numbers={**found.numbers, **greeks(_COARSE_BUMP)})
        fine, wide = greeks(_FINE_BUMP), greeks(2.0 * _FINE_BUMP)
        extrapolated = {name: fine[name] + (fine[name] - wide[name]) / 3.0 for name in fine.keys() & wide.keys()}
        return dataclasses.replace(found, numbers={**found.numbers, **extrapolated})

    def revalue(self, scenario: Scenario) -> float:
        return answer(self.method, scenario, self.settings).value


class NamedEngine(Engine):
    typical_seconds = 0.001

    def __init__(self, named: NamedMethod) -> None:
        self.named, self.method, self.description = named, named.name, named.paper

    @classmethod
    @functools.cache
    def called(cls, name: str) -> Self:
        return cls(METHODS[name])

    def declines(self, scenario: Scenario) -> str | None:
        if applies(self.named, scenario):
            return None
        if scenario.claim.quanto:
            return "does not apply to a quanto. Use method=auto"
        family, others = self.named.family, [other.name for other in METHODS.values() if applies(other, scenario)]
        limit = family.claims.words if family.models.include(scenario.model) else family.models.words
        some = ", ".join(["auto", *others[:3]])
        return f"applies only to {limit}. Here you can use {some}; {names().compare} lists them all"

    def prepare(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Sequence[Pricer]:
        settings = dataclasses.replace(settings, repeats=1 + repricings(statistics))
        return [_NamedPricer(self.named, scenario, statistics, settings) for scenario in scenarios]
