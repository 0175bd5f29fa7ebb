"""The picture of a fit: a panel for each expiry, with its residuals underneath."""

import io
import math
import os
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from heston_xl.calibration.diagnosis import Diagnosis
from heston_xl.calibration.slv.maps import surface_maps
from heston_xl.engines.european import implied_vols
from heston_xl.engines.fourier.base import FourierMethod
from heston_xl.errors import refusal
from heston_xl.files import write_whole
from heston_xl.market.chain import Chain, Quotes, by_expiry
from heston_xl.models.base import Model
from heston_xl.models.diffusion import LeverageProblem
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

_PICTURES = (".png", ".svg", ".pdf", ".jpg")
_MOST_PANELS = 36
_MAPS_HEIGHT, _MAP_COLUMNS, _MOST_LISTED = 3.9, 160, 14  # The height is in inches.
_MARKET, _MODEL, _ARBITRAGE = "#1f4e79", "#d95f02", "#c00000"


def draw(diagnosis: Diagnosis, converged: bool, path: str | os.PathLike[str] | None) -> Figure:
    model, method, chain, columns = diagnosis.model, diagnosis.settings.method, diagnosis.chain, diagnosis.columns
    misses, arbitrage = columns["difference"], columns.get("arbitrage", np.full(chain.kept.size, ""))
    expiries = by_expiry(chain.kept.years, chain.kept.strikes)
    shown = [
        expiries[n] for n in np.linspace(0, len(expiries) - 1, min(len(expiries), _MOST_PANELS)).round().astype(int)
    ]
    across = min(math.ceil(math.sqrt(len(shown))), 6)
    down = math.ceil(len(shown) / across)
    maps_height = _MAPS_HEIGHT if model.leverage else 0.0
    width, height = max(3.6 * across, 11.0 if maps_height else 8.0), max(3.1 * down, 4.5) + 1.0 + maps_height
    figure = Figure(figsize=(width, height))
    grid = figure.add_gridspec(
        down, across, left=0.8 / width, right=1 - 0.2 / width, top=1 - 1.2 / height,
        bottom=(0.55 + maps_height) / height,
        hspace=0.3, wspace=0.22,
    )  # fmt: skip
    for n, places in enumerate(shown):
        halves = grid[n].subgridspec(2, 1, height_ratios=(3, 1), hspace=0.08)
        upper = figure.add_subplot(halves[0])
        lower = figure.add_subplot(halves[1], sharex=upper)
        upper.tick_params(labelbottom=False)
        _panel(upper, lower, model, method, chain, chain.kept.take(places), 100 * misses[places])
        if (broken := chain.kept.take(places[arbitrage[places] != ""])).size:
            upper.plot(broken.strikes, 100 * broken.vols, "x", color=_ARBITRAGE, markersize=5)
        if n % across == 0:
            upper.set_ylabel("implied volatility, %", fontsize=8)
            lower.set_ylabel("error", fontsize=8)
        if n + across >= len(shown):
            lower.set_xlabel("strike", fontsize=8)
        if n == 0:
            upper.legend(fontsize=8, frameon=False)
    if model.leverage:
        bottom = figure.add_gridspec(
            1, 3, left=0.8 / width, right=1 - 0.2 / width, top=(maps_height - 0.5) / height, bottom=0.55 / height
        )
        _maps(figure.add_subplot(bottom[0]), figure.add_subplot(bottom[1]), model.leverage)
        _arbitrage_list(figure.add_subplot(bottom[2]), chain, arbitrage)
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


def _maps(left: Axes, right: Axes, problem: LeverageProblem) -> None:
    """Each expiry has a band of one height, so that the short ones can be seen."""
    years, moneyness, local_vols, leverages = surface_maps(problem, _MAP_COLUMNS)
    ticks = np.unique(np.linspace(0, years.size - 1, 10).round().astype(int))
    edges = np.interp(np.arange(moneyness.size + 1) - 0.5, np.arange(moneyness.size), 100 * moneyness)
    for axes, values, title in ((left, 100 * local_vols, "local volatility, %"), (right, leverages, "leverage")):
        shown = axes.pcolormesh(edges, np.arange(years.size + 1) - 0.5, values, cmap="viridis")
        axes.figure.colorbar(shown, ax=axes).ax.tick_params(labelsize=7.5)
        axes.set_yticks(ticks, [f"{days:.0f}" for days in years[ticks] * DAYS_A_YEAR])
        axes.set_title(title, fontsize=9)
        axes.set_xlabel("price, % of the forward", fontsize=8)
        axes.tick_params(labelsize=7.5)
    left.set_ylabel("days to the expiry", fontsize=8)


def _arbitrage_list(axes: Axes, chain: Chain, kinds: NDArray[np.str_]) -> None:
    quotes = chain.kept
    places = [place for own in by_expiry(quotes.years, quotes.strikes) for place in own if kinds[place]]
    lines = [f"{quotes.years[n] * DAYS_A_YEAR:.0f}-day, strike {quotes.strikes[n]:g}: {kinds[n]}" for n in places]
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"and {len(lines) - _MOST_LISTED} more, which the fit's table lists"]
    axes.set_title(f"quotes that break arbitrage (red crosses): {len(places)}", fontsize=9, loc="left")
    axes.text(0.0, 0.98, "\n".join(lines), fontsize=8, verticalalignment="top", linespacing=1.5)
    axes.set_axis_off()
