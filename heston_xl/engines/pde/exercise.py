"""Whether early exercise can pay at all, and from which spot it pays today."""

import dataclasses
import math

import numpy as np

from heston_xl.engines.pde.contract import Contract, log_factors
from heston_xl.engines.pde.march import solve
from heston_xl.engines.pde.mesh import layout_for
from heston_xl.engines.pde.reading import contact_in
from heston_xl.market.underlying import Underlying
from heston_xl.models.heston import Heston
from heston_xl.products.trades import NOW

_SEARCH_FINENESS, _LEVEL_FINENESS = 4, 16


def never_pays_early(contract: Contract, underlying: Underlying) -> bool:
    """True if a forward contract at the last strike is always worth as much as exercise (Merton 1973)."""
    if contract.barrier or contract.touch or not contract.rights:
        return False
    if contract.rights[0].first >= contract.expiry - NOW:
        return contract.expiry > NOW
    if contract.payoff.digitals or underlying.dividends_until(contract.expiry):
        return False
    _, sign, strike = contract.leg
    discounts, growth = log_factors(underlying, np.linspace(contract.rights[0].first, contract.expiry, 129))
    holding = growth + discounts
    return bool(
        all(sign * right.strike >= sign * strike for right in contract.rights)
        and (sign * discounts >= sign * discounts[-1]).all()
        and (sign * holding <= sign * holding[-1]).all()
    )


def exercise_level(contract: Contract, model: Heston, underlying: Underlying) -> float | str:
    """The level, or why there is none. It has meshes of its own, gathered at the level and not at the spot."""
    if not (contract.rights or contract.touch):
        return "the trade has no early exercise"
    if contract.knocks_in:
        return "the option cannot be exercised until it has knocked in"
    if contract.touch and not contract.start:
        return contract.touch.strike
    if (strike := contract.strike_today) is None:
        return "the option cannot be exercised today"

    def found_near(guess: float, fineness: int) -> float | None:
        moved = dataclasses.replace(underlying, spot=min(max(guess, contract.walls[0]), contract.walls[1]))
        layout = layout_for(contract, model, moved)
        contact = contact_in(solve(contract, model, moved, layout, layout.unit.times(fineness)), model.vol0)
        return contact.level if contact else None

    if not never_pays_early(contract, underlying):
        # Close to expiry, the level is where the interest on the strike equals the yield on the underlying.
        discount, growth = (float(logs[0]) for logs in log_factors(underlying, np.array([contract.expiry / 100])))
        balance = discount / (discount + growth) if discount + growth else 1.0
        for guess in dict.fromkeys(
            (strike, strike * (balance if balance > 0.0 else 1.0), strike * math.exp(contract.leg.sign))
        ):
            rough = found_near(guess, _SEARCH_FINENESS)
            if rough and (level := found_near(rough, _LEVEL_FINENESS)):
                return level
    return "exercise does not pay today at any spot"
