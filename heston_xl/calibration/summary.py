"""A fit's summary as labelled rows, which cells, the console and the report all show."""

from collections.abc import Mapping
from typing import Any

Row = list[float | str | bool | None]

EXPIRY_HEADER = (
    "expiry", "years", "quotes", "rms error, vol points", "largest, vol points", "Black-Scholes rms", "inside bid-ask",
    "variance swap from quotes", "variance swap of model",
)  # fmt: skip


def _points(error: float | None) -> float | None:
    return None if error is None else 100 * error


def overall_rows(summary: Mapping[str, Any]) -> list[Row]:
    """Label and value. A figure that does not exist is None."""
    return [
        ["converged", summary["converged"]],
        ["quotes fitted", float(summary["quotes"])],
        ["quotes dropped", float(summary["dropped"])],
        ["rms error, vol points", _points(summary["rmse_vol"])],
        ["largest error, vol points", _points(summary["max_vol_error"])],
        ["best single Black-Scholes volatility", summary["black_vol"]],
        ["its rms error, vol points", _points(summary["black_rmse_vol"])],
        ["share inside bid and ask", summary["inside_bid_ask"]],
        ["sum of squared price errors", summary["sse_price"]],
        ["Feller ratio (1 or more meets it)", summary["feller_ratio"]],
    ]


def expiry_rows(summary: Mapping[str, Any]) -> list[Row]:
    """Under `EXPIRY_HEADER`."""
    errors = ("rmse_vol", "max_vol_error", "black_rmse_vol")
    rest = ("inside_bid_ask", "replicated_variance", "model_variance")
    return [
        [row["expiry"], row["years"], float(row["quotes"]), *(_points(row[e]) for e in errors), *map(row.get, rest)]
        for row in summary["expiries"]
    ]


def warnings_first(notes: list[str] | tuple[str, ...]) -> list[str]:
    return sorted(notes, key=lambda note: not note.startswith("Warning:"))
