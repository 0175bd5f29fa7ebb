"""The tables on the sheets Fit and Quotes. A stored workbook has their headings, so their columns must stay."""

import math

import numpy as np

from heston_xl.calibration.fit import Fit
from heston_xl.calibration.overview import vol_at_forward
from heston_xl.calibration.summary import known_figures
from heston_xl.hosts.desk.status import sentence
from heston_xl.market.chain import Chain, Quotes, by_expiry
from heston_xl.numerics.arrays import Floats
from heston_xl.serial_dates import DAYS_A_YEAR
from heston_xl.sheet.cells import Rows

_POINTS = 100.0
_PUT_DELTA_EDGES = (0.075, 0.175, 0.375, 0.625, 0.825, 0.925)  # They part 5P, 10P, 25P, ATM, 25C, 10C and 5C.


def quality(fit: Fit) -> Rows:
    errors = fit.diagnosis.errors
    misses = (_POINTS * each for each in (errors.rmse_vol, errors.max_vol_error, errors.black_rmse_vol))
    return [[cell] for cell in known_figures(*misses, errors.inside_bid_ask, fit.diagnosis.feller_ratio)]


def parameters(fit: Fit) -> Rows:
    has_rows = fit.model.parameters[-1].row
    return [
        [parameter.meaning.capitalize() + f", {parameter.row + 1}" * bool(has_rows), *known_figures(value, error)]
        for parameter, value, error in fit.diagnosis.estimates
    ]


def expiries(fit: Fit) -> Rows:
    """Date, days, quotes, forward, rate, the two volatilities at the forward, two errors, and a miss for each delta."""
    kept, model_vols = fit.chain.kept, fit.diagnosis.model_vols
    rows: Rows = []
    misses, buckets = _POINTS * (model_vols - kept.vols), np.searchsorted(_PUT_DELTA_EDGES, kept.put_deltas)
    for places, expiry in zip(by_expiry(kept.years, kept.strikes), fit.diagnosis.expiries, strict=True):
        own, errors = kept.take(places), expiry.errors
        date, rate = fit.chain.expiries(own.years)[0], own.discounts[0] ** (-1.0 / expiry.years) - 1.0
        terms = [date, expiry.years * DAYS_A_YEAR, own.size, expiry.forward, rate]
        at_forward = [vol_at_forward(own.smile.log_strikes, vols) for vols in (own.vols, model_vols[places])]
        by_delta = [_mean(misses[places][buckets[places] == n]) for n in range(len(_PUT_DELTA_EDGES) + 1)]
        sizes = _POINTS * errors.rmse_vol, _POINTS * errors.max_vol_error
        rows.append([*known_figures(*terms, *at_forward, *sizes, *by_delta)])
    return rows


def quotes(fit: Fit) -> Rows:
    """Those that were fitted, by expiry and strike; and then those that were left out, with the reason."""
    chain, columns = fit.chain, fit.diagnosis.columns
    remarks = [f"It allows an arbitrage: {each}." if each else "" for each in columns.get("arbitrage", ())]
    used = _quote_rows(
        chain, chain.kept, columns["model_vol"], columns["model_price"], remarks or [""] * chain.kept.size
    )
    unpriced, reasons = np.full(chain.dropped.size, np.nan), [f"Left out: {each}." for each in chain.reasons]
    order = np.concatenate(by_expiry(chain.kept.years, chain.kept.strikes))
    return [*(used[place] for place in order), *_quote_rows(chain, chain.dropped, unpriced, unpriced, reasons)]


def _quote_rows(chain: Chain, own: Quotes, model_vols: Floats, model_prices: Floats, remarks: list[str]) -> Rows:
    kinds = chain.columns(own)["type"].tolist()
    vols = own.vols_at(own.bids), own.vols, own.vols_at(own.asks), model_vols, _POINTS * (model_vols - own.vols)
    figures = chain.expiries(own.years), own.strikes, own.strikes / own.forwards - 1.0, *vols, own.prices, model_prices
    return [
        [kind, *known_figures(*row), sentence(remark)]
        for kind, row, remark in zip(kinds, np.column_stack([*figures, own.rows]).tolist(), remarks, strict=True)
    ]


def _mean(values: Floats) -> float:
    return float(values.mean()) if values.size else math.nan
