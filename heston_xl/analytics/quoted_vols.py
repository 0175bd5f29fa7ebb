"""The Black-Scholes volatilities of quoted prices: European or American, with or without cash dividends."""

import math

import numpy as np

from heston_xl.engines.settings import TooSlow
from heston_xl.errors import show
from heston_xl.market.black import black_deviation, price_bounds
from heston_xl.market.black_options import BlackOptions
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.progress import checkpoint, reporting

_AMERICAN_SECONDS, _TREE_SECONDS = 2e-4, 0.05  # The second is for an option that negative rates send to the tree.
_PART_SECONDS = 0.1


def quoted_vols(
    options: BlackOptions, prices: Floats, places: Indices, american: bool, market: Market, max_seconds: float
) -> tuple[Floats, dict[int, str]]:
    """The volatility of each option at `places`, and by its place the reason for each that is NaN.

    Only the curves and the cash dividends of the `market` are used.
    """
    places = places[options.years[places] > 0.0]
    first_dividend = market.dividends[0][0] if market.dividends else math.inf
    pays = options.years[places] + NOW >= first_dividend
    plain, paying = places[~pays], places[pays]
    vols, reasons = np.full(prices.size, math.nan), {}
    work = np.cumsum(_american_seconds(options)[plain]) if american else np.zeros(plain.size)
    if (seconds := work.max(initial=0.0) + _paying_seconds(options.years[paying], market)) > max_seconds:
        raise TooSlow(seconds, max_seconds)
    with reporting("pricing", places.size) as advance:
        for part in np.split(plain, np.flatnonzero(np.diff(work // _PART_SECONDS)) + 1):
            checkpoint()
            some = BlackOptions._make(column[part] for column in options)
            vols[part] = _plain_vols(some, prices[part], american)
            least, most = price_bounds(*some, american)
            for n in np.flatnonzero(~np.isfinite(vols[part])).tolist():
                reasons[int(part[n])] = _out_of_bounds(float(prices[part[n]]), f"{least[n]:.8g}", f"{most[n]:.8g}")
            advance(part.size)
        for place in paying.tolist():
            from heston_xl.market.dividend_grid import DividendOption
            from heston_xl.market.dividend_vols import dividend_vol, value_range

            sign, spot, strike, years, _, _ = (float(column[place]) for column in options)
            option, price = DividendOption(sign, spot, strike, years, american, market), float(prices[place])
            vols[place] = dividend_vol(option, price)
            if math.isnan(vols[place]):
                reasons[place] = _out_of_bounds(price, *(f"{bound:.6g}" for bound in value_range(option)))
            advance(1)
    return vols, reasons


def _plain_vols(options: BlackOptions, prices: Floats, american: bool) -> Floats:
    if american:
        from heston_xl.market.american import american_vol

        return american_vol(*options, prices)
    signs, spots, strikes, years, rates, yields = options
    asset, cash = spots * np.exp(-yields * years), strikes * np.exp(-rates * years)
    return np.asarray(black_deviation(signs, asset, cash, prices) / np.sqrt(years))


def _american_seconds(options: BlackOptions) -> Floats:
    return np.where(np.maximum(options.rates, options.yields) < 0.0, _TREE_SECONDS, _AMERICAN_SECONDS)


def _paying_seconds(years: Floats, market: Market) -> float:
    if not years.size:
        return 0.0
    from heston_xl.market.dividend_grid import value_seconds
    from heston_xl.market.dividend_vols import TRIALS

    terms, counts = np.unique(years, return_counts=True)
    return TRIALS * float(counts @ [value_seconds(market, term) for term in terms.tolist()])


def _out_of_bounds(price: float, least: str, most: str) -> str:
    return f"price is {show(price)}, but must lie clearly between {least} and {most} to have an implied volatility."
