"""Which parts of a claim's value are exact, which need a mesh, and the bounds that need none."""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.fourier.engine import european_value
from heston_xl.engines.pde.contract import Contract, contract_of
from heston_xl.engines.pde.exercise import never_pays_early
from heston_xl.engines.pde.periods import variance_profile
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.statistics import ERRORS, GREEKS
from heston_xl.market.dates import NOW
from heston_xl.numerics.arrays import Floats
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.window import Window

Numbers = dict[str, float]


def has_exact_european(contract: Contract, scenario: Scenario) -> bool:
    _, model, market = scenario
    return model.has_european_formula() and (market.is_escrowed or not market.dividends_until(contract.expiry))


def as_european(contract: Contract, scenario: Scenario) -> Scenario:
    """The contract's payoff alone, in the scenario's model and market."""
    return scenario._replace(claim=OptionClaim(Window(0.0, contract.expiry), contract.payoff))


def standing_contract(scenario: Scenario) -> Contract:
    """The claim's contract, once a knock-in that the spot has touched is knocked in."""
    contract = contract_of(scenario.claim)
    is_in = contract.knocks_in and contract.has_touched_barrier(scenario.market.spot)
    return contract.knocked_in() if is_in else contract


def value_if_ended(contract: Contract, spot: float) -> float | None:
    """What the contract pays today, if that is the end of it."""
    payoff = contract.paid_at_once(spot)
    if payoff is None and contract.expiry <= NOW:
        payoff = contract.payoff
    return None if payoff is None else float(payoff.at(np.array([spot]))[0])


def is_exactly_european(contract: Contract, scenario: Scenario) -> bool:
    is_plain = contract == contract.payoff_alone()
    return (is_plain or never_pays_early(contract, scenario.model, scenario.market)) and has_exact_european(
        contract, scenario
    )


class MeshTerms(NamedTuple):
    """A value is the sum of these contracts' values times their signs, plus the exact European's if it adds that."""

    contracts: tuple[Contract, ...]
    signs: tuple[float, ...] = (1.0,)
    adds_european: bool = False


def mesh_terms(contract: Contract, scenario: Scenario) -> MeshTerms:
    if not contract.has_in_out_parity:
        return MeshTerms((contract,))
    if has_exact_european(contract, scenario):
        return MeshTerms((contract.opposite_knock_out(),), (-1.0,), adds_european=True)
    return MeshTerms((contract.opposite_knock_out(), contract.payoff_alone()), (-1.0, 1.0))


def exercise_values(contract: Contract, spots: Floats) -> Floats:
    """What exercise pays today. It is minus infinity if that is not allowed."""
    if (strike := contract.strike_today) is None:
        return np.full(spots.size, -math.inf)
    return contract.exercise_values(spots, strike)


def european_values(contract: Contract, scenario: Scenario, spots: Floats) -> Floats:
    """The exact value of the contract's payoff alone, at each spot."""
    european = as_european(contract, scenario)
    return np.array([european_value(european._replace(market=european.market.with_spot(spot))) for spot in spots])


def value_bounds(contract: Contract, scenario: Scenario, spots: Floats) -> tuple[Floats, Floats]:
    """The least and the most that the contract can be worth at each spot, as far as that is known exactly."""
    least = np.maximum(exercise_values(contract, spots), 0.0 if contract.never_negative else -math.inf)
    most = np.full(spots.size, math.inf)
    if has_exact_european(contract, scenario):
        if contract.rights and not contract.barrier:
            least = np.maximum(least, european_values(contract, scenario, spots))
        elif contract.is_at_most_european:
            most = np.maximum(least, european_values(contract, scenario, spots))
    return least, most


def paid_now(cash: float, units: float = 0.0, spot: float = 0.0) -> Numbers:
    """`cash` and `units` of the underlying."""
    return dict.fromkeys((*GREEKS, *ERRORS), 0.0) | {"value": cash + units * spot, "delta": units}


def exercised_now(contract: Contract, spot: float) -> Numbers:
    units = contract.leg.quantity * contract.leg.sign
    return paid_now(-units * (contract.strike_today or 0.0), units, spot) | {"dual_delta": -units}


def convex_gamma(contract: Contract, scenario: Scenario, gamma: float, allowed_error: float) -> float:
    """A convex payoff has a convex value, save where a dividend could take the whole price."""
    payoff, (_, model, market) = contract.payoff, scenario
    if contract.barrier or payoff.digitals or any(leg.quantity < 0.0 for leg in payoff.vanillas) or gamma >= 0.0:
        return gamma
    noise = allowed_error / (0.1 * market.spot * variance_profile(model, contract.expiry).total_vol) ** 2
    return gamma if not has_exact_european(contract, scenario) and gamma < -noise else 0.0
