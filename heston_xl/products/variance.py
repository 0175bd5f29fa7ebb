"""Swaps and options on realised variance, R: the sum of the squared log returns, divided by the window's years."""

import dataclasses
import enum
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, refusal, show
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import Floats
from heston_xl.products.claim import Claim, WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.fixings import Fixings
from heston_xl.products.paths import LOG_ZERO, CashFlow, PathView, log_fixings
from heston_xl.products.payoff import Payoff
from heston_xl.products.product import CarriedTrade, Product
from heston_xl.products.terms import Kind, NotNegativeRatio, Positive, PositiveRatio, calls_and_puts
from heston_xl.products.window import Window
from heston_xl.serial_dates import DAYS_A_YEAR

_LARGEST_VOL = 3.0
_LARGEST_LIKELY_VOL = 1.2


class VariancePayoff(enum.Enum):
    VARIANCE_SWAP = "variance swap"
    VOLATILITY_SWAP = "volatility swap"
    CALL = "variance call"
    PUT = "variance put"


def _scale_warnings(name: str, given: float | None, is_variance: bool, largest_vol: float) -> Iterator[str]:
    if given is not None and (vol := math.sqrt(given) if is_variance else given) > largest_vol:
        reading, example = ("a variance, that of a volatility", "0.04") if is_variance else ("a volatility", "0.2")
        yield (
            f"{name} is {show(given)}, which is read as {reading} of {vol:,.0%}. "
            f"For a volatility of 20%, write {example}."
        )


@dataclass(frozen=True, kw_only=True)
class VarianceTerms(Product):
    """The terms that `VarianceSwap`, `VolatilitySwap` and `VarianceOption` share.

    fixings: the dates of the returns; by default the variance is measured continuously.
    accrued: the annualised variance so far, once a fixing has passed.
    last_fixing: the price from which the running return is measured, once a trade with fixings has begun.
    """

    strike: NotNegativeRatio
    fixings: Fixings | None = None
    accrued: NotNegativeRatio | None = None
    last_fixing: Positive | None = None

    handles_past = True
    price_terms: ClassVar[tuple[str, ...]] = ("last_fixing",)
    state_terms = ("accrued", "last_fixing")
    pays_only_at_expiry = True
    _measured_to = None  # Without fixings, `carried` keeps here the price up to which `accrued` has been measured.
    strike_is_variance = True
    strike_unit = (_LARGEST_VOL**2, "variance, such as 0.04")

    def __post_init__(self) -> None:
        super().__post_init__()
        largest, unit = self.strike_unit
        if self.strike > largest:
            raise refusal("strike", self.strike, f"be a {unit}, of at most {show(largest)}")

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        yield from super().term_warnings(market, window)
        yield from _scale_warnings("strike", self.strike, self.strike_is_variance, _LARGEST_LIKELY_VOL)
        yield from _scale_warnings("accrued", self.accrued, True, max(_LARGEST_LIKELY_VOL, 3.0 * self._strike_vol))
        if self.last_fixing and not self.fixings:
            yield (
                f"last_fixing is {show(self.last_fixing)}, but has no effect: without fixings, the variance is "
                "measured continuously. Give the number of returns in fixings."
            )

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        """Without fixings, the variance is measured from close to close."""
        before, after = elapsed.shares(self.fixings)
        if self.fixings:
            prices = np.append(self.last_fixing or elapsed.start_price(), elapsed.fixings(self.fixings))
        else:
            _, prices = elapsed.prices()
        base = "last_fixing" if self.fixings else "_measured_to"
        if after <= before:
            return CarriedTrade(self.but(**{base: float(prices[0])}))
        years = (elapsed.expiry - elapsed.start) / DAYS_A_YEAR
        new = float(np.sum(self._squared_returns(prices))) / years
        old = before * self.past_value("accrued", "the annualised variance so far") if before else 0.0
        return CarriedTrade(self.but(accrued=(old + new) / after, **{base: float(prices[-1])}))

    def _squared_returns(self, prices: Floats) -> Floats:
        return np.diff(np.log(prices)) ** 2

    @property
    def _strike_vol(self) -> float:
        return math.sqrt(self.strike) if self.strike_is_variance else self.strike

    def _claim(self, market: Market, pays: VariancePayoff, cap: float | None = None) -> "VarianceClaim":
        window = self.window(market, self.fixings)
        if window.length <= NOW:
            raise refusal("start", self.start, "be before the expiry: realised variance needs a window")
        accrued = self.accrued_sum("accrued", window, "the annualised variance so far")
        meaning = "the base of the running return"
        base = self.base_level("last_fixing", window, meaning) if self.fixings else self._measured_to
        return VarianceClaim(window, pays, self.strike, cap or math.inf, accrued, base)


@dataclass(frozen=True, kw_only=True)
class SwapTerms(VarianceTerms):
    """What the swaps add: a `cap` on what is realised, in the unit of the strike."""

    cap: PositiveRatio | None = None

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        """Term sheets give the cap as a multiple of the strike, mostly 2.5."""
        yield from super().term_warnings(market, window)
        cap, largest = self.cap, max(_LARGEST_LIKELY_VOL, 4.0 * self._strike_vol)
        for text in _scale_warnings("cap", cap, self.strike_is_variance, largest):
            yield f"{text} It is a level, not a multiple of the strike."
        if cap is not None and cap <= self.strike:
            yield f"cap is {show(cap)}, not above the strike, so the swap can gain nothing. Give both in the same unit."

    def vol_warnings(self, model_vol: Callable[[], float]) -> Iterator[str]:
        return self._unit_warnings(model_vol())

    def _unit_warnings(self, level: float) -> Iterator[str]:
        """A swap's strike that is far from the model's volatility, but would be near it in the other unit."""
        as_read, otherwise = self._strike_vol, self.strike if self.strike_is_variance else math.sqrt(self.strike)
        if 0.6 * level < otherwise < 1.6 * level and not 0.5 * level < as_read < 1.7 * level:
            unit = "a variance, that of a volatility" if self.strike_is_variance else "a volatility"
            meant = otherwise**2 if self.strike_is_variance else otherwise
            yield (
                f"strike is {show(self.strike)}, which is read as {unit} of {as_read:.0%}, but the model's is "
                f"{level:.0%}. For a volatility of {otherwise:.0%}, write {meant:.6g}."
            )


@dataclass(frozen=True, kw_only=True)
class VarianceSwap(SwapTerms):
    """Pays min(R, cap) - strike at expiry. Both terms are variances: 0.04 is a volatility of 20%."""

    type_names = {"variance swap": {}}

    def resolve(self, market: Market) -> WeightedClaims:
        return ((1.0, self._claim(market, VariancePayoff.VARIANCE_SWAP, self.cap)),)


@dataclass(frozen=True, kw_only=True)
class VolatilitySwap(SwapTerms):
    """Pays min(√R, cap) - strike at expiry. Both terms are volatilities: 0.2 is 20%. `accrued` is still a variance."""

    type_names = {"volatility swap": {}}
    strike_is_variance = False
    strike_unit = (_LARGEST_VOL, "volatility, such as 0.2")

    def resolve(self, market: Market) -> WeightedClaims:
        return ((1.0, self._claim(market, VariancePayoff.VOLATILITY_SWAP, self.cap)),)

    def term_warnings(self, market: Market, window: Window) -> Iterator[str]:
        yield from super().term_warnings(market, window)
        if self.accrued and 0.5 * self.strike < self.accrued < 1.5 * self.strike < math.sqrt(self.accrued):
            yield (
                f"accrued is {show(self.accrued)}, which is read as a variance, that of a volatility of "
                f"{math.sqrt(self.accrued):.0%}. For a volatility of {self.accrued:.0%}, write {self.accrued**2:.6g}."
            )


@dataclass(frozen=True, kw_only=True)
class VarianceOption(VarianceTerms):
    """A call pays (R - strike)⁺ at expiry, and a put (strike - R)⁺. The strike is a variance, such as 0.04."""

    kind: Kind

    type_names = calls_and_puts("variance")

    def resolve(self, market: Market) -> WeightedClaims:
        return ((1.0, self._claim(market, VariancePayoff.CALL if self.kind == "call" else VariancePayoff.PUT)),)


@dataclass(frozen=True)
class VarianceClaim(Claim):
    """`last_fixing` is the base of the running return, or None if that is still to come.

    A continuous window needs none. With one, the move from it to the spot counts as a jump that has just happened.
    """

    pays: VariancePayoff
    strike: float
    cap: float = math.inf
    accrued: float = 0.0
    last_fixing: float | None = None

    def known_variance(self, spot: float) -> float:
        """The part of the realised variance that no future price can change."""
        jump = math.log(spot / self.last_fixing) if self.last_fixing and not self.window.fixings else 0.0
        return self.accrued * self.window.past_share + jump * jump / self.window.length

    def realised_variance(self, path: PathView) -> Floats:
        """A dividend is a return too, and an infinite one if it takes the whole price."""
        window = self.window
        if window.fixings:
            returns = self._counted_returns(log_fixings(path, window, self.last_fixing))
            ahead = np.einsum("ij,ij->j", returns, returns)
        else:
            ahead = path.quadratic_variation(window)
            if self.last_fixing:
                ahead += (path.log_spot(0.0) - math.log(self.last_fixing)) ** 2
        ahead[path.log_spot(window.expiry) == LOG_ZERO] = math.inf
        return np.asarray(self.accrued * window.past_share + ahead / window.length)

    def _counted_returns(self, log_prices: Floats) -> Floats:
        return np.diff(log_prices, axis=0)

    def cash_flows(self, path: PathView) -> Iterator[CashFlow]:
        payments = self._payments(self.realised_variance(path))
        if np.isposinf(payments).any():
            raise InputError(
                f"{names().dividends}: one of them can take the price to 0, which makes the realised variance "
                f"infinite. Give the trade a cap, or put the dividends in {names().dividend_yield}."
            )
        yield CashFlow(self.window.expiry, payments)

    def _payments(self, variances: Floats) -> Floats:
        levels = np.sqrt(variances) if self.pays is VariancePayoff.VOLATILITY_SWAP else variances
        gains = np.minimum(levels, self.cap) - self.strike
        return np.maximum(-gains if self.pays is VariancePayoff.PUT else gains, 0.0) if self.never_negative else gains

    @property
    def never_negative(self) -> bool:
        return self.pays in (VariancePayoff.CALL, VariancePayoff.PUT)

    def scale(self, spot: float) -> float:
        return 1.0

    def aged(self, years: float, spot: float) -> Self:
        later = super().aged(years, spot)
        share = later.window.past_share
        accrued = self.accrued * self.window.past_share / share if share else 0.0
        base = self.level_at_start(self.last_fixing, spot) if self.window.fixings else self.last_fixing
        return dataclasses.replace(later, accrued=accrued, last_fixing=base)

    def payoff_now(self, spot: float) -> Payoff:
        return Payoff(cash=float(self._payments(np.array([self.accrued]))[0]))
