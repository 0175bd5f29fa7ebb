"""Whole simulated paths, for people to look at."""

import math
from typing import Annotated, NamedTuple, TypedDict, Unpack

import numpy as np

from heston_xl.argument_names import names
from heston_xl.engines.escrow import risky_market
from heston_xl.engines.leverage.calibration import leverage_table
from heston_xl.engines.montecarlo.paths import Steps, shocks_for, simulate
from heston_xl.engines.montecarlo.process import process_of
from heston_xl.engines.montecarlo.sampling import key_of
from heston_xl.engines.random_rates import refuse_escrow
from heston_xl.errors import InputError
from heston_xl.market.dates import When
from heston_xl.market.market import Market, checked_market
from heston_xl.models.base import Model, checked_model
from heston_xl.models.stepping import LANES
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates
from heston_xl.parsing.settings import count, declared_settings, decode_settings
from heston_xl.progress import checkpoint

_MOST_NUMBERS = 2_000_000


class PathKeywords(TypedDict, total=False):
    paths: Annotated[int, "How many paths. Default: 10.", count(1, 8_000)]  # A sheet has 16,384 columns.
    steps: Annotated[int, "Equal steps. Default: 100.", count(1, 100_000)]
    seed: Annotated[int, "Another gives other paths. Default: 0.", count(0, 2**53)]


PATH_SETTINGS = declared_settings(PathKeywords)


class PricePaths(NamedTuple):
    """A row for the value date and for each step, and a column per path. A volatility of 0.2 is 20% a year."""

    years: Floats
    prices: Floats
    volatilities: Floats


@np.errstate(all="ignore")
def simulate_paths(model: Model, market: Market, expiry: When, **settings: Unpack[PathKeywords]) -> PricePaths:
    """Risk-neutral paths of price and volatility: by default 10 `paths` of 100 equal `steps`, from the `seed` 0.

    Long steps are cut finer inside. A path does not depend on how many others there are. Cash dividends must be
    escrowed, and the volatility is then that of the price's risky part.
    """
    given = decode_settings(settings.items(), PATH_SETTINGS)
    wanted, steps, key = given.get("paths", 10), given.get("steps", 100), key_of(given.get("seed", 0), "shown")
    if (size := (2 * wanted + 1) * (steps + 2)) > _MOST_NUMBERS:
        subject = names().setting(f"{wanted:,} paths of {steps:,} steps")
        raise InputError(f"{subject} fill {size:,} cells, but must fill at most {_MOST_NUMBERS:,}.")
    horizon, _ = dates.future_maturity(expiry, "expiry", checked_market(market).value_date)
    refuse_escrow(model := checked_model(model), market)
    if not market.is_escrowed:
        market.refuse_cash_dividends(horizon, "these paths")
    years, process = np.linspace(0.0, horizon, steps + 1), process_of(model)
    forwards, _ = risky_market(market).forwards_and_discounts(years)

    parts = math.ceil(2 * process.usual_steps(horizon).max() / steps)
    even = np.linspace(0.0, horizon, parts * steps + 1)
    times = np.union1d(even, process.ends(horizon))
    shown = np.searchsorted(times, even[::parts])
    ratios, vols = [], []
    for first in range(0, wanted, LANES):
        checkpoint()
        shocks = shocks_for(process, [key], range(first, first + LANES), times.size - 1, False)
        paths = simulate(process, Steps.each_recorded(times), shocks)
        from_rates = 0.0 if paths.log_discount_ratios is None else paths.log_discount_ratios[shown]
        ratios.append(np.exp(paths.log_ratios[shown] - from_rates))
        leverages = _leverages(model, years, paths.log_ratios[shown])
        vols.append(leverages * np.sqrt(np.abs(np.sum(paths.variances, axis=0)[shown])))
    prices = forwards[:, None] * np.hstack(ratios)[:, :wanted] + market.escrow(years)[:, None]
    found = PricePaths(years, prices, np.hstack(vols)[:, :wanted])
    if not np.isfinite(found.prices + found.volatilities).all():
        raise InputError("model: the simulated paths overflow. Check its volatilities.")
    return found


def _leverages(model: Model, years: Floats, log_moneyness: Floats) -> Floats | float:
    """What turns the root of the variance into the price's volatility, with a row for each time."""
    if model.leverage is None:
        return 1.0
    table = leverage_table(model.leverage, float(years[-1]))
    return np.array([table.at(time, row) for time, row in zip(years.tolist(), log_moneyness, strict=True)])
