"""`calibrate`, which every front end calls, and the `Fit` that it returns."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, cast

import numpy as np
from numpy.typing import NDArray

from heston_xl.calibration.diagnosis import Diagnosis, ExpiryErrors
from heston_xl.calibration.escrowed import under_escrow
from heston_xl.calibration.optimum import Convergence, Optimum
from heston_xl.calibration.search import search
from heston_xl.calibration.settings import FitSettings
from heston_xl.errors import InputError
from heston_xl.market.chain import Chain
from heston_xl.market.implied_market import implied_market
from heston_xl.models.base import Model
from heston_xl.models.slv.model import StochasticLocalVol
from heston_xl.serial_dates import to_datetime

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from typing_extensions import TypeVar  # Type checkers bring it along; `typing` has defaults from Python 3.13.

    FittedModel = TypeVar("FittedModel", bound=Model, covariant=True, default=Model)
else:
    from typing import TypeVar

    FittedModel = TypeVar("FittedModel", bound=Model, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Generic[FittedModel]):
    """A fitted model and how well it fits. `calibrate` makes one.

    The properties and methods are public. The four fields are for the package's own use, and may change.
    """

    chain: Chain  # It holds the quotes, with their date, forwards and discount factors.
    settings: FitSettings
    optimum: Optimum
    diagnosis: Diagnosis

    def __repr__(self) -> str:
        warnings = sum(note.is_warning for note in self.diagnosis.notes)
        return f"<Fit of {self.model}: quotes={self.quotes}, rmse_vol={self.rmse_vol:.3g}, {warnings=} (see notes)>"

    @property
    def model(self) -> FittedModel:
        return cast(FittedModel, self.diagnosis.model)  # The overloads of `heston_xl.calibrate` say which kind it is.

    @property
    def quotes(self) -> int:
        """How many were fitted."""
        return self.chain.kept.size

    @property
    def converged(self) -> bool:
        """False if the iterations or the time ran out: in a flat valley, or with unconverged="keep"."""
        return self.optimum.convergence is Convergence.CONVERGED

    @property
    def seconds(self) -> float:
        """The time of the search, without that of reading the quotes."""
        return self.optimum.seconds

    @property
    def rmse_vol(self) -> float:
        """The root mean squared volatility error; 0.01 is one volatility point."""
        return self.diagnosis.errors.rmse_vol

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and any warnings, which begin with "Warning:"."""
        return tuple(map(str, self.diagnosis.notes))

    def table(self) -> "pd.DataFrame":
        """A row per quote fitted, with market_vol, model_vol and their difference (model - market), and prices."""
        return self._frame(self.diagnosis.columns)

    def dropped(self) -> "pd.DataFrame":
        """A row per quote that was left out, with its reason."""
        return self._frame(self.chain.dropped_columns())

    def summary(self) -> dict[str, Any]:
        """The figures by which to judge the fit, as `--json` prints them. One that does not exist is None."""
        diagnosis, misses = self.diagnosis, self.diagnosis.leverage_misses
        return _without_nan(
            **diagnosis.errors._asdict(),
            dropped=self.chain.dropped.size,
            black_vol=diagnosis.black_vol,
            sse_price=diagnosis.sse_price,
            feller_ratio=diagnosis.feller_ratio,
            converged=self.converged,
            accepted=diagnosis.accepted,
            iterations=self.optimum.iterations,
            seconds=self.seconds,
            parameters=[
                _without_nan(name=parameter.name, row=parameter.row + 1, value=value, standard_error=error)
                for parameter, value, error in diagnosis.estimates
            ],
            **({"leverage": _without_nan(**misses._asdict())} if misses else {}),
            expiries=[_expiry_summary(expiry) for expiry in diagnosis.expiries],
            warnings=[str(note) for note in diagnosis.notes if note.is_warning],
            notes=list(self.notes),
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The warnings, the term structure, the misses and up to nine smiles. Given a path, it also saves the picture.

        Under slv it marks the quotes that break arbitrage, and maps the local volatility and the leverage.
        """
        from heston_xl.calibration.plot import draw

        return draw(self.diagnosis, self.converged, path)

    def _frame(self, columns: Mapping[str, NDArray[Any]]) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(columns)
        if self.chain.value_date is not None:
            moments = [to_datetime(serial) if math.isfinite(serial) else None for serial in columns["expiry"].tolist()]
            frame["expiry"] = np.array(moments, "datetime64[s]")
        return frame.astype({"row": int})


def calibrate(chain: Chain, settings: FitSettings) -> Fit:
    """Fits a model to the chain's kept quotes. The result may be unconverged: see `require_accepted`."""
    priced = under_escrow(settings, implied_market(chain)[0].market) if chain.dividends else settings
    if settings.model is StochasticLocalVol:
        from heston_xl.calibration.slv.fit import fit_local_vol  # Other models need not load the grid.

        diagnosis = fit_local_vol(chain, priced)
        return Fit(chain, settings, diagnosis.optimum, diagnosis)
    optimum = search(chain.kept, priced)
    return Fit(chain, settings, optimum, Diagnosis(chain, priced, optimum))


def require_accepted(fit: Fit) -> None:
    """Refuses a fit that stopped short. Call it before handing the model out for pricing."""
    if not fit.diagnosis.accepted:
        limit = f"max_iterations={fit.settings.max_iterations}, and more would improve it"
        if fit.optimum.convergence is Convergence.OUT_OF_TIME:
            limit = f"max_seconds={fit.settings.max_seconds:g}"
        raise InputError(
            f"{fit.chain.source}: the fit did not converge with {limit}. "
            "Raise that setting, fix a parameter, or set unconverged=keep to use the fit as it is."
        )


def _expiry_summary(each: ExpiryErrors) -> dict[str, object]:
    return _without_nan(
        expiry=each.expiry and each.expiry.isoformat().removesuffix("T00:00:00"),
        years=each.years,
        forward=each.forward,
        **each.errors._asdict(),
        replicated_variance=each.replicated_variance,
        model_variance=each.model_variance,
    )


def _without_nan(**figures: object) -> dict[str, object]:
    return {name: None if isinstance(x, float) and not math.isfinite(x) else x for name, x in figures.items()}
