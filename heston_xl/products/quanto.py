"""Quantos: trades that pay their amounts in another currency than the underlying's, at a fixed rate of exchange."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

from heston_xl.errors import InputError, percent_hint, refusal
from heston_xl.market.market import Market
from heston_xl.market.quanto import QuantoMarket
from heston_xl.market.rates import Rate
from heston_xl.parsing import numbers
from heston_xl.products.claim import Claim
from heston_xl.products.paths import CashFlow, PathView

QUANTO_TERMS = ("quanto_vol", "quanto_correlation", "quanto_rate", "quanto_variance_correlation")

_LARGEST_VOL = 1.0  # A higher one has nearly always lost its percent sign.


def _exchange_vol(given: object, subject: str) -> float:
    if (vol := numbers.positive_ratio(given, subject)) > _LARGEST_VOL:
        raise refusal(subject, vol, f"be a decimal of at most {_LARGEST_VOL:g}", percent_hint(vol, _LARGEST_VOL))
    return vol


def _correlation(given: object, subject: str) -> float:
    if abs(correlation := numbers.number(given, subject)) > 1.0:
        raise refusal(subject, correlation, "lie between -1 and 1", percent_hint(correlation, 1.0))
    return correlation


def _paying_rate(given: object, subject: str) -> float | Rate:
    return given if isinstance(given, Rate) else numbers.rate(given, subject)


ExchangeVol = Annotated[float, _exchange_vol]
Correlation = Annotated[float, _correlation]
PayingRate = Annotated[float | Rate, _paying_rate]


class QuantoTerms(NamedTuple):
    """Of the exchange rate, in units of the paying currency for one of the underlying's."""

    vol: float
    correlation: float
    rate: Rate
    variance_correlation: float

    @classmethod
    def of(
        cls, vol: float | None, correlation: float | None, rate: float | Rate | None, variance_correlation: float
    ) -> Self | None:
        """None for a trade that is no quanto. Its other terms may then be 0, as a blank cell can arrive so."""
        if vol is None:
            for name, given in zip(QUANTO_TERMS[1:], (correlation, rate, variance_correlation), strict=True):
                if given:
                    raise refusal("quanto_vol", None, f"hold the exchange rate's volatility, since {name} is given")
            return None
        if correlation is None:
            rule = "hold the correlation of the price and the exchange rate, since quanto_vol is given"
            raise refusal("quanto_correlation", None, rule)
        if rate is None:
            raise refusal("quanto_rate", None, "hold the paying currency's interest rate, since quanto_vol is given")
        return cls(vol, correlation, rate if isinstance(rate, Rate) else Rate(rate, "annual"), variance_correlation)

    def paying_market(self, market: Market) -> Market:
        return QuantoMarket.of(market, self.rate.curve(market.value_date))


@dataclass(frozen=True)
class QuantoClaim(Claim):
    """Another claim, paid in another currency. It shows no payoff of its own, so no engine can mistake it for that one.

    `engines/quanto.py` prices the claim within, in the model and the market that the terms give.
    """

    claim: Claim
    terms: QuantoTerms

    @classmethod
    def around(cls, claim: Claim, terms: QuantoTerms | None) -> Claim:
        """What is paid today is worth its amount in any currency."""
        return cls(claim.window, claim, terms) if terms and claim.window.expiry else claim

    @property
    def quanto(self) -> QuantoTerms:
        return self.terms

    @property
    def unconverted(self) -> Claim:
        return self.claim

    def cash_flows(self, path: PathView) -> Iterable[CashFlow]:
        raise InputError("this cannot be worked out for a quanto. Use method=auto.")

    def scale(self, spot: float) -> float:
        return self.claim.scale(spot)

    def aged(self, years: float, spot: float) -> Self:
        later = self.claim.aged(years, spot)
        return dataclasses.replace(self, window=later.window, claim=later)
