"""What a named method is given, and how it declines."""

import functools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from heston_xl.engines.european import option_rows
from heston_xl.engines.fourier.base import VALUE
from heston_xl.engines.fourier.moments import Complexes, log_moments
from heston_xl.errors import InputError
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.models.heston import Heston
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint

_FREQUENCIES = 2.0 ** np.arange(-2.0, 24.0, 0.125)
_NEGLIGIBLE = math.log(1e-15)
_NODES_AT_ONCE = 2**18


class Declined(InputError):
    """A method cannot work on these inputs. The message follows its name: "needs rho above -1"."""


@dataclass(frozen=True)
class Vanilla:
    """A call (sign +1) or a put (-1), with the continuous zero rates to its expiry."""

    sign: float
    strike: float
    years: float
    spot: float
    rate: float
    dividend_yield: float
    model: Model

    @classmethod
    def on(cls, market: Market, sign: float, strike: float, years: float, model: Model) -> Self:
        at = market.at_expiry(years)
        return cls(sign, strike, years, market.spot, at.rate, at.dividend_yield, model)

    @property
    def heston(self) -> Heston:
        """The model, for a method that applies to no other."""
        assert isinstance(self.model, Heston)
        return self.model

    @property
    def forward(self) -> float:
        return self.spot * math.exp((self.rate - self.dividend_yield) * self.years)

    @property
    def log_strike(self) -> float:
        return math.log(self.strike / self.forward)

    @property
    def intrinsic(self) -> float:
        return max(self.sign * (self.spot - self.strike), 0.0)

    def value(self, price: float, sign: float) -> float:
        """The European value, from the undiscounted price on a forward of 1 of a call or a put at this strike."""
        parity = 0.5 * (self.sign - sign) * (self.forward - self.strike)
        return math.exp(-self.rate * self.years) * float(self.forward * price + parity)

    @functools.cached_property
    def european(self) -> float:
        """The exact European value, to which the American methods add their premium."""
        sign, strike, years, forward = np.array([[self.sign], [self.strike], [self.years], [self.forward]], float)
        return math.exp(-self.rate * self.years) * float(
            option_rows(self.model, sign, strike, years, forward)[VALUE, 0]
        )

    def with_premium(self, premium: float) -> float:
        """The control variate of Hull and White (1988), which can fall short of what the holder is sure of."""
        return max(self.european + max(premium, 0.0), self.intrinsic)

    def log_moments(self, powers: ArrayLike) -> Complexes:
        """ln E[(S/F)^w]; at w = iu, the log characteristic function."""
        nodes = np.array(powers, complex, ndmin=1)
        result = np.empty_like(nodes)
        for first in range(0, nodes.size, _NODES_AT_ONCE):
            checkpoint()
            part = slice(first, first + _NODES_AT_ONCE)
            result[part] = log_moments(self.model, self.years, nodes[part])[0]
        return result

    @functools.cached_property
    def total_vol(self) -> float:
        """About that of the log return; exactly so under Black-Scholes."""
        variance = -8.0 * float(self.log_moments(0.5)[0].real)
        if not variance > 1e-16:
            raise Declined("needs a price that can move, but the model has no volatility")
        return math.sqrt(variance)

    def reach(self, line: float) -> float:
        """The frequency beyond which the moments along Re w = `line` are negligible."""
        sizes = self.log_moments(line + 1j * np.append(0.0, _FREQUENCIES)).real
        alive = np.flatnonzero(sizes[:-1] - sizes[0] > _NEGLIGIBLE)
        return float(_FREQUENCIES[alive.max(initial=0)])


def interpolated(nodes: Floats, values: Floats, point: float, count: int = 4) -> Floats:
    """Between the rows of `values`, by the polynomial through the `count` nodes nearest to the point."""
    first = min(max(int(np.searchsorted(nodes, point)) - count // 2, 0), nodes.size - count)
    offsets = nodes[first : first + count] - point
    return np.asarray(np.linalg.solve(np.vander(offsets / np.ptp(offsets)), values[first : first + count])[-1])
