"""From a price history to Heston's real-world parameters."""

import datetime
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, Unpack

import numpy as np

from heston_xl.analytics.estimation import LikelihoodFit, estimate_by_atiya_wall, estimate_by_filter
from heston_xl.analytics.history import ReturnSeries, even_returns
from heston_xl.engines.settings import LONGEST_SECONDS
from heston_xl.errors import InputError, refusal
from heston_xl.models.heston import Heston
from heston_xl.notes import Note, warnings_first
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.parsing import numbers
from heston_xl.parsing.cell_ranges import range_text
from heston_xl.parsing.dates import DateOrder
from heston_xl.parsing.settings import declared_settings, decode_settings
from heston_xl.readers.history import history_table, read_prices
from heston_xl.serial_dates import to_date

if TYPE_CHECKING:
    import pandas as pd


def _periods(cell: object, subject: str) -> float:
    value = numbers.number(cell, subject)
    if not 4 <= value <= 1e6:
        raise refusal(subject, value, "lie between 4 and 1,000,000", "Daily prices are 252 a year.")
    return value


class EstimateKeywords(TypedDict, total=False):
    method: Annotated[Literal["filter", "atiya-wall"], "filter (default), or atiya-wall for comparison."]
    column: Annotated[str | int, "The heading or the number of the column of prices.", lambda cell, _: cell]
    date_order: Annotated[DateOrder, "day first or month first."]
    order: Annotated[Literal["oldest first", "newest first"], "Without dates: oldest first (default) or newest first."]
    periods_per_year: Annotated[float, "Default: as the dates show, or else 252.", _periods]
    outliers: Annotated[Literal["keep", "skip"], "keep or skip returns beyond ten deviations."]
    max_seconds: Annotated[float, "The time limit, counted from the work. Default: 600.", numbers.positive]
    range: Annotated[str, "The cells to read, such as A5:B900, or Prices!A5:B900 in a workbook.", range_text]


ESTIMATE_SETTINGS = declared_settings(EstimateKeywords)


@dataclass(frozen=True, eq=False)
class HestonEstimate:
    """Real-world parameters. They describe the past, and are not for pricing. Volatilities and rates are a year's.

    parameters: vol0 (at the last price), vol_long, kappa, vol_of_vol, rho, theta (vol_long squared) and drift
        (the continuous expected return).
    standard_errors: by the same names. NaN where there is none, and then a note says why.
    converged: False if the search found no clear maximum.
    returns: how many were used. sample_vol and sample_drift are their plain volatility and continuous mean.
    notes: what was assumed, after any warnings, which begin with "Warning:". warnings: those alone, without it.
    prices, rows, volatilities: for each price used, oldest first, its row in the history and the volatility as
        estimated from the prices up to it. The first has none, and is NaN.
    """

    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    converged: bool
    log_likelihood: float
    returns: int
    periods_per_year: float
    sample_vol: float
    sample_drift: float
    notes: tuple[str, ...]
    prices: Floats = field(repr=False)
    rows: Indices = field(repr=False)
    volatilities: Floats = field(repr=False)
    serial_dates: Floats | None = field(repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def model(self) -> Heston:
        """Raises `InputError` if the search did not converge."""
        if not self.converged:
            raise InputError("history: the search found no clear maximum, so there is no model, only its last values.")
        return Heston(*(self.parameters[parameter.name] for parameter in Heston.parameters))

    @property
    def dates(self) -> list[datetime.date] | None:
        """The day of each price, if the history has dates."""
        return None if self.serial_dates is None else [to_date(serial) for serial in self.serial_dates.tolist()]


def estimate(
    history: "str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[str, Any] | Sequence[Any] | Floats",
    **settings: Unpack[EstimateKeywords],
) -> HestonEstimate:
    """Fits Heston's model to closing prices by maximum likelihood, as the worksheet function hxEstimate does.

    `history` is a file, a DataFrame, a Series, a sequence of prices, or rows of date and price.
    It needs at least 60 prices, and several years of daily ones are best.
    """
    chosen = decode_settings(settings.items(), ESTIMATE_SETTINGS)
    notes: list[Note] = []
    table = history_table(history, chosen.get("range"))
    prices = read_prices(table, notes, chosen.get("column"), chosen.get("date_order"))
    series = even_returns(prices, notes, chosen.get("order"), chosen.get("periods_per_year"), chosen.get("outliers"))
    method = estimate_by_atiya_wall if chosen.get("method") == "atiya-wall" else estimate_by_filter
    max_seconds = chosen.get("max_seconds", LONGEST_SECONDS)
    return _result(series, method(series.returns, 1.0 / series.periods_per_year, max_seconds), notes)


def _result(series: ReturnSeries, fit: LikelihoodFit, notes: list[Note]) -> HestonEstimate:
    found, errors, filtered = fit.parameters, fit.errors, fit.filtered
    vol_long, seen = math.sqrt(found.theta), series.returns[~np.isnan(series.returns)]
    estimates = {
        "vol0": (math.sqrt(filtered.variances[-1]), filtered.vol_error),
        "vol_long": (vol_long, 0.5 * errors.theta / vol_long),
        "kappa": (found.kappa, errors.kappa),
        "vol_of_vol": (found.sigma, errors.sigma),
        "rho": (found.rho, errors.rho),
        "theta": (found.theta, errors.theta),
        "drift": (found.drift, errors.drift),
    }
    return HestonEstimate(
        parameters={name: value for name, (value, _) in estimates.items()},
        standard_errors={name: error for name, (_, error) in estimates.items()},
        converged=fit.converged,
        log_likelihood=float(filtered.log_densities.sum()),
        returns=seen.size,
        periods_per_year=series.periods_per_year,
        sample_vol=float(seen.std(ddof=1)) * math.sqrt(series.periods_per_year),
        sample_drift=math.log1p(np.expm1(seen).mean()) * series.periods_per_year,
        notes=tuple(warnings_first([*fit.notes, *notes])),
        prices=series.prices.values,
        rows=series.prices.rows,
        volatilities=np.append(math.nan, np.sqrt(filtered.variances[series.ends])),
        serial_dates=series.prices.dates,
        warnings=tuple(note.text for note in (*fit.notes, *notes) if note.is_warning),
    )
