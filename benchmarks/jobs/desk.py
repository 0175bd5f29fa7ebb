"""A desk's book of 10,000 Europeans, 200 Americans and barriers, and 20 simulated trades, in a fitted snapshot.

These jobs take seconds, so each side is timed twice and not nine times.
"""

import csv
from pathlib import Path

import numpy as np

from benchmarks.harness import Result, peak_bytes, race
from heston_xl.engines.statistics import error_of
from heston_xl.risk.scenarios import MarketMove, scenario_column, scenario_pnl
from heston_xl.risk.settings import SCENARIO_SETTINGS
from heston_xl.sheet import hxCalibrate, hxRisk, hxScenarios, hxSnapshot, hxValue
from heston_xl.sheet.arguments.blotter import blotter_from

_ROUNDS = 2
_SPOT = 4012.5
_MOVES = np.linspace(-0.2, 0.2, 21).round(2).tolist()
_HEADER = ["type", "side", "quantity", "strike", "expiry", "style", "barrier_type", "barrier", "fixings", "cap"]
_PARAMETER_GREEKS = ["vega", "vega_long", "d_kappa", "d_vol_of_vol", "d_rho"]


def _snapshot() -> object:
    with (Path(__file__).parents[2] / "tests" / "reference" / "small_chain_monday.csv").open(newline="") as file:
        return hxCalibrate([*csv.reader(file)], output="snapshot")


def _book(europeans: int, on_grid: int, simulated: int) -> list[list[object]]:
    random, rows = np.random.default_rng(0), [[*_HEADER]]

    def add(kind: str, **terms: object) -> None:
        terms = {"strike": round(_SPOT * random.uniform(0.85, 1.15), 1), **terms}
        terms |= {"type": kind, "side": str(random.choice(["buy", "sell"])), "quantity": float(random.integers(1, 50))}
        terms["expiry"] = f"{random.integers(1, 25)}M"
        rows.append([terms.get(name) for name in _HEADER])

    for n in range(europeans):
        add(("call", "put")[n % 2])
    for n in range(on_grid):
        distance = random.uniform(0.17, 0.35)
        if n % 2:
            add("put", style="american")
        elif n % 4:
            add("call", barrier_type="up-and-out", barrier=round(_SPOT * (1.0 + distance)))
        else:
            add("put", barrier_type="down-and-in", barrier=round(_SPOT * (1.0 - distance)))
    for n in range(simulated):
        kind = ("asian call", "lookback put", "asian put", "cliquet")[n % 4]  # Half are Asians, even in a small book.
        add(kind, fixings=12, **({"strike": None, "cap": 0.04} if kind == "cliquet" else {}))
    return rows


def _numbers(rows: list[list[object]]) -> np.ndarray:
    return np.array(rows[1:], float)


def vega_to_every_quote() -> Result:
    """The error is how far the quotes' vegas are from adding up to the book's market_vega, as a share of it."""
    book, snapshot = _book(10_000, 200, 20), _snapshot()
    seconds = race(
        lambda: hxRisk(book, snapshot, "quotes"), lambda: hxValue(book, snapshot, _PARAMETER_GREEKS), _ROUNDS
    )
    whole = _numbers(hxValue(book, snapshot, ["market_vega", "market_vega_error"]))[:, 0].sum()
    error = abs(_numbers(hxRisk(book, snapshot, "quotes"))[:, 2].sum() / whole - 1.0)
    return Result("a desk's vega to every quote", "its five parameter Greeks", seconds, 1 / 1.5, (error, 0.0), 1e-9)


def spot_scenarios() -> Result:
    """21 spots from -20% to +20%, for the Europeans and the trades on the grid.

    The error is the largest distance of a trade's P&L from a fresh valuation's, over the sum of the errors of
    that P&L, of today's value and of the fresh one.
    """
    book, snapshot, moves = _book(10_000, 200, 0), _snapshot(), [["spot"], *([move] for move in _MOVES)]
    seconds = race(lambda: hxScenarios(book, snapshot, moves), lambda: hxValue(book, snapshot), _ROUNDS)
    blotter, _, settings = blotter_from(book, snapshot, "snapshot", None, SCENARIO_SETTINGS, None)
    by_trade = scenario_pnl(blotter, [MarketMove(spot=move) for move in _MOVES], settings)[0].trades
    today, worst = _numbers(hxValue(book, snapshot, ["value", "error"])), 0.0
    for index, move in enumerate(_MOVES):
        gain, error = by_trade[scenario_column(index)], by_trade[error_of(scenario_column(index))]
        fresh = _numbers(hxValue(book, hxSnapshot(snapshot, _SPOT * (1.0 + move)), ["value", "error"]))
        allowed = error + today[:, 1] + fresh[:, 1] + 1e-9
        worst = max(worst, float((np.abs(gain - (fresh[:, 0] - today[:, 0])) / allowed).max()))
    return Result("a desk's 21 spot scenarios", "its value", seconds, 1 / 5, (worst, 0.0), 1.0)


def ten_times_the_trades() -> Result:
    """The value and the vega to every quote, beside those of a tenth of the book.

    The errors are the peaks of memory, over the small book's.
    """
    snapshot = _snapshot()
    runs = [lambda book=book: hxRisk(book, snapshot, "quotes") for book in (_book(10_000, 200, 20), _book(1000, 20, 2))]
    seconds, growth = race(*runs, _ROUNDS), peak_bytes(runs[0]) / peak_bytes(runs[1])
    job = f"ten times the desk's book ({growth:.1f} times the memory)"
    return Result(job, "a tenth of it", seconds, 1 / 12, (growth, 1.0), 12)


JOBS = (vega_to_every_quote, spot_scenarios, ten_times_the_trades)
