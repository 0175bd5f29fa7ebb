"""Short ways to write trades and markets for the grid."""

import math

from heston_xl import Heston
from heston_xl.engines.european import payoff_rows
from heston_xl.engines.fourier.exact import EXACT
from heston_xl.market.curves import Basis, FlatCurve
from heston_xl.market.market import Market
from heston_xl.products.claim import Exercise
from heston_xl.products.option_claim import OptionClaim
from heston_xl.products.payoff import Leg, Payoff
from heston_xl.products.window import Window
from tests.engines.running import on_grid

MODEL = Heston(0.25, 0.3, 2.0, 0.5, -0.6)
AMERICAN, BERMUDAN, EUROPEAN = Exercise.AMERICAN, Exercise.BERMUDAN, Exercise.EUROPEAN


def market(spot=100.0, rate=0.05, holding=0.02, dividends=(), dividend_model="spot"):
    curves = (FlatCurve(level, 45000.0, Basis.CONTINUOUS) for level in (rate, holding))
    return Market(spot, 45000.0, *curves, tuple(dividends), dividend_model)


def option(sign, strike=100.0, years=1.0, style=EUROPEAN, barrier=None, *, cash=None, start=0.0, fixings=None):
    payoff = Payoff(digitals=(Leg(cash, sign, strike),)) if cash else Payoff((Leg(1.0, sign, strike),))
    return OptionClaim(Window(start, years, fixings), payoff, style, barrier)


def valuation(trade, model=MODEL, underlying=None, statistics=(), **settings):
    return on_grid(trade, model, underlying or market(), statistics, **settings)


def value(*arguments, **options):
    return valuation(*arguments, **options).numbers["value"]


def exact(trade, model=MODEL, underlying=None):
    """The trade's payoff as a European, by the Fourier engine. The curves are flat."""
    underlying, years = underlying or market(), trade.window.expiry
    rate, holding = underlying.discount_curve.rate, underlying.dividend_curve.rate
    forward = underlying.spot * math.exp((rate - holding) * years)
    rows = payoff_rows(model, trade.payoff, years, forward, derivatives=False, method=EXACT)
    return math.exp(-rate * years) * rows[0, 0]
