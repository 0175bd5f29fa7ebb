"""Claims that differ only in their strikes, and the two ways in which one solve gives the numbers of them all."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence

import numpy as np

from heston_xl.engines.european_legs import EuropeanLegs, leg_values
from heston_xl.engines.pde.adjoint import state_prices
from heston_xl.engines.pde.contract import Contract, contract_of
from heston_xl.engines.pde.events import option_sums, payoff_values
from heston_xl.engines.pde.exercise import gathered_at_level
from heston_xl.engines.pde.layout import for_many_europeans, layout_for
from heston_xl.engines.pde.periods import variance_profile
from heston_xl.engines.pde.reading import ORDERS, READINGS, read_all
from heston_xl.engines.pde.refinement import MeshSequence
from heston_xl.engines.pde.routes import has_exact_european
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings, TimeBudget
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.products.payoff import CALL, Leg, Payoff

_FARTHEST_RATIO = 20.0  # A strike that is further from the spot would stretch the mesh of all the others.
_NEIGHBOUR_GAP = 0.04  # This is in standard deviations.
_CLUSTER_GAP, _MOST_GAPS = 0.3, 10  # Europeans' nodes gather at strikes so many standard deviations apart.
_PAYOFF_SECONDS = 1e-5


def family_key(scenario: Scenario) -> Hashable:
    """The contract that is left when the strike is taken out, or None if no solve is shared."""
    contract, (_, model, market) = contract_of(scenario.claim), scenario
    legs = contract.payoff.legs
    if contract.barrier or contract.touch or model.leverage or market.is_escrowed or not (legs and contract.expiry):
        return None
    if not all(market.spot / _FARTHEST_RATIO < leg.strike < market.spot * _FARTHEST_RATIO for leg in legs):
        return None
    if not contract.rights:
        return Contract(contract.expiry, Payoff())
    has_one_strike = contract.payoff.single_option and all(right.strike == legs[0].strike for right in contract.rights)
    # A cash dividend does not scale with the strike. Without one the European is exact too.
    return contract.with_strike(1.0) if has_one_strike and has_exact_european(contract, scenario) else None


class StrikeFamily(ABC):
    """Arrays have an entry per claim. A shift of the `leader`'s scenario stands for the same shift of every claim's."""

    meshes: MeshSequence

    def __init__(self, scenarios: Sequence[Scenario], budget: TimeBudget) -> None:
        self.scenarios, self.budget = scenarios, budget
        self.contracts = [contract_of(scenario.claim) for scenario in scenarios]
        self._lowest_strikes = [min(leg.strike for leg in contract.payoff.legs) for contract in self.contracts]
        lowest = int(np.argmin(self._lowest_strikes))
        self.leader, self._leading_strike = scenarios[lowest], self.contracts[lowest].leg.strike
        self._total_vol = variance_profile(self.leader.model, self.contracts[0].expiry).total_vol
        self._nearby = np.exp(_NEIGHBOUR_GAP * self._total_vol * np.array([[0.0], [-1.0], [1.0]]))
        self._sequences: dict[Hashable, MeshSequence] = {}

    @abstractmethod
    def numbers(self, scenario: Scenario, reading: str, fineness: int) -> Floats:
        """One of the `READINGS` on one mesh. Any solve that it takes is spent from the budget.

        The first row is for the claims themselves, and two more for slightly lower and higher strikes. An error can
        vanish by chance at one strike, above all near the exercise level, so a claim is judged by all three.
        """

    def values(self, fineness: int) -> Floats:
        return self.numbers(self.leader, "value", fineness)

    def exercised(self, fineness: int) -> Mask:
        """Whether exercise pays today, in the same rows."""
        return np.zeros((len(self._nearby), len(self.contracts)), bool)

    def least_values(self) -> Floats:
        return np.array([0.0 if each.never_negative else -math.inf for each in self.contracts])

    @abstractmethod
    def _solved_for(self, contract: Contract) -> Contract:
        """The contract that is solved in the place of the leader's."""

    def _moved(self, scenario: Scenario) -> tuple[MeshSequence, float]:
        """The meshes for a shift of the leader's scenario, and what that adds to the strikes."""
        if scenario is self.leader:
            return self.meshes, 0.0
        contract = contract_of(scenario.claim)
        if (problem := (self._solved_for(contract), scenario.model, scenario.market)) not in self._sequences:
            is_same = problem == (self.meshes.contract, self.meshes.model, self.meshes.market)
            self._sequences[problem] = self.meshes if is_same else self.meshes.for_problem(*problem)
        return self._sequences[problem], contract.leg.strike - self._leading_strike


class ScaledFamily(StrikeFamily):
    """Calls or puts with early exercise. With the strike c times as high, the value is c times that at the spot over c.

    So one solution for one strike holds them all, at a range of spots (Merton 1973).
    """

    def __init__(self, scenarios: Sequence[Scenario], settings: PricingSettings, budget: TimeBudget) -> None:
        super().__init__(scenarios, budget)
        _, model, market = self.leader
        self._strikes = np.array([contract.leg.strike for contract in self.contracts])
        self._strike = float(np.clip(market.spot, self._strikes.min(), self._strikes.max()))
        ratios = self._strikes / self._strike
        spot_range = market.spot / float(ratios.max()), market.spot / float(ratios.min())
        contract = self._solved_for(self.contracts[0])
        layout = layout_for(contract, model, market, spot_range=spot_range)
        plain = MeshSequence(contract, model, market, layout, settings)
        self.meshes = gathered_at_level(plain, spot_range, budget)
        self._readings: dict[tuple[MeshSequence, float, int], tuple[Floats, Mask]] = {}

    def numbers(self, scenario: Scenario, reading: str, fineness: int) -> Floats:
        return np.asarray(self._read(*self._moved(scenario), fineness)[0][READINGS.index(reading)])

    def exercised(self, fineness: int) -> Mask:
        return self._read(self.meshes, 0.0, fineness)[1]

    def least_values(self) -> Floats:
        """The European's. It is NaN where that has no accurate formula."""
        (_, model, market), expiry = self.leader, self.meshes.contract.expiry
        legs = EuropeanLegs.of((n, *contract.leg, expiry) for n, contract in enumerate(self.contracts))
        return np.fmax(legs.quantities * leg_values(model, legs, market, self.meshes.settings), 0.0)

    def _solved_for(self, contract: Contract) -> Contract:
        return contract.with_strike(self._strike)

    def _read(self, meshes: MeshSequence, shift: float, fineness: int) -> tuple[Floats, Mask]:
        if (key := (meshes, shift, fineness)) not in self._readings:
            self._readings[key] = self._read_all(*key)
        return self._readings[key]

    def _read_all(self, meshes: MeshSequence, shift: float, fineness: int) -> tuple[Floats, Mask]:
        self.budget.spend(0.0 if shift else meshes.seconds(fineness))  # Other strikes need no other solve.
        ratios = self._nearby * (self._strikes + shift) / self._strike
        numbers, exercised = read_all(meshes.solution(fineness), meshes.market.spot / ratios.ravel(), meshes.vol0)
        powers = 1.0 - np.array(ORDERS)[:, :1, None]
        return numbers.reshape(-1, *ratios.shape) * ratios**powers, exercised.reshape(ratios.shape)


class ForwardFamily(StrikeFamily):
    """European payoffs of one expiry. One transposed solve gives the price today of each node at expiry."""

    def __init__(self, scenarios: Sequence[Scenario], settings: PricingSettings, budget: TimeBudget) -> None:
        super().__init__(scenarios, budget)
        _, model, market = self.leader
        expiry, gap = self.contracts[0].expiry, _CLUSTER_GAP * self._total_vol
        forward = market.at_expiry(expiry).forward
        logs = np.log([leg.strike / forward for contract in self.contracts for leg in contract.payoff.legs])
        low, high = np.clip([logs.min(), logs.max()], -_MOST_GAPS * gap, _MOST_GAPS * gap)
        strikes = forward * np.exp(np.linspace(low, high, 1 + math.ceil((high - low) / gap)))
        self._clusters = Payoff(tuple(Leg(1.0, CALL, strike) for strike in strikes.tolist()))
        contract = self._solved_for(self.contracts[0])
        layout = for_many_europeans(layout_for(contract, model, market))
        self.meshes = MeshSequence(contract, model, market, layout, settings)
        payoffs = dict(enumerate(each.payoff for each in self.contracts))
        self._vanillas = EuropeanLegs.of((n, *leg, expiry) for n, payoff in payoffs.items() for leg in payoff.vanillas)
        self._rests = {
            n: dataclasses.replace(payoff, vanillas=())
            for n, payoff in payoffs.items()
            if payoff.digitals or payoff.cash or payoff.units
        }
        self._numbers: dict[tuple[MeshSequence, float, str, int], Floats] = {}

    def numbers(self, scenario: Scenario, reading: str, fineness: int) -> Floats:
        if (key := (*self._moved(scenario), reading, fineness)) not in self._numbers:
            self._numbers[key] = self._solve(*key)
        return self._numbers[key]

    def _solved_for(self, contract: Contract) -> Contract:
        return Contract(contract.expiry, self._clusters)

    def _solve(self, meshes: MeshSequence, shift: float, reading: str, fineness: int) -> Floats:
        self.budget.spend(meshes.seconds(fineness) + _PAYOFF_SECONDS * len(self.contracts))
        timeline = meshes.timeline(fineness)
        prices, spots, legs = state_prices(timeline, meshes, reading), timeline.final_spots(), self._vanillas
        numbers = np.zeros((len(self._nearby), len(self.contracts)))
        for row, [factor] in zip(numbers, self._nearby.tolist(), strict=True):
            sums = option_sums(prices, spots, legs.signs, (legs.strikes + shift) * factor)
            row += np.bincount(legs.owners, legs.quantities * sums, row.size)
            for n, payoff in self._rests.items():
                moved = payoff.with_strikes_shifted(shift + (factor - 1.0) * self._lowest_strikes[n])
                row[n] += prices @ payoff_values(moved, spots)[:, 0]
        return numbers
