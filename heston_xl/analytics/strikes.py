"""Strikes that are quoted against the market: ATM, ATMF, a percentage of the spot, or a delta such as 25C."""

import math
import re
from typing import Annotated, Literal, NamedTuple, TypedDict

import numpy as np

from heston_xl.argument_names import names
from heston_xl.engines.european import option_rows
from heston_xl.engines.fourier.base import VALUE
from heston_xl.errors import InputError, refusal
from heston_xl.market.black import black_deviation
from heston_xl.market.deltas import DeltaConventions, DeltaPillar, DeltaSmile, DeltaType
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.parsing import numbers
from heston_xl.parsing.settings import declared_settings

_AT_THE_MONEY: dict[str, Literal["spot", "forward"]] = {
    "atm": "spot", "atms": "spot", "atmspot": "spot", "atmf": "forward", "atmfwd": "forward", "atmforward": "forward",
}  # fmt: skip
_DELTA = re.compile(r"([1-9]\d?(?:\.\d+)?)(?:d|delta|δ)?(c|call|p|put)")
_SETTLED = 1e-11  # of the log strike


class DeltaKeywords(TypedDict, total=False):
    delta_type: Annotated[DeltaType, "for a strike such as 25C: spot or forward. By default spot up to a year"]
    premium_included: Annotated[bool, "TRUE if the delta of such a strike includes the premium"]


DELTA_SETTINGS = declared_settings(DeltaKeywords)


class RelativeStrike(NamedTuple):
    """A multiple of the spot or of the forward, or the size of the delta of a call or of a put."""

    basis: Literal["spot", "forward", "call", "put"]
    size: float

    def level(self, years: float, model: Model, market: Market, conventions: DeltaKeywords) -> float:
        """A delta is Black's, at the model's own volatility for the strike that it gives."""
        if self.basis == "spot":
            return self.size * market.spot
        forward = market.forward(years)
        if self.basis == "forward":
            return self.size * forward
        rules = DeltaConventions(
            "forward", conventions.get("delta_type"), conventions.get("premium_included", False), "smile"
        )
        smile = DeltaSmile(years, market.spot, forward, market.at_expiry(years).discount, rules)
        return _strike_at_delta(DeltaPillar(self.basis, self.size), smile, model, market)


def relative_strike(cell: object, subject: str) -> RelativeStrike | None:
    """None for a cell that is no such text."""
    if not isinstance(cell, str):
        return None
    if numbers.is_percentage(cell):
        return RelativeStrike("spot", numbers.positive_ratio(cell, subject))
    text = "".join(cell.casefold().split())
    if text in _AT_THE_MONEY:
        return RelativeStrike(_AT_THE_MONEY[text], 1.0)
    if match := _DELTA.fullmatch(text):
        return RelativeStrike("call" if match[2].startswith("c") else "put", float(match[1]) / 100.0)
    return None


def _strike_at_delta(pillar: DeltaPillar, smile: DeltaSmile, model: Model, market: Market) -> float:
    from scipy.optimize import newton

    years = np.array([smile.years])
    if not smile.years > 0.0:
        raise refusal("expiry", "today", "be later for a strike that is given by its delta")
    if market.dividends_until(smile.years) and not market.is_escrowed:
        raise InputError(
            f"a strike cannot be given by its delta with cash {names().dividends} before the expiry, unless they are "
            "escrowed. Give the snapshot the setting dividend_model=escrowed, or give the strike as a price."
        )
    escrow = market.escrow(years)

    def miss(log_strike: float) -> float:
        strike, forward = np.array([smile.forward * math.exp(log_strike)]), np.array([smile.forward])
        sign = np.array([1.0 if log_strike >= 0.0 else -1.0])
        price = option_rows(model, sign, np.maximum(strike - escrow, 1e-300), years, forward - escrow)[VALUE]
        vol = float(black_deviation(sign, forward, strike, price)[0]) / math.sqrt(smile.years)
        return math.log(smile.strike(pillar, vol) / smile.forward) - log_strike

    try:
        return smile.forward * math.exp(newton(miss, 0.0, x1=miss(0.0) or 1e-4, tol=_SETTLED))
    except (RuntimeError, OverflowError):
        raise InputError(f"no {pillar.kind} of this expiry has a delta of {pillar.delta:g} under the model.") from None
