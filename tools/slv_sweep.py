"""Fits slv to random markets, and holds each fit to its own errors: `python -m tools.slv_sweep`.

The surface's prices come from Dupire's forward equation. The grid solves the backward equation in two dimensions with
the leverage, and the simulation follows paths with it. So a wrong leverage would part them by more than `error`.
"""

import argparse
import datetime
import math
import warnings
from typing import NamedTuple

import numpy as np

import heston_xl as hx
from heston_xl.models.base import Model

_SPOT, _TODAY = 100.0, datetime.date(2027, 1, 15)
_DAYS = (7, 14, 30, 61, 91, 182, 273, 365, 547, 730, 1095)
_PATHS = 2**15
_SIMULATION_ALLOWANCE = 2.0  # Its error is a 95% interval, which some of 300 sound results must lie outside.


class Finding(NamedTuple):
    """Errors in volatility are of the quotes. Each ratio is a miss of the surface's price over the reported error."""

    market: Model
    refusal: str = ""
    reported_rmse: float = math.nan
    repriced_rmse: float = math.nan
    grid_ratios: tuple[float, ...] = ()
    simulation_ratios: tuple[float, ...] = ()
    grid_vol_misses: tuple[float, ...] = ()

    @property
    def is_wrong(self) -> bool:
        if self.refusal:
            return False
        ratios = (*self.grid_ratios, *(ratio / _SIMULATION_ALLOWANCE for ratio in self.simulation_ratios))
        return not (abs(self.reported_rmse - self.repriced_rmse) < 1e-6 and all(ratio <= 1.0 for ratio in ratios))


def random_market(random: np.random.Generator) -> Model:
    """A third have jumps, which Heston cannot fit. A sixth have the highest vol_of_vol, and a sixth the lowest rho."""
    vol0, vol_long, kappa = random.uniform(0.1, 0.6), random.uniform(0.15, 0.5), math.exp(random.uniform(-0.7, 2.7))
    vol_of_vol, rho = min(random.uniform(0.2, 4.15), 3.5), max(random.uniform(-1.2, 0.3), -0.95)
    if random.random() < 1.0 / 3.0:
        jumps = random.uniform(0.1, 1.0), random.uniform(-0.2, 0.0), random.uniform(0.05, 0.2)
        return hx.Bates(vol0, vol_long, kappa, vol_of_vol, rho, *jumps)
    return hx.Heston(vol0, vol_long, kappa, vol_of_vol, rho)


def random_quotes(model: Model, random: np.random.Generator) -> dict[str, list[float]]:
    """Three to seven expiries, with strikes from two deviations below the spot. Half the chains have noise."""
    quotes: dict[str, list[float]] = {"days": [], "strike": [], "vol": []}
    noise = random.choice([0.0, 0.002])
    for days in sorted(random.choice(_DAYS, random.integers(3, 8), replace=False).tolist()):
        deviation = float(hx.implied_vol(model, _SPOT, days / 365, _SPOT)) * math.sqrt(days / 365)
        strikes = _SPOT * np.exp(deviation * np.linspace(-2.0, 1.2, random.integers(5, 20)))
        quotes["days"] += [days] * strikes.size
        quotes["strike"] += strikes.tolist()
        quotes["vol"] += (
            hx.implied_vol(model, strikes, days / 365, _SPOT) + random.normal(0, noise, strikes.size)
        ).tolist()
    return quotes


def finding(seed: int) -> Finding:
    random = np.random.default_rng(seed)
    source = random_market(random)
    try:
        fit = hx.calibrate(
            random_quotes(source, random), spot=_SPOT, date=_TODAY, rate=0, dividend_yield=0, model="slv"
        )
    except hx.InputError as error:
        return Finding(source, str(error))
    table, model = fit.table(), fit.model
    strikes, years = table["strike"].to_numpy(), table["years"].to_numpy()
    vols = hx.implied_vol(model, strikes, years, _SPOT)
    repriced = float(np.sqrt(np.mean((vols - table["market_vol"].to_numpy()) ** 2)))
    places = [
        int(random.choice(np.flatnonzero(years == each))) for each in np.quantile(years, (0, 0.5, 1), method="lower")
    ]

    def miss_and_error(place: int, **settings: object) -> tuple[float, float]:
        kind = "put" if strikes[place] < _SPOT else "call"
        trade = [{"type": kind, "strike": strikes[place], "expiry": years[place]}]
        exact, found = (hx.price_trades(model, trade, _SPOT, _TODAY, **each).iloc[0] for each in ({}, settings))  # type: ignore[arg-type]
        return abs(found["value"] - exact["value"]), found["error"] + exact["error"]

    grid, simulation = (
        np.array([miss_and_error(each, method="pde") for each in places]),
        miss_and_error(places[1], method="mc", paths=_PATHS),
    )
    vegas = np.diff([hx.black_price(vols + shift, strikes, years, _SPOT) for shift in (0.0, 1e-4)], axis=0)[0] / 1e-4
    ratios = tuple((grid[:, 0] / grid[:, 1]).tolist()), (simulation[0] / simulation[1],)
    return Finding(source, "", fit.rmse_vol, repriced, *ratios, tuple((grid[:, 0] / vegas[places]).tolist()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first market")
    options, findings = parser.parse_args(), []
    warnings.simplefilter("ignore", hx.InputWarning)
    for seed in range(options.first, options.first + options.count):
        findings.append(found := finding(seed))
        if found.refusal or found.is_wrong:
            print(f"seed {seed}: {found}", flush=True)
    fitted = [each for each in findings if not each.refusal]
    print(
        f"{len(findings) - len(fitted)} of {len(findings)} refused, and {sum(each.is_wrong for each in fitted)} wrong."
    )
    for name, numbers in (
        ("the fit's rms error, basis points", [1e4 * each.reported_rmse for each in fitted]),
        ("the grid's miss, basis points", [1e4 * miss for each in fitted for miss in each.grid_vol_misses]),
        ("the grid's miss over its error", [ratio for each in fitted for ratio in each.grid_ratios]),
        ("the simulation's miss over its error", [ratio for each in fitted for ratio in each.simulation_ratios]),
    ):
        median, high, worst = np.quantile(numbers, (0.5, 0.95, 1.0))
        print(f"{name}: median {median:.2g}, 95th percentile {high:.2g}, worst {worst:.3g}")
    beyond = sum(ratio > 1.0 for each in fitted for ratio in each.simulation_ratios)
    print(f"{beyond} of the {len(fitted)} simulations lie outside their error.")


if __name__ == "__main__":
    main()
