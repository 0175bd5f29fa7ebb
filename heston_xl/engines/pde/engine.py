"""The grid as an engine."""

from collections.abc import Collection, Hashable, Mapping, Sequence

from heston_xl.engines.base import Engine, Pricer
from heston_xl.engines.pde.contract import has_contract
from heston_xl.engines.pde.families import family_key
from heston_xl.engines.pde.family_pricer import family_pricers
from heston_xl.engines.pde.pricer import GridPricer
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.products.claim import Claim


class _GridEngine(Engine):
    method, description, typical_seconds, bump_cost = "pde", "The extrapolated grid", 0.03, 0.3
    runs_batches_in_threads = True

    def declines(self, scenario: Scenario) -> str | None:
        if scenario.model.diffusion is None:
            return "needs a model with one square-root variance and no jumps"
        if reason := scenario.dividend_conflict:
            return reason
        return None if has_contract(scenario.claim) else "prices only options, barriers and touches"

    def prepare(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Sequence[Pricer]:
        return [GridPricer(scenario, statistics, settings) for scenario in scenarios]

    def family_of(self, scenario: Scenario, settings: PricingSettings) -> Hashable:
        return None if any(settings.grid_sizes) else family_key(scenario)

    def prepare_family(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Mapping[Claim, Pricer]:
        return family_pricers(scenarios, statistics, settings)


GRID: Engine = _GridEngine()
