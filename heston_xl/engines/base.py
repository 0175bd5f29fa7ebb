"""The one interface of every engine, and what an engine answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.errors import InputError
from heston_xl.numerics.arrays import Floats
from heston_xl.products.claim import Claim


@dataclass(frozen=True)
class Valuation:
    """The statistics of one trade. Values are present values, in the currency of the strike.

    numbers: each statistic by its name. `valuation["delta"]` reads one, and raises with the reason if it is missing.
    reasons: why each other statistic that was asked for cannot be given.
    remark: anything else to know, such as a tolerance that was missed.
    """

    numbers: Mapping[str, float]
    reasons: Mapping[str, str] = field(default_factory=dict)
    remark: str = ""
    allowed_error: float = field(default=math.inf, repr=False)
    seconds: float = field(default=0.0, repr=False, compare=False)  # This is the work counted against max_seconds.

    @classmethod
    def of(cls, value: float, remark: str = "", error: float = 0.0) -> Self:
        return cls({"value": value, "error": error}, remark=remark)

    def __contains__(self, statistic: str) -> bool:
        return statistic in self.numbers

    def __getitem__(self, statistic: str) -> float:
        if statistic not in self.numbers:
            raise InputError(self.reasons.get(statistic, f"{statistic} was not among the statistics asked for."))
        return self.numbers[statistic]

    @property
    def value(self) -> float:
        return self["value"]

    @property
    def error(self) -> float:
        """The estimated size of the value's numerical error."""
        return self["error"]


Stencil = Sequence[tuple[Scenario, float]]
"""Scenarios with weights that add up to 0. The weighted sum of their values is a difference, such as a derivative."""


class ValueChange(NamedTuple):
    """For one unit, with its estimated numerical error. `seconds` is the work counted against max_seconds."""

    amount: float
    error: float = 0.0
    seconds: float = 0.0


class ExpectedFlows(NamedTuple):
    """At each of some times: the present value of what is paid then, and the chance that it is the last payment.

    life: the expected years until the claim ends, which is before that payment if it is delayed.
    """

    times: Floats
    present_values: Floats
    ends: Floats
    life: float


class Pricer(ABC):
    """One claim in one engine, with its mesh, its paths and its exercise policy fixed."""

    bump: float = 1e-3
    """The relative size of a bump that suits `differences`."""

    @abstractmethod
    def valuation(self) -> Valuation:
        """For one unit. It has the value and its error, and a number or a reason for each Greek that was asked for."""

    @abstractmethod
    def revalue(self, scenario: Scenario) -> float:
        """The value in a shift of its own scenario. Nothing is adapted again, so differences are free of noise."""

    def differences(self, stencils: Sequence[Stencil]) -> list[ValueChange]:
        """The weighted sum of each. Its scenarios are small shifts of the model, the rates or the spot."""
        return [ValueChange(sum(weight * self.revalue(each) for each, weight in stencil)) for stencil in stencils]

    def changes(self, scenarios: Sequence[Scenario]) -> list[ValueChange | None]:
        """The value in each scenario less that in its own, with both on the same mesh or the same paths.

        The scenarios may be far from its own: any spot, model and curves, a later date, and any claim that its engine
        takes. It gives None for one that it cannot value about as well as a new pricer would.
        """
        return [None] * len(scenarios)

    def expected_flows(self, value: float) -> ExpectedFlows | None:
        """Their present values add up to `value`, which any engine may have found. None if it cannot tell them."""
        return None


class Engine(ABC):
    """A numerical method. It prices whatever it does not decline."""

    method: str
    """The value of the setting `method` that chooses it."""
    description: str
    typical_seconds: float
    """Of one claim at the default tolerance."""
    bump_cost: float = 1.0
    """The share of that time which each repricing for a Greek adds."""
    runs_batches_in_threads: bool = False

    @abstractmethod
    def declines(self, scenario: Scenario) -> str | None:
        """Why it cannot price this, in words that follow the method's name; None if it can."""

    @abstractmethod
    def prepare(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Sequence[Pricer]:
        """A pricer for each claim of a batch, in one model and market. The other claims change none of its numbers."""

    def batch_of(self, claim: Claim) -> Hashable:
        """Claims with the same answer are prepared together, so that they can share work."""
        return claim

    def family_of(self, scenario: Scenario, settings: PricingSettings) -> Hashable:
        """Claims with the same answer, unless it is None, can be priced by one piece of work whatever their number.

        Unlike a batch, a family is never split to fit the time, and its claims' numbers depend on one another within
        their errors.
        """
        return None

    def prepare_family(
        self, scenarios: Sequence[Scenario], statistics: Collection[str], settings: PricingSettings
    ) -> Mapping[Claim, Pricer]:
        """Pricers for those claims that the shared work serves. The others are left to `prepare`.

        The work must be spent from a `TimeBudget`, and is not in the seconds of the valuations.
        """
        return {}
