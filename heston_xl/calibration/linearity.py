"""Whether a fit follows its quotes in a straight line, as far as someone who checks a vega would move them.

A vega is a slope. A fit bends away from it along a valley that the quotes barely pin down, and where a parameter meets
or leaves a bound. Neither can be foretold from the optimum, so the quotes are moved and fitted again.
"""

import math
from collections.abc import Callable

import numpy as np

from heston_xl.calibration.losses import VolLoss
from heston_xl.calibration.objective import typical_sizes
from heston_xl.engines.fourier.base import FourierMethod
from heston_xl.engines.statistics import POINT
from heston_xl.errors import InputError
from heston_xl.market.chain import Quotes
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR

# These are shares of the largest slope. One trade's market vega can miss by twice as much as the quotes' volatilities.
_PARALLEL_MISS, _EXPIRY_MISS = 0.005, 0.01
# Even a sound fit curves by a few percent over a point on one expiry. That fades with the square of the move.
_USUAL_CURVING, _FADED = 0.03, 0.001
_ADVICE = "For a move of that size, use a scenario or fit again. A prior or a fixed parameter may steady the fit."


class LinearityCheck:
    """Compares the slopes of the model's volatilities at its quotes with central differences of refits.

    by_quote: as in `Refit`. refitted: gives the model for a shift of each quote's volatility.
    """

    def __init__(
        self, model: Model, quotes: Quotes, method: FourierMethod, by_quote: Floats, refitted: Callable[[Floats], Model]
    ) -> None:
        self._model, self._by_quote, self._refitted = model, by_quote, refitted
        self._years, has_vol = quotes.years, quotes.vols > 0.0
        self._vol_misses = VolLoss(model, quotes.but(vols=np.nan_to_num(quotes.vols)).smile, method)
        self._vols_by_value = np.nan_to_num(self._vol_misses(model.values, True)[1], posinf=0.0, neginf=0.0)
        self._step = float(np.min(0.5 * quotes.vols, where=has_vol, initial=POINT))

    def parallel_warnings(self) -> list[str]:
        shifts = np.ones(self._years.size)
        found = self._finding(shifts, self._largest_slope(shifts), _PARALLEL_MISS)
        return [f"The fit bends as all quotes move together: {found}. {_ADVICE}"] if found else []

    def expiry_warnings(self) -> list[str]:
        """One expiry that bends is enough. Those that move a parameter furthest are tried first."""
        shifts = {years: (self._years == years).astype(float) for years in np.unique(self._years).tolist()}
        sizes = typical_sizes(self._model.parameters, self._model.values)
        largest = max(map(self._largest_slope, shifts.values()))
        for years in sorted(shifts, key=lambda years: -np.abs(self._by_quote @ shifts[years] / sizes).max()):
            if found := self._finding(shifts[years], largest, _EXPIRY_MISS, _USUAL_CURVING):
                example = f"such as that of {years * DAYS_A_YEAR:.0f} days"
                return [f"The fit bends as one expiry moves alone, {example}: {found}. {_ADVICE}"]
        return []

    def _slopes(self, shifts: Floats) -> Floats:
        return np.asarray(self._by_quote @ shifts @ self._vols_by_value)

    def _largest_slope(self, shifts: Floats) -> float:
        return float(np.abs(self._slopes(shifts)).max())

    def _finding(self, shifts: Floats, largest_slope: float, allowed: float, allowed_if_smooth: float = 0.0) -> str:
        """Blank if the slopes hold."""
        if not largest_slope or (far := self._miss(shifts, self._step) / largest_slope) <= allowed:
            return ""
        moved = f"refits at ±{self._step / POINT:.2g} vol point"
        if far == math.inf:
            return f"{moved} do not converge"
        near = self._miss(shifts, 0.1 * self._step) / largest_slope
        if far <= allowed_if_smooth and near <= _FADED:
            return ""
        nearer = f", and by {near:.1%} at a tenth of that move" if near < math.inf else ""
        return f"{moved} differ from its vegas by {far:.1%} of the largest{nearer}"

    def _miss(self, shifts: Floats, step: float) -> float:
        try:
            up, down = (self._vol_misses(self._refitted(move * shifts).values, False)[0] for move in (step, -step))
        except InputError:
            return math.inf
        return float(np.abs(np.nan_to_num((up - down) / (2.0 * step) - self._slopes(shifts))).max())
