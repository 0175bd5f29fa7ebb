"""How a simulation calls a model's step.

A scheme is a kernel(parameters, years, block, unused) that advances a block of `LANES` paths by one step, which
may have no length. It is compiled when first used and called by address, through `kernel.call_kernel`.
"""

from typing import NamedTuple

from heston_xl.models.kernel import Kernel
from heston_xl.numerics.single_precision import ROW_LENGTH

LANES = ROW_LENGTH
"""Paths that advance together. Every range of paths starts and ends on a multiple of it."""

LOG_PRICE, VARIANCE, INTEGRATED, SHOCKS = range(0, 4 * LANES, LANES)
"""Where a block's rows start: ln(price/forward), the variance, its integral over the last step, and a row of
normals for each factor. A scheme may keep state of its own, such as the time, in the rows after those.
If its volatility can be negative, the variance carries that sign."""


class Dynamics(NamedTuple):
    """A model under a scheme. `kappa` and `sigma` are those of a like Heston model, and size the steps."""

    kernel: Kernel
    parameters: tuple[float, ...]
    variance: float  # today's
    skew: float  # the variance's move per unit of log price
    factors: int = 2
    own_state: tuple[float, ...] = ()  # the first value of each row of its own
    kappa: float = 0.0
    sigma: float = 0.0
    log_vol: float = 0.0  # the volatility of the variance's logarithm, if its tail is lognormal
    discount_row: int | None = None
    """Where the interest rate is random: the start of the row of its own that holds ln(path's discount/curve's).

    The exponential of that row must have the mean 1, so that the model reprices the curve. LOG_PRICE is then
    ln(discounted price/its mean), so that its exponential is still a martingale.
    """
    is_quanto: bool = False
    """Whether `discount_row` holds instead the integral of a quanto's drift, which a quanto's step must keep there.

    It is taken off the log price likewise, but discounts no payment. LOG_PRICE leaves that drift out, so that the
    hedges and control variates can still rely on a martingale.
    """
    later_periods: tuple[tuple[float, "Dynamics"], ...] = ()
    """If its parameters change: the time at which each later scheme takes over, and that scheme."""
    variance_is_state: bool = False
    """Whether a step depends on nothing but the variance, and takes two shocks, of which the first moves the variance.

    An exercise boundary can then be found on a lattice. Otherwise it is fitted by least squares, which loses more.
    """
    hurst: float = 0.5
    """Below ½ the variance is rough, and remembers its past. Its move over a step h then grows as h^hurst."""
    bias_order: float = 1.0  # The bias falls at least as fast as this power of the step.
    cost: float = 1.0  # of a step, against plain Heston's
    headroom_row: int | None = None  # It holds what `rough/bridge.py` needs to watch the price between two nodes.
