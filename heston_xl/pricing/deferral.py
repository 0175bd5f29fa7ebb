"""A payment that is made at another time than the expiry. Its claims are weighted by a ratio of discount factors."""

from typing import NamedTuple, Self

import numpy as np

from heston_xl.engines.statistics import POINT
from heston_xl.market.dates import DAY
from heston_xl.market.market import Market
from heston_xl.products.product import Product


class Deferral(NamedTuple):
    """`factor` multiplies the value. The others are the shares by which it grows with a day and a point of the rate."""

    factor: float
    per_day: float
    per_point: float

    @classmethod
    def of(cls, product: Product, market: Market) -> Self | None:
        if (payment := product.payment_years(market)) is None:
            return None
        times = np.array([product.window(market).expiry, payment])
        rates, _ = product.paying_market(market).zero_rates(times)
        # The bump is of the annually compounded rate, and time passes with the rate to each date standing still.
        logs, by_time, by_rate = -rates * times, rates, -times * np.exp(-rates)
        by_rate *= not product.quanto  # No Greek moves the paying currency's rate.
        return cls(float(np.exp(logs[1] - logs[0])), DAY * (by_time[1] - by_time[0]), POINT * (by_rate[1] - by_rate[0]))
