"""A problem on one mesh, as numbers: its time steps, the operator's weights, and what happens on each date."""

import bisect
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from heston_xl.engines.pde.contract import Contract, log_carry
from heston_xl.engines.pde.events import payoff_values
from heston_xl.engines.pde.mesh import MeshLayout, MeshSize, step_times
from heston_xl.engines.pde.operators import variance_weights
from heston_xl.engines.pde.periods import variance_profile
from heston_xl.engines.pde.schemes import step_table
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats


class DateEvents(NamedTuple):
    """One date, at each node. Amounts of exercise are in today's money, and are None where there is no such chance.

    spots, lowered: the price before and after the dividend of `cash`.
    exercise: what a right pays that does not go on after the date.
    escape: what exercise pays a moment before the date.
    """

    spots: Floats
    lowered: Floats
    cash: float
    discount: float
    exercise: Floats | None
    escape: Floats | None


class GridTimeline:
    """Period n lies between the dates n and n + 1. Its `times` run backwards, as do its `discounts` and `growth`.

    `growth` is the logarithm of the forward to each time over that to expiry.
    """

    def __init__(self, contract: Contract, model: Model, market: Market, layout: MeshLayout, size: MeshSize) -> None:
        self.contract, self.layout = contract, layout
        self.nodes, self.variances = layout.nodes(size)
        self.dates = contract.dates(market, variance_profile(model, contract.expiry).ends)
        self._dates: list[float] = self.dates.tolist()
        self.dividends: defaultdict[int, float] = defaultdict(float)
        for time, cash in market.dividends_until(contract.expiry):
            self.dividends[self.date_of(time)] += cash
        periods = zip(self._dates[:-1], self._dates[1:], size.steps.tolist(), strict=True)
        self.times = [step_times(*period, layout.tapers_to_today and not n) for n, period in enumerate(periods)]
        log_discounts, growth = log_carry(market, np.maximum(np.concatenate(self.times), 0.0))
        discounts, growth, end = np.exp(log_discounts), growth - growth[-self.times[-1].size], 0
        cuts = [slice(end, end := end + times.size) for times in self.times]
        self.discounts, self.growth = [discounts[cut] for cut in cuts], [growth[cut] for cut in cuts]

    @property
    def periods(self) -> int:
        return len(self.times)

    @property
    def todays_frame(self) -> float:
        return self.frame(self.growth[0][-1])

    def date_of(self, time: float) -> int:
        return max(bisect.bisect_left(self._dates, time + NOW) - 1, 1)

    def frame(self, growth: float) -> float:
        """The spot that a node stands for, as a multiple of the node."""
        return math.exp(growth) if self.layout.follows_forward else 1.0

    def by_variance(self, model: Model) -> list[Floats]:
        """The variance's weights in each period, under a model whose pieces end on these dates."""
        assert model.diffusion
        profile, dates = variance_profile(model, self.contract.expiry), self._dates
        pieces = [variance_weights(self.variances, piece, model.diffusion.quanto) for piece in profile.periods]
        return [pieces[bisect.bisect(profile.ends, (dates[n] + dates[n + 1]) / 2)] for n in range(self.periods)]

    def strike_in(self, period: int) -> float | None:
        return self.contract.strike_during(self._dates[period], self._dates[period + 1])

    def order_in(self, period: int) -> int:
        """The direction in which the solve along the spot eliminates: towards where exercise pays."""
        return 1 if self.strike_in(period) is None else int(self.contract.leg.sign)

    def steps(self, period: int) -> Floats:
        """A row for each step, as `schemes.py` describes."""
        strike = self.strike_in(period)
        units = 0.0 if strike is None else self.contract.leg.quantity * self.contract.leg.sign
        series = self.times[period], self.discounts[period], self.growth[period]
        return step_table(*series, self.layout.follows_forward, float(units), float(strike or 0.0))

    def final_spots(self) -> Floats:
        """The price at each node on which the payoff is paid, which is after any dividend on that date."""
        return np.maximum(self.nodes - self.dividends[self.periods], 0.0)

    def final_values(self) -> Floats:
        """The payoff in today's money, as one column."""
        return np.asarray(self.discounts[-1][0] * payoff_values(self.contract.payoff, self.final_spots()))

    def events(self, date: int) -> DateEvents:
        contract, time, cash = self.contract, self._dates[date], self.dividends[date]
        spots, discount = self.nodes * self.frame(self.growth[date - 1][0]), float(self.discounts[date - 1][0])
        lowered = np.maximum(spots - cash, 0.0)
        strike, before, exercise = contract.strike_during(time, time), self.strike_in(date - 1), None
        if strike is not None and date < self.periods and strike != self.strike_in(date):
            exercise = discount * contract.exercise_values(lowered, strike)
        escape = None if before is None else discount * contract.exercise_values(spots, before)
        return DateEvents(spots, lowered, cash, discount, exercise, escape)
