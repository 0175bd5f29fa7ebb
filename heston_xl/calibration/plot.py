"""The picture of a fit: a panel for each expiry, with its residuals underneath."""

import io
import math
import os
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from heston_xl.engines.european import implied_vols
from heston_xl.engines.fourier.base import FourierMethod
from heston_xl.errors import refusal
from heston_xl.files import write_whole
from heston_xl.market.chain import Chain, Quotes, by_expiry
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

_PICTURES = (".png", ".svg", ".pdf", ".jpg")
_MOST_PANELS = 36
_MARKET, _MODEL = "#1f4e79", "#d95f02"


def draw(
    model: Model,
    method: FourierMethod,
    chain: Chain,
    misses: Floats,
    converged: bool,
    path: str | os.PathLike[str] | None,
) -> Figure:
    expiries = by_expiry(chain.kept.years, chain.kept.strikes)
    shown = [
        expiries[n] for n in np.linspace(0, len(expiries) - 1, min(len(expiries), _MOST_PANELS)).round().astype(int)
    ]
    across = min(math.ceil(math.sqrt(len(shown))), 6)
    down = math.ceil(len(shown) / across)
    width, height = max(3.6 * across, 8.0), max(3.1 * down, 4.5) + 1.0
    figure = Figure(figsize=(width, height))
    grid = figure.add_gridspec(
        down, across, left=0.8 / width, right=1 - 0.2 / width, top=1 - 1.2 / height, bottom=0.55 / height,
        hspace=0.3, wspace=0.22,
    )  # fmt: skip
    for n, places in enumerate(shown):
        halves = grid[n].subgridspec(2, 1, height_ratios=(3, 1), hspace=0.08)
        upper = figure.add_subplot(halves[0])
        lower = figure.add_subplot(halves[1], sharex=upper)
        upper.tick_params(labelbottom=False)
        _panel(upper, lower, model, method, chain, chain.kept.take(places), 100 * misses[places])
        if n % across == 0:
            upper.set_ylabel("implied volatility, %", fontsize=8)
            lower.set_ylabel("error", fontsize=8)
        if n + across >= len(shown):
            lower.set_xlabel("strike", fontsize=8)
        if n == 0:
            upper.legend(fontsize=8, frameon=False)
    rows = model.records()
    values = ", ".join(f"{name} {value:.3g}" for name, value in rows[0].items() if name != "until")
    some = f" ({len(shown)} of {len(expiries)} expiries)" if len(shown) < len(expiries) else ""
    title = f"{Path(chain.source).name}{some}{'' if converged else ': NOT converged'}\n"
    title += f"{model.name}{f', row 1 of {len(rows)}' if len(rows) > 1 else ''}: {values}\n"
    title += "The error is model less market, in volatility points."
    figure.suptitle(title, y=1 - 0.15 / height, fontsize=9, parse_math=False)
    if path is not None:
        if Path(path).suffix.lower() not in _PICTURES:
            raise refusal("the plot's file", os.fspath(path), f"end in {', '.join(_PICTURES)}")
        picture = io.BytesIO()
        figure.savefig(picture, dpi=110, format=Path(path).suffix[1:].lower())
        write_whole(Path(path), picture.getvalue())
    return figure


@np.errstate(all="ignore")
def _panel(
    upper: Axes, lower: Axes, model: Model, method: FourierMethod, chain: Chain, quotes: Quotes, misses: Floats
) -> None:
    years, forward = quotes.years[0], quotes.forwards[0]
    strikes = np.linspace(0.995 * quotes.strikes[0], 1.005 * quotes.strikes[-1], 80)
    bids, asks = 100 * quotes.vols_at(quotes.bids), 100 * quotes.vols_at(quotes.asks)
    if np.isfinite(bids + asks).any():
        upper.vlines(quotes.strikes, bids, asks, color=_MARKET, alpha=0.35, label="bid to ask")
    upper.plot(quotes.strikes, 100 * quotes.vols, "o", color=_MARKET, markersize=2.5, label="market")
    curve = implied_vols(model, np.full(strikes.size, years), np.log(strikes / forward), method)
    upper.plot(strikes, 100 * curve, color=_MODEL, linewidth=1.4, label="model")
    day = "" if chain.value_date is None else f"{to_date(chain.expiries(quotes.years)[0])}, "
    upper.set_title(f"{day}{years * DAYS_A_YEAR:.0f}-day", fontsize=9)
    lower.axhline(0.0, color=_MODEL, linewidth=0.8)
    lower.plot(quotes.strikes, misses, "o", color=_MARKET, markersize=2)
    for axes in (upper, lower):
        axes.tick_params(labelsize=7.5)
        axes.grid(alpha=0.2)
        axes.spines[["top", "right"]].set_visible(False)
