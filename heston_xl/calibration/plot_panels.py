"""The panels of a fit's picture. Each draws on the axes that it is given, with volatilities in percent."""

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from heston_xl.calibration.diagnosis import Diagnosis
from heston_xl.calibration.far_misses import days_to, expiry_name
from heston_xl.calibration.overview import DELTA_NAMES, FitOverview
from heston_xl.calibration.slv.maps import surface_maps
from heston_xl.engines.european import implied_vols
from heston_xl.market.chain import by_expiry
from heston_xl.models.diffusion import LeverageProblem

ALARM = "#c00000"
_MARKET, _MODEL, _NO_QUOTE = "#1f4e79", "#d95f02", "#d9d9d9"
_MAP_COLUMNS, _MOST_LISTED, _MOST_LABELS, _MOST_LEVEL_LABELS = 160, 12, 45, 16


def term_structure(axes: Axes, overview: FitOverview) -> None:
    days = overview.days
    axes.plot(days, 100 * overview.market_vols, "o", color=_MARKET, markersize=3, label="market, at the forward")
    axes.plot(days, 100 * overview.model_vols, ".-", color=_MODEL, markersize=2, label="model, at the forward")
    swap_vols = 100 * overview.market_swap_vols
    axes.plot(days, swap_vols, "s", color=_MARKET, markersize=3.5, fillstyle="none", label="market, variance swap")
    axes.plot(days, 100 * overview.model_swap_vols, ".--", color=_MODEL, markersize=2, label="model, variance swap")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.25 * (high - low))  # The legend needs room above the curves.
    axes.legend(fontsize=6.5, frameon=False, ncols=2, loc="upper center", columnspacing=0.8, handletextpad=0.4)
    axes.set_title("term structure", fontsize=9)
    axes.set_xlabel("days to the expiry", fontsize=8)
    axes.set_ylabel("volatility, %", fontsize=8)
    _lighten(axes)


def miss_map(axes: Axes, overview: FitOverview) -> None:
    count, darkest = overview.days.size, 100 * overview.darkest_miss
    shown = axes.pcolormesh(100 * overview.misses.T, cmap="RdBu_r", vmin=-darkest, vmax=darkest)
    axes.figure.colorbar(shown, ax=axes, fraction=0.04, pad=0.015)
    axes.set_facecolor(_NO_QUOTE)
    ticks = np.arange(0, count, math.ceil(count / _MOST_LABELS))
    labels = [f"{days:g}" for days in overview.days[ticks]]
    axes.set_xticks(ticks + 0.5, labels, rotation=90 if count > _MOST_LEVEL_LABELS else 0)
    axes.set_yticks(np.arange(len(DELTA_NAMES)) + 0.5, DELTA_NAMES)
    axes.set_title("largest miss near each delta: model less market, in points (grey: no quote)", fontsize=9)
    axes.set_xlabel("days to the expiry", fontsize=8)


@np.errstate(all="ignore")
def smile(upper: Axes, lower: Axes, diagnosis: Diagnosis, places: NDArray[np.intp]) -> None:
    """The misses go on the lower axes, with the spread about the market's volatility."""
    quotes = diagnosis.chain.kept.take(places)
    years, forward, vols = quotes.years[0], quotes.forwards[0], 100 * quotes.vols
    bids, asks = 100 * quotes.vols_at(quotes.bids), 100 * quotes.vols_at(quotes.asks)
    if np.isfinite(bids + asks).any():
        upper.vlines(quotes.strikes, bids, asks, color=_MARKET, alpha=0.35, label="bid to ask")
        lower.vlines(quotes.strikes, bids - vols, asks - vols, color=_MARKET, alpha=0.35)
    upper.plot(quotes.strikes, vols, "o", color=_MARKET, markersize=2.5, label="market")
    strikes = np.linspace(0.995 * quotes.strikes[0], 1.005 * quotes.strikes[-1], 80)
    method = diagnosis.settings.method
    curve = implied_vols(diagnosis.model, np.full(strikes.size, years), np.log(strikes / forward), method)
    upper.plot(strikes, 100 * curve, color=_MODEL, linewidth=1.4, label="model")
    if strikes[0] < forward < strikes[-1]:
        upper.axvline(forward, color="grey", linewidth=0.8, linestyle=":", label="forward")
    if "arbitrage" in diagnosis.columns:
        is_broken = diagnosis.columns["arbitrage"][places] != ""
        upper.plot(quotes.strikes[is_broken], vols[is_broken], "x", color=ALARM, markersize=5)
    upper.set_title(f"{expiry_name(diagnosis.chain, years)}, forward {forward:,.6g}", fontsize=9)
    upper.tick_params(labelbottom=False)
    lower.axhline(0.0, color=_MARKET, linewidth=0.6)
    lower.plot(quotes.strikes, 100 * diagnosis.columns["difference"][places], "o", color=_MODEL, markersize=2)
    lower.set_xlabel("strike", fontsize=8)
    _lighten(upper)
    _lighten(lower)


def leverage_maps(left: Axes, right: Axes, problem: LeverageProblem) -> None:
    """Each expiry has a band of one height, so that the short ones can be seen."""
    years, moneyness, local_vols, leverages = surface_maps(problem, _MAP_COLUMNS)
    ticks = np.unique(np.linspace(0, years.size - 1, 10).round().astype(int))
    edges = np.interp(np.arange(moneyness.size + 1) - 0.5, np.arange(moneyness.size), 100 * moneyness)
    for axes, values, title in ((left, 100 * local_vols, "local volatility, %"), (right, leverages, "leverage")):
        shown = axes.pcolormesh(edges, np.arange(years.size + 1) - 0.5, values, cmap="viridis")
        axes.figure.colorbar(shown, ax=axes)
        axes.set_yticks(ticks, [f"{days_to(each):g}" for each in years[ticks]])
        axes.set_title(title, fontsize=9)
        axes.set_xlabel("price, % of the forward", fontsize=8)
    left.set_ylabel("days to the expiry", fontsize=8)


def arbitrage_list(axes: Axes, diagnosis: Diagnosis) -> None:
    quotes, kinds = diagnosis.chain.kept, diagnosis.columns["arbitrage"]
    places = [place for own in by_expiry(quotes.years, quotes.strikes) for place in own if kinds[place]]
    lines = [f"{days_to(quotes.years[n]):g}-day, strike {quotes.strikes[n]:g}: {kinds[n]}" for n in places]
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"and {len(lines) - _MOST_LISTED} more, which the fit's table lists"]
    title = f"quotes that break arbitrage (red crosses): {len(places)}" if places else "No quote breaks arbitrage."
    axes.set_title(title, fontsize=9, loc="left")
    axes.text(0.0, 0.98, "\n".join(lines), fontsize=8, verticalalignment="top", linespacing=1.5)
    axes.set_axis_off()


def _lighten(axes: Axes) -> None:
    axes.grid(alpha=0.2)
    axes.spines[["top", "right"]].set_visible(False)
