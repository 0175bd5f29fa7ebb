"""What the plot and the report of a fit both show: a few smiles, the term structure, and the misses of every expiry."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from heston_xl.calibration.diagnosis import Diagnosis
from heston_xl.calibration.far_misses import days_to
from heston_xl.engines.european import implied_vols
from heston_xl.market.chain import by_expiry
from heston_xl.numerics.arrays import Floats

MOST_SMILES = 9
DELTA_NAMES = ("5P", "10P", "15P", "25P", "35P", "ATM", "35C", "25C", "15C", "10C", "5C")
_PUT_DELTAS = np.array([0.05, 0.10, 0.15, 0.25, 0.35, 0.5, 0.65, 0.75, 0.85, 0.90, 0.95])
_LEAST_SHADED = 0.01  # Without this floor the misses of a near-perfect fit would be shaded as if they were large.


@dataclass(frozen=True, eq=False)
class FitOverview:
    """Each list and array but `drawn` has a row for each expiry. A volatility that does not exist is NaN.

    places: those of the expiry's quotes, by rising strike. drawn: the expiries whose smiles are drawn.
    market_vols, model_vols: at the forward. market_swap_vols, model_swap_vols: the roots of variance swaps' strikes.
    misses: the largest of model less market among the quotes nearest to each of `DELTA_NAMES`.
    """

    places: list[NDArray[np.intp]]
    drawn: list[int]
    days: Floats
    market_vols: Floats
    model_vols: Floats
    market_swap_vols: Floats
    model_swap_vols: Floats
    misses: Floats

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, diagnosis: Diagnosis) -> Self:
        quotes, expiries = diagnosis.chain.kept, diagnosis.expiries
        places, log_strikes = by_expiry(quotes.years, quotes.strikes), quotes.smile.log_strikes
        deltas, differences = quotes.put_deltas, diagnosis.columns["difference"]
        misses = np.array([_largest_by_delta(deltas[own], differences[own]) for own in places])
        years = np.array([expiry.years for expiry in expiries])
        return cls(
            places=places,
            drawn=_expiries_to_draw(np.nan_to_num(np.abs(misses)).max(axis=1)),
            days=np.array([days_to(each) for each in years]),
            market_vols=np.array([vol_at_forward(log_strikes[own], quotes.vols[own]) for own in places]),
            model_vols=implied_vols(diagnosis.model, years, np.zeros(years.size), diagnosis.settings.method),
            market_swap_vols=np.sqrt([expiry.replicated_variance for expiry in expiries]),
            model_swap_vols=np.sqrt([expiry.model_variance for expiry in expiries]),
            misses=misses,
        )

    @property
    def darkest_miss(self) -> float:
        """The size of miss at either end of a heat map's scale."""
        return max(float(np.nan_to_num(np.abs(self.misses)).max()), _LEAST_SHADED)

    @property
    def which_are_drawn(self) -> str:
        if len(self.drawn) == len(self.places):
            return "Every expiry is drawn."
        others = ", ".join(f"{days:g}" for days in np.delete(self.days, self.drawn))
        return (
            f"{len(self.drawn)} of the {len(self.places)} expiries are drawn, among them the one with the largest "
            f"miss. The map of the misses has them all. Not drawn: {others} days."
        )


def _expiries_to_draw(largest_misses: Floats) -> list[int]:
    """They are evenly spread from the first to the last, but the worst takes the place of its nearest inner one."""
    count, worst = largest_misses.size, int(largest_misses.argmax())
    drawn: list[int] = np.linspace(0, count - 1, min(count, MOST_SMILES)).round().astype(int).tolist()
    if worst not in drawn:
        drawn.remove(min(drawn[1:-1], key=lambda expiry: abs(expiry - worst)))
    return sorted({*drawn, worst})


def vol_at_forward(log_strikes: Floats, vols: Floats) -> float:
    """It is linear between the quotes, and NaN unless they reach the forward from both sides."""
    known = vols > 0.0
    if not known.any():
        return math.nan
    # The rounding keeps a quote that is struck at the forward from lying just to one side of it.
    return float(np.interp(0.0, log_strikes[known].round(9), vols[known], left=math.nan, right=math.nan))


def _largest_by_delta(put_deltas: Floats, misses: Floats) -> Floats:
    largest = np.full(_PUT_DELTAS.size, np.nan)
    for delta, miss in zip(put_deltas, misses, strict=True):
        nearest = np.abs(_PUT_DELTAS - delta).argmin()
        if math.isnan(largest[nearest]) or abs(miss) > abs(largest[nearest]):
            largest[nearest] = miss
    return largest
