"""The book's rhos, shared out among the pillars of the two curves."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heston_xl.engines.statistics import POINT, error_of
from heston_xl.market.curves import PillarShiftedCurve
from heston_xl.market.quoted_market import QuotedMarket
from heston_xl.market.rates import DiscountCurve
from heston_xl.numerics.arrays import Floats
from heston_xl.pricing.results import BookValuation
from heston_xl.risk.blotter import Blotter, Holdings
from heston_xl.risk.revaluation import MarketState, anchored_positions, still_state, with_gains
from heston_xl.risk.settings import DeskSettings
from heston_xl.risk.snapshot import Snapshot
from heston_xl.risk.totals import sum_complete_trades
from heston_xl.risk.work import reported, results_by_holdings
from heston_xl.serial_dates import DAYS_A_YEAR, add_months

RHOS = ("rho_rate", "rho_hold")

_SHIFT = 5e-4
_STANDARD_MONTHS = (1, 3, 6, 12, 24, 36, 60, 120)  # These are the pillars where both curves are flat.


class PillarRhos(NamedTuple):
    """One underlying's rhos, with a row for each of `RHOS` and a column for each date."""

    snapshot: Snapshot
    dates: Floats
    rhos: Floats
    left_out: list[int]


def pillar_rhos(blotter: Blotter, settings: DeskSettings) -> tuple[list[PillarRhos], BookValuation]:
    """Those of each underlying; and by trade, the two rhos."""
    parts, found = results_by_holdings(blotter, lambda _: functools.partial(_rhos_of, settings), None), []
    for (snapshot, rows, _), part in zip(blotter.holdings, parts, strict=True):
        pillars = _pillars(snapshot.quoted)
        dates = np.unique(np.concatenate([*pillars.values()]))
        buckets = [(rho, date) for rho in RHOS for date in pillars[rho].tolist()]
        missing = np.full(part.size, np.nan)
        sums, lacking = sum_complete_trades(
            np.array([part.numbers.get(_bucket_name(*each), missing) for each in buckets])
        )
        rhos = np.zeros((len(RHOS), dates.size))
        for (rho, date), total in zip(buckets, sums, strict=True):
            rhos[RHOS.index(rho), np.searchsorted(dates, date)] = total
        found.append(PillarRhos(snapshot, dates, rhos, [rows[row] for row in lacking]))
    return found, reported(blotter.merged(parts, RHOS), blotter, settings)


def _bucket_name(rho: str, date: float) -> str:
    return f"{rho} {date!r}"


def _pillars(quoted: QuotedMarket) -> dict[str, Floats]:
    """The dates of each curve. A flat one takes those of the other."""
    today, dates = quoted.value_date, {}
    for rho, curve in zip(RHOS, (quoted.rate, quoted.dividend_yield), strict=True):
        if isinstance(curve, DiscountCurve):
            years, _ = curve.nodes(today)
            dates[rho] = np.round(today + years[years > 0.0] * DAYS_A_YEAR, 8)
    usual = next(iter(dates.values()), np.array([add_months(today, months) for months in _STANDARD_MONTHS]))
    return {rho: dates.get(rho, usual) for rho in RHOS}


def _states(snapshot: Snapshot) -> dict[str, dict[str, MarketState]]:
    """For each rho, the market with one pillar shifted at a time."""
    market, states = snapshot.market, {}
    today = still_state(snapshot, snapshot.model, market, market.value_date)
    for side, (rho, dates) in enumerate(_pillars(snapshot.quoted).items()):
        years, own = ((dates - market.value_date) / DAYS_A_YEAR).tolist(), {}
        for index, date in enumerate(dates.tolist()):
            curves = [market.discount_curve, market.dividend_curve]
            curves[side] = PillarShiftedCurve(curves[side], tuple(years), index, _SHIFT)
            # An escrow holds later dividends too, so every trade feels every pillar.
            same_until = years[index - 1] if index and not market.is_escrowed else 0.0
            own[_bucket_name(rho, date)] = today._replace(market=market.with_curves(*curves), same_until=same_until)
        states[rho] = own
    return states


def _rhos_of(settings: DeskSettings, holdings: Holdings) -> BookValuation:
    by_rho = _states(holdings.snapshot)
    states: Mapping[str, MarketState] = {name: state for own in by_rho.values() for name, state in own.items()}
    statistics = [*RHOS, *map(error_of, RHOS)]  # With its error, a simulated Greek is never withheld.
    results = with_gains(anchored_positions(holdings, states, settings), statistics, states, settings)
    for rho, own in by_rho.items():
        _share_out(results, rho, [*own])
    return results


def _share_out(results: BookValuation, rho: str, buckets: Sequence[str]) -> None:
    """The one-sided shifts miss a trade's rho by a little. That is spread over its buckets by their sizes."""
    shares = np.array([results[name] for name in buckets]) * POINT / _SHIFT
    sizes = np.abs(shares)
    sizes[0] += sizes.sum(axis=0) == 0.0
    shares += (results[rho] - shares.sum(axis=0)) * sizes / sizes.sum(axis=0)
    results.numbers.update(zip(buckets, shares, strict=True))
    for row in np.flatnonzero(np.isnan(shares[0]) & np.isfinite(results[rho])).tolist():
        results.withhold(row, rho, results.reason(row))
