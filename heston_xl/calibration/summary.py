"""A fit's summary as labelled rows, which cells, the console and the report all show."""

import math

from heston_xl.calibration.fit import Fit
from heston_xl.serial_dates import to_serial

SummaryRow = list[float | str | bool | None]
"""A figure that does not exist is None."""

EXPIRY_HEADER = (
    "expiry", "years", "quotes", "rms error, vol points", "largest, vol points", "Black-Scholes rms", "inside bid-ask",
    "variance swap from quotes", "variance swap of model",
)  # fmt: skip


def overall_rows(fit: Fit) -> list[SummaryRow]:
    """Label and value."""
    diagnosis, errors = fit.diagnosis, fit.diagnosis.errors
    figures = {
        "quotes fitted": fit.quotes,
        "quotes dropped": fit.chain.dropped.size,
        "rms error, vol points": 100 * errors.rmse_vol,
        "largest error, vol points": 100 * errors.max_vol_error,
        "best single Black-Scholes volatility": diagnosis.black_vol,
        "its rms error, vol points": 100 * errors.black_rmse_vol,
        "share inside bid and ask": errors.inside_bid_ask,
        "sum of squared price errors": diagnosis.sse_price,
        "Feller ratio (1 or more meets it)": diagnosis.feller_ratio,
    }
    if misses := diagnosis.leverage_misses:
        figures |= {
            "rms error with the leverage, vol points": 100 * misses.rmse_vol,
            "leverage's rms miss, vol points": 100 * misses.rms_miss,
            "leverage's largest miss, vol points": 100 * misses.worst_miss,
        }
    return [[label, *known_figures(figure)] for label, figure in figures.items()]


def parameter_rows(fit: Fit) -> list[SummaryRow]:
    """Label, value and standard error. In a model of several rows, the label says which."""
    has_rows = fit.model.parameters[-1].row
    return [
        [f"{parameter.name}, row {parameter.row + 1}" if has_rows else parameter.name, *known_figures(value, error)]
        for parameter, value, error in fit.diagnosis.estimates
    ]


def expiry_rows(fit: Fit) -> list[SummaryRow]:
    """Under `EXPIRY_HEADER`. The expiry is a serial number, or years where the quotes have no date."""
    return [
        known_figures(
            years if expiry is None else to_serial(expiry),
            years,
            errors.quotes,
            *(100 * error for error in (errors.rmse_vol, errors.max_vol_error, errors.black_rmse_vol)),
            errors.inside_bid_ask,
            *variance_swaps,
        )
        for expiry, years, _, errors, *variance_swaps in fit.diagnosis.expiries
    ]


def known_figures(*figures: float) -> SummaryRow:
    """One that does not exist is None."""
    return [float(figure) if math.isfinite(figure) else None for figure in figures]
