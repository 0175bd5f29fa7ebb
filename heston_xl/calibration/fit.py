"""A fitted model, and what can be said of it. Each part is worked out when it is first asked for."""

import functools
import math
import os
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from heston_xl.calibration.diagnosis import diagnose
from heston_xl.calibration.feller import variance_factors
from heston_xl.calibration.plan import Plan
from heston_xl.calibration.replication import model_variance, replicated_variance
from heston_xl.calibration.search import Found, search
from heston_xl.engines.european import implied_vols, option_rows
from heston_xl.engines.fourier.base import VALUE
from heston_xl.market.chain import Chain, by_expiry
from heston_xl.numerics.jit import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model and how well it fits.

    quotes: how many were fitted.
    rmse_vol: the root mean squared volatility error; 0.01 is one volatility point.
    notes: what was assumed in reading the quotes, and any warnings, which begin with "Warning:".
    """

    model: Any
    quotes: int
    converged: bool
    seconds: float
    _chain: Chain = field(repr=False)
    _plan: Plan = field(repr=False)
    _found: Found = field(repr=False)

    @property
    def rmse_vol(self) -> float:
        return _root_mean_square(self._columns["difference"])

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self._chain.notes, *self._diagnosis[1])))

    def table(self) -> "pd.DataFrame":
        """A row per quote fitted, with market_vol, model_vol and their difference (model - market), and prices."""
        import pandas as pd

        return pd.DataFrame(self._columns)

    def dropped(self) -> "pd.DataFrame":
        """A row per quote that was left out, with its reason."""
        import pandas as pd

        return pd.DataFrame(self._chain.dropped_columns())

    def summary(self) -> dict[str, Any]:
        """The figures by which to judge the fit, as `--json` prints them. One that does not exist is None."""
        columns, kept, model = self._columns, self._chain.kept, self.model
        values, errors = model.values, self._diagnosis[0]
        flat_vol = float(np.mean(kept.vols[kept.vols > 0.0])) if (kept.vols > 0.0).any() else math.nan
        ratios = [
            2 * values[k] * values[v] ** 2 / values[s] ** 2
            for k, v, s in variance_factors(model.parameters)
            if values[s]
        ]

        def figures(places: NDArray[np.intp]) -> dict[str, Any]:
            misses, quoted = columns["difference"][places], places[~np.isnan(kept.bids + kept.asks)[places]]
            prices = columns["model_price"][quoted]
            inside = (prices >= kept.bids[quoted] * (1 - 1e-9)) & (prices <= kept.asks[quoted] * (1 + 1e-9))
            return {
                "quotes": int(places.size),
                "rmse_vol": _known(_root_mean_square(misses)),
                "max_vol_error": _known(np.fmax.reduce(np.abs(misses))),
                "black_rmse_vol": _known(_root_mean_square(kept.vols[places] - flat_vol)),
                "inside_bid_ask": float(inside.mean()) if quoted.size else None,
            }

        def swaps(places: NDArray[np.intp]) -> dict[str, Any]:
            years = float(kept.years[places[0]])
            replicated = replicated_variance(years, kept.smile.log_strikes[places], kept.vols[places])
            return {"replicated_variance": _known(replicated), "model_variance": _known(model_variance(model, years))}

        return {
            **figures(np.arange(kept.size)),
            "dropped": self._chain.dropped.size,
            "black_vol": _known(flat_vol),
            "sse_price": _known(np.sum((columns["model_price"] - kept.prices) ** 2)),
            "feller_ratio": _known(min(ratios, default=math.nan)),
            "converged": self.converged,
            "iterations": self._found.iterations,
            "seconds": self.seconds,
            "parameters": [
                {"name": parameter.name, "value": float(value), "standard_error": _known(error)}
                for parameter, value, error in zip(model.parameters, values, errors, strict=True)
            ],
            "expiries": [
                {name: float(columns[name][places[0]]) for name in ("expiry", "years", "forward")}
                | figures(places)
                | swaps(places)
                for places in by_expiry(kept.years, kept.strikes)
            ],
            "warnings": [note for note in self.notes if note.startswith("Warning:")],
            "notes": list(self.notes),
        }

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Market against model for each expiry, with the residuals. Given a path, it also saves the picture."""
        from heston_xl.calibration.plot import draw

        return draw(self.model, self._chain, self._columns["difference"], path)

    @functools.cached_property
    def _diagnosis(self) -> tuple[Floats, list[str]]:
        return diagnose(self._found, self._chain.kept, self._plan, self.rmse_vol)

    @functools.cached_property
    @np.errstate(all="ignore")
    def _columns(self) -> dict[str, NDArray[Any]]:
        kept, model = self._chain.kept, self.model
        quoted, vols = self._chain.columns(kept), implied_vols(model, kept.years, kept.smile.log_strikes)
        return {
            **{name: quoted[name] for name in ("expiry", "strike")},
            "market_vol": kept.vols,
            "model_vol": vols,
            "difference": vols - kept.vols,
            **{name: quoted[name] for name in ("type", "years", "forward")},
            "market_price": kept.prices,
            "model_price": kept.discounts
            * option_rows(model, kept.signs, kept.strikes, kept.years, kept.forwards)[VALUE],
            **{name: quoted[name] for name in ("bid", "ask", "row")},
        }


def fit_chain(chain: Chain, plan: Plan) -> Fit:
    began = time.perf_counter()
    found = search(chain.kept, plan)
    return Fit(found.model, chain.kept.size, found.converged, time.perf_counter() - began, chain, plan, found)


def chain_of(fit: Fit) -> Chain:
    """For the package's own reports. Functions, so that `Fit` gains no public names."""
    return fit._chain


def columns_of(fit: Fit) -> dict[str, NDArray[Any]]:
    return fit._columns


def _root_mean_square(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.sqrt(np.mean(known**2))) if known.size else math.nan


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
