"""What a Greek's numerical error is worth, and when it leaves the Greek's sign in doubt."""

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from heston_xl.engines.scenario import Scenario
from heston_xl.engines.statistics import GREEKS, POINT, error_of
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats

_FloatOrArray = TypeVar("_FloatOrArray", float, Floats)

_WORTH_A_WORD = 1e-7  # An error that is worth less than this share of the strike leaves a Greek as good as 0.
_PARAMETER_MOVES = {"vol0": 5 * POINT, "vol_long": 5 * POINT, "kappa": 1.0, "vol_of_vol": 0.25, "rho": 0.25}
_RATE_MOVE = 2 * POINT


def ordinary_total_vol(model: Model, years: float) -> float:
    """One standard deviation of the log price, held to what can be called an ordinary move."""
    return float(np.clip(math.sqrt(model.mean_variation(years)), 0.01, 0.5))


def move_of_inputs(
    greek: str, spot_move: _FloatOrArray, strike_move: _FloatOrArray, years: _FloatOrArray
) -> _FloatOrArray:
    """What a Greek of 1 is worth over an ordinary move of each of its inputs."""
    moves = {"spot": spot_move, "strike": strike_move, "years": years / 2}
    worth = 0.0 * years + 1.0 / GREEKS[greek].unit
    for name in GREEKS[greek].inputs:
        worth = worth * (moves[name] if name in moves else _PARAMETER_MOVES.get(name, _RATE_MOVE))
    return worth


def ordinary_move(scenario: Scenario, greek: str) -> float:
    """`move_of_inputs` for a claim."""
    claim, model, market = scenario
    total_vol = ordinary_total_vol(model, claim.window.expiry)
    strike = max(claim.strikes or (0.0,)) or claim.scale(market.spot)
    return move_of_inputs(greek, total_vol * market.spot, total_vol * strike, claim.window.expiry)


def signs_in_doubt(scenario: Scenario, numbers: Mapping[str, float]) -> str:
    """A sentence for each Greek that its error exceeds. `numbers` are an engine's statistics for one unit."""
    sentences = []
    for greek in (greek for greek in GREEKS if greek in numbers and error_of(greek) in numbers):
        number, error = numbers[greek], numbers[error_of(greek)]
        if error <= abs(number):
            continue
        if error * ordinary_move(scenario, greek) > _WORTH_A_WORD * scenario.claim.scale(scenario.market.spot):
            sentences.append(f"the sign of {greek} is in doubt: for one unit it is {number:.3g} ± {error:.2g}.")
    return " ".join(sentences)
