"""From a chain to stochastic local volatility: first Heston, then the surface, and then the leverage."""

import dataclasses
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heston_xl.calibration.diagnosis import Diagnosis, Estimate, LeverageMisses, root_mean_square
from heston_xl.calibration.escrowed import EscrowedMethod
from heston_xl.calibration.search import search
from heston_xl.calibration.settings import FitSettings
from heston_xl.calibration.slv.surface_fit import fit_surface
from heston_xl.calibration.slv.targets import VolTargets
from heston_xl.engines.leverage.calibration import Leverage, checked_leverage
from heston_xl.engines.leverage.repricing import options_on
from heston_xl.market.arbitrage import arbitrages
from heston_xl.market.chain import Chain, by_expiry
from heston_xl.models.heston import Heston
from heston_xl.models.slv.model import MIXING, StochasticLocalVol
from heston_xl.numerics.arrays import Floats

_WIDEST_RHO = 0.95  # Beyond it the variance all but vanishes on one side, and no leverage can make up for that.
_LARGE_MISS = 2.5e-3  # This is a share of the mean volatility: 5 basis points at 20%.
_WILD_LOCAL_VOL = 10.0  # This is a multiple of the mean volatility, or a part of it.


def fit_local_vol(chain: Chain, settings: FitSettings) -> "LocalVolDiagnosis":
    bounds = {"rho": (-_WIDEST_RHO, _WIDEST_RHO), **settings.bounds}
    mixing, _ = bounds.pop(MIXING.name, (1.0, 1.0))
    for_heston = dataclasses.replace(settings, model=Heston, bounds=bounds)
    optimum = search(chain.kept, for_heston)
    escrow = settings.method.market if isinstance(settings.method, EscrowedMethod) else None
    targets = VolTargets.of(chain.kept, settings, escrow)
    surface = fit_surface(targets, settings.knots, settings.smoothing, settings.robust)
    model = StochasticLocalVol.on_surface([{**optimum.model.records()[0], MIXING.name: mixing}], surface)
    leverage = checked_leverage(model.leverage, float(surface.expiries[-1]))
    return LocalVolDiagnosis(chain, for_heston, optimum, model, targets, leverage)


@dataclass(frozen=True, eq=False)
class LocalVolDiagnosis(Diagnosis):
    """The `optimum` and the `settings` are those of the Heston fit. The errors are the surface's."""

    local_vol_model: StochasticLocalVol
    targets: VolTargets
    leverage: Leverage

    @property
    def model(self) -> StochasticLocalVol:
        return self.local_vol_model

    @property
    def estimates(self) -> list[Estimate]:
        return [*super().estimates, Estimate(MIXING, self.model.mixing, np.nan)]

    @functools.cached_property
    def columns(self) -> dict[str, NDArray[Any]]:
        butterfly, calendar = arbitrages(self.chain.kept)
        kinds = np.array(["", "butterfly", "calendar", "butterfly and calendar"])[butterfly + 2 * calendar]
        return {**super().columns, "arbitrage": kinds}

    @functools.cached_property
    @np.errstate(all="ignore")
    def leverage_misses(self) -> LeverageMisses:
        targets, mesh, prices = self.targets, self.leverage.table.mesh, np.empty(self.targets.years.size)
        for places, masses in zip(by_expiry(targets.years, targets.log_strikes), self.leverage.marginals, strict=True):
            prices[places] = options_on(mesh, masses, targets.log_strikes[places])
        vols: Floats = targets.quoted_vols(targets.vols_at(np.maximum(prices, 0.0)))
        from_quotes, from_surface = (vols - each[targets.places] for each in (self.chain.kept.vols, self.model_vols))
        worst = float(np.fmax.reduce(np.abs(from_surface)))
        return LeverageMisses(root_mean_square(from_quotes), root_mean_square(from_surface), worst, self.leverage.error)

    def _assumptions(self) -> Iterator[str]:
        first, *others = super()._assumptions()
        surface = self.model.surface
        yield first.replace("The fit", "The fit of Heston's five", 1)
        yield from others
        yield (
            f"The surface is fitted to the volatilities, with up to {self.settings.knots} knots an expiry and "
            f"smoothing={self.settings.smoothing:g}. Its local volatility lies between {surface.vols.min():.1%} and "
            f"{surface.vols.max():.1%} at the knots. It is flat beyond the quoted strikes, and the last expiry's "
            "holds for ever."
        )
        yield (
            f"mixing is {self.model.mixing:g}. It moves no European option, so the quotes cannot tell it. To find it "
            "from the price of a barrier or a touch, use solve=mixing."
        )

    def _closer_fit(self) -> str:
        return "more knots and less smoothing"

    def _search_warnings(self) -> Iterator[str]:
        yield from super()._search_warnings()
        if self.leverage.error > _LARGE_MISS * self.black_vol:
            yield (
                f"the leverage is good only to about {1e4 * self.leverage.error:.0f} basis points of volatility, and "
                "the error of each trade counts that. A lower mixing, or more smoothing, would make it better."
            )
        for vol_slice in self.model.surface.slices:
            if max(max(vol_slice.vols) / self.black_vol, self.black_vol / min(vol_slice.vols)) > _WILD_LOCAL_VOL:
                yield (
                    f"the local volatility until {vol_slice.expiry:.3g} years runs from {min(vol_slice.vols):.1%} to "
                    f"{max(vol_slice.vols):.1%}, so those quotes are at or near an arbitrage. Check them, or raise "
                    "smoothing."
                )
                break
