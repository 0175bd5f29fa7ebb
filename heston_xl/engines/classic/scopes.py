"""Which trades and models a named method applies to, and how a trade becomes calls and puts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heston_xl.engines.base import Valuation
from heston_xl.engines.classic.base import Vanilla
from heston_xl.engines.pde.contract import has_contract
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import PricingSettings
from heston_xl.market.dates import NOW
from heston_xl.models.base import Model
from heston_xl.models.heston import Heston
from heston_xl.models.hull_white import HullWhite
from heston_xl.products.payoff import Leg, Payoff

_SPREAD = 1e-4  # A digital is a spread this many deviations wide.


class ClaimScope(NamedTuple):
    words: str
    include: Callable[[Scenario], bool]


class ModelScope(NamedTuple):
    words: str
    include: Callable[[Model], bool]


def _meets_cash_dividends(scenario: Scenario) -> bool:
    """Escrowed ones lower the price's volatility, even if they are all paid after expiry."""
    return scenario.has_cash_dividends or scenario.market.is_escrowed


def _is_european(scenario: Scenario) -> bool:
    return scenario.claim.european_payoff is not None and not _meets_cash_dividends(scenario)


def _is_american(scenario: Scenario) -> bool:
    exercise = scenario.claim.early_exercise
    if exercise is None or exercise.barrier or exercise.is_digital or _meets_cash_dividends(scenario):
        return False
    return exercise.is_american and scenario.claim.window.start <= NOW


def _is_single(scenario: Scenario) -> bool:
    payoff = scenario.claim.european_payoff
    return _is_american(scenario) or bool(payoff and not payoff.digitals and _is_european(scenario))


def _suits_a_plain_grid(scenario: Scenario) -> bool:
    claim, exercise = scenario.claim, scenario.claim.early_exercise
    is_plain = not (exercise.barrier or exercise.is_digital) if exercise else claim.european_payoff is not None
    return is_plain and has_contract(claim) and not scenario.market.is_escrowed


EUROPEAN = ClaimScope("European payoffs without barriers or cash dividends", _is_european)
AMERICAN = ClaimScope("American calls and puts without barriers or cash dividends", _is_american)
SINGLE = ClaimScope("European and American calls and puts without barriers or cash dividends", _is_single)
GRIDDED = ClaimScope(
    "European payoffs, and calls and puts with early exercise, without barriers or escrowed dividends",
    _suits_a_plain_grid,
)
EXERCISED = ClaimScope("trades with early exercise", lambda scenario: scenario.claim.early_exercise is not None)
HELD_TO_EXPIRY = ClaimScope("trades without early exercise", lambda scenario: not scenario.claim.can_be_ended_by_choice)

HESTON = ModelScope("the model heston", lambda model: isinstance(model, Heston))
DIFFUSIONS = ModelScope(
    "the models heston, piecewise and double", lambda model: bool(model.affine and not model.affine.jumps.rate)
)
WITH_MOMENTS = ModelScope(
    "models whose characteristic function has a formula", lambda model: type(model).log_moment_kernel is not None
)
HULL_WHITE = ModelScope("the model hull-white", lambda model: isinstance(model, HullWhite))

VanillaFormula = Callable[[Vanilla, PricingSettings], Valuation]


def leg_by_leg(
    formula: VanillaFormula, american: VanillaFormula | None = None
) -> Callable[[Scenario, PricingSettings], Valuation]:
    """A method for whole payoffs from one for calls and puts, which may have another for early exercise."""

    def price(scenario: Scenario, settings: PricingSettings) -> Valuation:
        claim, model, market = scenario
        years, early = claim.window.expiry, claim.early_exercise
        payoff = Payoff((Leg(early.quantity, early.sign, early.periods[0].strike),)) if early else claim.european_payoff
        assert payoff is not None, "The method's scope leaves out any other claim."
        at_the_money = Vanilla.on(market, 1.0, market.spot, years, model)
        legs = list(payoff.vanillas)
        for cash, sign, strike in payoff.digitals:
            gap = _SPREAD * at_the_money.total_vol * strike
            legs += [Leg(side * sign * cash / gap, sign, strike - 0.5 * side * gap) for side in (1.0, -1.0)]
        chosen = american if early and american else formula
        answers = [chosen(Vanilla.on(market, leg.sign, leg.strike, years, model), settings) for leg in legs]
        value = sum(leg.quantity * answer.value for leg, answer in zip(legs, answers, strict=True))
        value += float(market.discounts(np.array([years]))[0]) * (payoff.cash + payoff.units * at_the_money.forward)
        notes = [answers[0].remark] if len(answers) == 1 and answers[0].remark else []
        halfway = Vanilla.on(market, 1.0, market.spot, 0.5 * years, model)
        if (
            early
            and abs(halfway.rate - at_the_money.rate) + abs(halfway.dividend_yield - at_the_money.dividend_yield) > 1e-4
        ):
            notes.append("the curves are taken as flat, at their rates to expiry")
        return Valuation.of(value, "; ".join(notes))

    return price
