"""A dry run of a claim's cash flows, which shows what it watches and how much it can pay.

So a claim need not declare either, and cannot declare them wrongly.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from heston_xl.errors import InputError
from heston_xl.numerics.arrays import Floats
from heston_xl.products.paths import CashFlow, PathView, Survival, Times
from heston_xl.products.window import Barrier, Window

_TYPICAL_VARIANCE = 0.04


def _shaped(amounts: Floats, shape: tuple[int, ...]) -> Floats:
    try:
        return np.broadcast_to(amounts, shape)
    except ValueError:
        rule = "have a column per path, and a row per time if there are several"
        raise InputError(
            f"a cash flow's amounts have the shape {np.shape(amounts)}, but must {rule}: {shape}."
        ) from None


class DryRun:
    """A `PathView` of smooth paths from the spot to `multiples` of it at expiry. It notes what it is asked."""

    def __init__(
        self, cash_flows: Callable[[PathView], Iterable[CashFlow]], expiry: float, spot: float, multiples: Floats
    ) -> None:
        self._spot, self._drifts = spot, np.log(multiples) / (expiry or 1.0)
        self.times: list[Times] = []
        self.is_continuous = False  # This says whether the prices between those times matter.
        self.reads_variation = False
        self.smooth_spots = (0.0, math.inf)  # A move of today's spot past these changes the claim's state.
        self.payment_times: list[Times] = []
        self.total = np.zeros(multiples.size)  # This is all that each path pays, undiscounted.
        with np.errstate(all="ignore"):
            for times, amounts in cash_flows(self):
                self.payment_times.append(times)
                self.total += np.atleast_2d(_shaped(amounts, self.discount(times).shape)).sum(axis=0)

    def log_spot(self, times: Times) -> Floats:
        self.times.append(times)
        return np.asarray(math.log(self._spot) + np.multiply.outer(times, self._drifts))

    def spot(self, times: Times) -> Floats:
        return np.exp(self.log_spot(times))

    def discount(self, times: Times) -> Floats:
        return np.ones_like(self.log_spot(times))

    def survival(self, barrier: Barrier, window: Window) -> Survival:
        if window.is_watched_now:
            edges = 0.0, barrier.lower, barrier.upper, math.inf
            side = int(self._spot > barrier.lower) + int(self._spot >= barrier.upper)
            self._narrow(edges[side], edges[side + 1])
        prices = self.spot(times := self._watched(window))
        return Survival(times, ((prices > barrier.lower) & (prices < barrier.upper)).astype(float), np.log(prices))

    def extreme(self, side: float, window: Window, so_far: float | None) -> Floats:
        if so_far is not None and window.is_watched_now:
            self._narrow(*((0.0, so_far) if side > 0.0 else (so_far, math.inf)))
        past = self.spot(max(window.start, 0.0)) if so_far is None else so_far
        return np.asarray(side * np.maximum((side * self.spot(self._watched(window))).max(axis=0), side * past))

    def extremes_at_fixings(self, side: float, window: Window, so_far: float | None) -> Floats:
        times = window.future_fixings().tolist()
        return np.array([self.extreme(side, Window(window.start, time), so_far) for time in times])

    def average(self, window: Window, geometric: bool = False) -> Floats:
        log_prices = self.log_spot(self._watched(window))
        return np.asarray(np.exp(log_prices.mean(axis=0)) if geometric else np.exp(log_prices).mean(axis=0))

    def quadratic_variation(self, window: Window) -> Floats:
        self.reads_variation = True
        first, last = self.log_spot(np.array([max(window.start, 0.0), window.expiry]))
        return np.asarray((last - first) ** 2 + _TYPICAL_VARIANCE * (window.expiry - max(window.start, 0.0)))

    def _watched(self, window: Window) -> Floats:
        self.is_continuous |= not window.fixings
        self.times.append(window.start)
        return window.future_fixings() if window.fixings else np.array([max(window.start, 0.0), window.expiry])

    def _narrow(self, lowest: float, highest: float) -> None:
        self.smooth_spots = max(self.smooth_spots[0], lowest), min(self.smooth_spots[1], highest)
