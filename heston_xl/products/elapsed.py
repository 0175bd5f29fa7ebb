"""A stretch of a trade's life that has passed, as a product sees it when it brings its terms up to date."""

from dataclasses import dataclass

import numpy as np

from heston_xl.market.past_prices import INSTANT, RealisedPath
from heston_xl.numerics.arrays import Floats
from heston_xl.products.window import Barrier


@dataclass(frozen=True)
class Elapsed:
    """From `since`, the moment that the trade's terms describe, to the end of the `path`. Moments are serial numbers.

    `start` and `expiry` are the trade's. It has started by the end of the path.
    """

    path: RealisedPath
    since: float
    start: float
    expiry: float

    @property
    def first(self) -> float:
        return max(self.since, self.start)

    @property
    def last(self) -> float:
        return min(self.path.now, self.expiry)

    def start_price(self) -> float:
        return self.path.price_on(self.start, "the start")

    def shares(self, fixings: int | None) -> tuple[float, float]:
        """The shares of the fixings, or of the trade's time, that had passed before this stretch and after it."""
        if fixings:
            moments = self._fixing_moments(fixings)
            before, after = np.searchsorted(moments, [self.first + INSTANT, self.last + INSTANT], "right") / fixings
            return float(before), float(after)
        length = max(self.expiry - self.start, INSTANT)
        return (self.first - self.start) / length, max(self.last - self.start, 0.0) / length

    def fixings(self, count: int) -> Floats:
        """The prices at those of `count` equally spaced fixings that fall in this stretch."""
        return np.array([self._price_at_fixing(moment) for moment in self._new_fixings(count)])

    def prices(self) -> tuple[Floats, Floats]:
        """For a trade that watches the price all the time: the moments and the closes, with the prices at both ends."""
        moments, closes = self.path.seen(self.first, self.last, must_be_whole=True)
        earlier = self.path.earlier_spot
        opening = earlier[1] if earlier and self.start <= self.since == earlier[0] else self.start_price()
        closing = self.path.spot if self.last == self.path.now else self.path.price_on(self.expiry, "the expiry")
        return np.clip([self.first, *moments, self.last], self.first, self.last), np.hstack([opening, closes, closing])

    def price_at_touch(self, barrier: Barrier, fixings: int | None) -> float | None:
        """None if it was not touched. A touch by today's spot is left to the claim, unless today has a fixing."""
        if fixings:  # The prices after a touch are not needed, and so may be missing.
            prices = map(self._price_at_fixing, self._new_fixings(fixings))
            return next(filter(barrier.is_touched_at, prices), None)
        _, closes = self.path.seen(self.first, self.last, must_be_whole=False)
        touches = closes[(closes <= barrier.lower) | (closes >= barrier.upper)]
        return float(touches[0].clip(barrier.lower, barrier.upper)) if touches.size else None

    def _fixing_moments(self, count: int) -> Floats:
        return self.expiry - (self.expiry - self.start) * np.arange(count - 1, -1, -1) / count

    def _new_fixings(self, count: int) -> list[float]:
        moments = self._fixing_moments(count)
        return [*map(float, moments[(moments > self.first + INSTANT) & (moments <= self.last + INSTANT)])]

    def _price_at_fixing(self, moment: float) -> float:
        return self.path.price_on(moment, "the last fixing") if moment == self.expiry else self.path.fixing(moment)
