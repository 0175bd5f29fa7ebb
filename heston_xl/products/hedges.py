"""The instruments with which a desk hedges: the underlying itself, forwards, futures and zero-coupon bonds."""

from dataclasses import dataclass
from typing import Self

from heston_xl.errors import refusal
from heston_xl.market.market import Market
from heston_xl.market.past_prices import RealisedPath
from heston_xl.products.claim import WeightedClaims
from heston_xl.products.elapsed import Elapsed
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Payoff
from heston_xl.products.product import CarriedTrade, Product
from heston_xl.products.terms import Cash, Maturity, NotNegative, Positive
from heston_xl.products.window import Window


@dataclass(frozen=True, kw_only=True)
class Stock(Product):
    """One unit of the underlying, which is worth the spot and earns the cash dividends. It needs no `expiry`."""

    expiry: Maturity = 0.0

    type_names = {"stock": {}}
    handles_past = True
    depends_on_path = False
    expires = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.quanto:
            hint = 'To be paid its price in another currency, use a "forward" with a strike of 0.'
            raise refusal("quanto_vol", self.quanto_vol, 'be blank for a "stock", which has no date of payment', hint)

    def window(self, market: Market, fixings: object = None) -> Window:
        return Window(0.0, 0.0)

    def resolve(self, market: Market) -> WeightedClaims:
        return ((1.0, OptionClaim(self.window(market), Payoff(units=1.0))),)

    def payment_years(self, market: Market) -> None:
        """The day on which its purchase settles does not change what it is worth."""

    def carried(self, elapsed: Elapsed) -> CarriedTrade:
        return CarriedTrade(self, sum(cash for ex_date, cash in elapsed.path.dividends if ex_date > elapsed.start))


@dataclass(frozen=True, kw_only=True)
class Forward(Product):
    """Pays the price less `strike` at expiry."""

    strike: NotNegative

    type_names = {"forward": {}}
    handles_past = True
    price_terms = ("strike",)
    depends_on_path = False
    pays_only_at_expiry = True

    def resolve(self, market: Market) -> WeightedClaims:
        return _forward_claims(self.window(market).expiry, self.strike)


@dataclass(frozen=True, kw_only=True)
class Future(Product):
    """Worth the forward less `strike`, with no discounting, since its gains are paid each day as margin.

    strike: the price at which it was traded or last settled. By default it is today's forward, and the value is 0.
    """

    strike: Positive | None = None

    type_names = {"future": {}}
    handles_past = True
    price_terms = ("strike",)
    depends_on_path = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.quanto and self.strike is None:
            raise refusal("strike", None, "hold the price of a quanto future, which is not the market's forward")

    def resolve(self, market: Market) -> WeightedClaims:
        return _forward_claims(self.window(market).expiry, self._strike(market))

    def payment_years(self, market: Market) -> float:
        return 0.0

    def anchored(self, market: Market, path: RealisedPath) -> Self:
        return super().anchored(market, path).but(strike=self._strike(market), pay_date=None)

    def _strike(self, market: Market) -> float:
        return self.strike or market.forward(self.window(market).expiry)


def _forward_claims(expiry: float, strike: float) -> WeightedClaims:
    return ((1.0, OptionClaim(Window(0.0, expiry), Payoff(cash=-strike, units=1.0))),)


@dataclass(frozen=True, kw_only=True)
class Bond(Product):
    """Pays `cash` at expiry, and nothing before."""

    cash: Cash = 1.0

    type_names = {"bond": {}}
    handles_past = True
    depends_on_path = False
    pays_only_at_expiry = True

    def resolve(self, market: Market) -> WeightedClaims:
        return ((self.cash, OptionClaim(Window(0.0, self.window(market).expiry), Payoff(cash=1.0))),)
