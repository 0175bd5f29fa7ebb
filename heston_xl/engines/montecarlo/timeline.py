"""The times at which paths are simulated, and the market along them."""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from heston_xl.engines.montecarlo.paths import Paths
from heston_xl.engines.montecarlo.process import process_of, skews_along
from heston_xl.errors import refusal
from heston_xl.market.dates import NOW
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.products.paths import LOG_ZERO
from heston_xl.products.window import Window


@dataclass(frozen=True)
class Timeline:
    """`counts` equal steps between each two `knots`. A dividend has a step of no length to itself."""

    knots: tuple[float, ...]
    counts: tuple[int, ...]
    elapsed: float = 0.0  # For theta, the price has stood still for so many years before the first node.

    @classmethod
    def through(cls, events: Floats, ends: Floats, market: Market, steps: Floats) -> Self:
        """With a node at each event and each of `ends`, whose last is the expiry.

        In the period up to each end, no step is longer than the expiry over that period's `steps`.
        """
        expiry = float(ends[-1])
        dividends = np.minimum([time for time, _ in market.dividends_until(expiry)], expiry)
        times = np.unique(np.concatenate((events, dividends, ends[:-1][ends[:-1] > NOW], [expiry])))
        times = times[np.diff(times, append=math.inf) > NOW]
        knots = np.sort(np.concatenate(([0.0], times, times[np.searchsorted(times, dividends)])))
        periods = np.searchsorted(ends[:-1], (knots[:-1] + knots[1:]) / 2.0)
        counts = np.maximum(np.ceil(np.diff(knots) * (steps[periods] / expiry) - 1e-6), 1.0)
        return cls(tuple(knots.tolist()), tuple(map(int, counts)))

    @property
    def steps(self) -> int:
        return sum(self.counts)

    @property
    def longest_step(self) -> float:
        return float((np.diff(self.knots) / self.counts).max())

    def halved(self) -> Self:
        return type(self)(self.knots, tuple(2 * count for count in self.counts), self.elapsed)

    def thinned(self) -> Self:
        """With half the steps, as far as the knots allow."""
        return type(self)(self.knots, tuple(math.ceil(count / 2) for count in self.counts), self.elapsed)

    def at_knots(self) -> Self:
        """With no node between them."""
        return type(self)(self.knots, (1,) * len(self.counts), self.elapsed)

    def knot_nodes(self) -> Indices:
        return np.cumsum((0, *self.counts))

    def nodes_in(self, finer: Self) -> Indices:
        """For each node, the nearest of a finer timeline with the same knots."""
        return np.rint(self._between_knots((0, *itertools.accumulate(finer.counts)))).astype(np.intp)

    def ending_at(self, expiry: float) -> Self:
        """The same steps after some time has passed, which comes out of the first interval."""
        elapsed = self.knots[-1] - expiry
        return (
            type(self)((0.0, *(knot - elapsed for knot in self.knots[1:])), self.counts, elapsed) if elapsed else self
        )

    def carried_to(self, later: Self) -> Self | None:
        """Its last intervals' steps on the knots of a later date. None unless those are its own last knots."""
        count, elapsed = len(later.counts), self.knots[-1] - later.knots[-1]
        if count > len(self.counts) or np.abs(np.subtract(self.knots[-count:], later.knots[1:]) - elapsed).max() > NOW:
            return None
        return type(self)(later.knots, self.counts[-count:])

    def times(self) -> Floats:
        return self._between_knots(self.knots)

    def _between_knots(self, at_knots: tuple[float, ...]) -> Floats:
        return np.interp(np.arange(self.steps + 1), (0, *itertools.accumulate(self.counts)), at_knots)


def with_escrow(risky_log_prices: Floats, escrow: Floats) -> Floats:
    return np.asarray(np.maximum(np.log(np.exp(risky_log_prices) + escrow), LOG_ZERO))


def risky_shares(log_prices: Floats, escrow: Floats | float) -> Floats:
    return np.asarray(np.maximum(1.0 - escrow * np.exp(-log_prices), 0.0))


class MarketOnGrid:
    """A market and a model at the nodes of a timeline.

    The forwards are those of the price's risky part, without cash dividends. Unless the dividends are escrowed, that
    part is the whole price.
    """

    def __init__(self, timeline: Timeline, model: Model, market: Market, has_every_step: bool = True) -> None:
        """Unless it `has_every_step`, its only nodes are the timeline's knots."""
        timeline, self.has_every_step = timeline if has_every_step else timeline.at_knots(), has_every_step
        self.model, self.market, self.times, self._elapsed = model, market, timeline.times(), timeline.elapsed
        self._knots, self._knot_nodes = np.array(timeline.knots), timeline.knot_nodes()
        log_discounts, log_yield_factors = market.log_factors(self.times)
        self.discounts = np.exp(log_discounts)
        self.log_forwards = math.log(market.risky_spot) + (log_yield_factors - log_discounts)
        self.ex_nodes = self._knot_nodes[1:][np.diff(self._knots) == 0.0]
        self._cash = [cash for _, cash in market.dividends[: self.ex_nodes.size]]
        self.is_escrowed = market.is_escrowed
        self.escrow = self._escrow_at_nodes()
        self.log_spot = math.log(market.spot) if self.is_escrowed else self.log_forwards[0]
        self.expiry, self.forward = float(self.times[-1]), math.exp(self.log_forwards[-1])
        # Every chunk of paths asks for the same times.
        self._known_discounts: dict[bytes, Floats] = {}
        self._known_nodes: dict[bytes, Indices] = {}

    def _escrow_at_nodes(self) -> Floats:
        """A dividend's time has several nodes, and it stays in escrow until the last of them."""
        if not self.is_escrowed:
            return np.zeros(self.times.size)
        paid = self.shares_paid()
        at_expiry = float(self.market.escrow(self.times[-1:])[0]) * math.exp(-self.log_forwards[-1])
        return np.asarray((at_expiry + paid[-1] - paid) * np.exp(self.log_forwards))

    @functools.cached_property
    def skews(self) -> Floats:
        """For each node, the variance's move per unit of log price, times the step that ends there."""
        # A rough variance has a bridge of its own, which allows for its skew.
        skews = np.zeros(self.times.size) if process_of(self.model).is_rough else skews_along(self.model, self.times)
        if self.is_escrowed:  # The risky share of the price rises with the price, and the variance with its square.
            shares = 1.0 / (1.0 + self.escrow * np.exp(-self.log_forwards))
            skews = shares * (skews + 2.0 * (1.0 - shares) * self.model.mean_variance(self.expiry) / self.expiry)
        return np.asarray(skews * np.diff(self.times, prepend=0.0))

    def discounts_at(self, times: Floats) -> Floats:
        if (key := times.tobytes()) not in self._known_discounts:
            for time in times[~((times >= -NOW) & (times <= self.expiry + NOW))][:1]:
                raise refusal("a payment's time", float(time), "lie between the value date and the expiry")
            self._known_discounts[key] = self.market.discounts(np.maximum(times, 0.0))
        return self._known_discounts[key]

    def event_nodes(self, times: Floats) -> Indices:
        """As `nodes`, for times that a claim names. One that was not simulated is refused, not read off a neighbour."""
        if (key := times.tobytes()) not in self._known_nodes:
            nodes = self.nodes(times)
            missed = (np.abs(self.times[nodes] - np.maximum(times, 0.0)) > 2.0 * NOW) | (times < -self._elapsed - NOW)
            for time in times[missed][:1]:
                rule = "lie between the value date and the expiry, and be the same on every path"
                raise refusal("a time at which the product reads the price", float(time), rule)
            self._known_nodes[key] = nodes
        return self._known_nodes[key]

    def nodes(self, times: Floats) -> Indices:
        """The last node at each event, which is after any dividend then; 0 for the past."""
        knots = np.searchsorted(self._knots, times + NOW, side="right") - 1
        return np.asarray(self._knot_nodes[np.maximum(knots, 0)])

    def node(self, time: float) -> int:
        return int(self.nodes(np.array([time]))[0])

    def watched(self, window: Window) -> Indices:
        """The nodes of the fixings ahead, or all those of a continuous window."""
        if window.fixings:
            return self.event_nodes(window.future_fixings())
        return np.arange(self.node(window.start), self.node(window.expiry) + 1)

    def averaging(self, window: Window) -> tuple[Indices, Floats]:
        """The watched nodes and their weights in an average. A continuous one takes the trapezoid rule."""
        nodes = self.watched(window)
        is_even = window.fixings or nodes.size == 1
        weights = np.ones(nodes.size) if is_even else np.convolve(np.diff(self.times[nodes]), (0.5, 0.5))
        return nodes, weights / weights.sum()

    def cash_at(self, node: int) -> float:
        """The dividend that the step to a node pays."""
        return float(np.dot(self._cash, self.ex_nodes == node))

    def shares_paid(self) -> Floats:
        """For each node, the dividends so far as a share of the forward."""
        shares = np.zeros(self.times.size)
        shares[self.ex_nodes] = self._cash * np.exp(-self.log_forwards[self.ex_nodes])
        return shares.cumsum()

    def log_prices(self, paths: Paths, nodes: Indices) -> Floats:
        """A row for each of `nodes`."""
        result = self.risky_log_prices(paths, nodes)
        if self.is_escrowed:
            return with_escrow(result, self.escrow[nodes, None])
        if not self._cash:
            return result
        paid = np.zeros((len(self._cash) + 1, result.shape[1]))  # This is a share of the price without dividends.
        for n, (log_prices, cash) in enumerate(
            zip(self.risky_log_prices(paths, self.ex_nodes), self._cash, strict=True)
        ):
            paid[n + 1] = paid[n] + cash * np.exp(-np.maximum(log_prices, LOG_ZERO))
        result += np.log1p(-np.minimum(paid, 1.0))[np.searchsorted(self.ex_nodes, nodes, side="right")]
        return np.maximum(result, LOG_ZERO, out=result)

    def step_variances(self, paths: Paths, log_prices: Floats, first: int) -> Floats:
        """The log price's variance over the step to each node from `first` on, at which it has these `log_prices`.

        Its volatility is the model's, times the risky share of the price.
        """
        integrated = paths.integrated[first : first + len(log_prices)]
        if not self.is_escrowed:
            return integrated
        shares = risky_shares(log_prices, self.escrow[first : first + len(log_prices), None])
        variances: Floats = integrated * shares
        variances[1:] *= shares[:-1]
        return variances

    def risky_log_prices(self, paths: Paths, nodes: Indices) -> Floats:
        """As `log_prices`, for the risky part without cash dividends."""
        result: Floats = paths.log_ratios[nodes]
        result += self.log_forwards[nodes, None]
        if paths.log_discount_ratios is not None:
            result -= paths.log_discount_ratios[nodes]
        return result
