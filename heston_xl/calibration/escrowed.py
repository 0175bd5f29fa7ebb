"""Options on a price that is the escrow of its cash dividends plus a part that follows the model (Bühler 2010)."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from heston_xl.calibration.settings import FitSettings
from heston_xl.engines.fourier.base import BY_FORWARD, BY_FORWARD_TWICE, FourierMethod, OutOfTheMoney
from heston_xl.engines.fourier.exact import Exact
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class EscrowedMethod:
    """A `FourierMethod` whose strikes and prices are per unit of the market's true forward.

    The option is one on the random part, with the escrow at expiry taken off the forward and the strike.
    """

    method: FourierMethod
    market: Market
    vol_tolerance: ClassVar[float] = Exact.vol_tolerance

    def seconds(self, model: Model, expiries: int, options: int, derivatives: bool) -> float:
        return self.method.seconds(model, expiries, options, derivatives)

    def __call__(
        self, model: Model, years: Floats, log_strikes: Floats, *, digital: bool, derivatives: bool
    ) -> OutOfTheMoney:
        terms, places = np.unique(years, return_inverse=True)
        random_shares = (1.0 - self.market.escrow(terms) / self.market.forwards(terms))[places]
        distances = np.expm1(log_strikes) / random_shares
        reachable = distances > -1.0  # The price cannot fall below the escrow, so a put struck there is worthless.
        own_strikes = np.log1p(np.where(reachable, distances, 0.0))
        rows, errors, log_scales = self.method(model, years, own_strikes, digital=digital, derivatives=derivatives)
        if derivatives:
            rows[BY_FORWARD] /= random_shares
            rows[BY_FORWARD_TWICE] /= random_shares**2
        log_scales = log_scales if digital else log_scales + np.log(random_shares)
        return OutOfTheMoney(np.where(reachable, rows, 0.0), np.where(reachable, errors, 0.0), log_scales)


def under_escrow(settings: FitSettings, market: Market | None) -> FitSettings:
    """The settings, with a method that prices in this market if it escrows dividends."""
    if market is None or not market.is_escrowed:
        return settings
    _ = market.risky_spot  # It refuses dividends that are worth more than the spot.
    return dataclasses.replace(settings, method=EscrowedMethod(settings.method, market))
