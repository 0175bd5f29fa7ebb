"""A workbook that records one fit: the summary, the smiles, the misses and every quote. It holds no formula."""

from pathlib import Path

import numpy as np

from heston_xl.calibration.fit import Fit
from heston_xl.calibration.overview import DELTA_NAMES, FitOverview
from heston_xl.files import write_whole
from heston_xl.reports.fit_charts import SMILE_WIDTHS, draw_smiles
from heston_xl.reports.fit_summary import SUMMARY_WIDTHS, write_summary
from heston_xl.reports.fit_tables import HEADER_ROW, SIGNED_POINTS, Columns, add_heat_map, add_table
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Workbook
from heston_xl.reports.local_vol_sheets import add_local_vol_sheets
from heston_xl.serial_dates import to_date

_SMILES = "The model's implied volatility against the bids and asks, or against the quotes where they have none."
_MISSES = (
    "The largest miss among the quotes nearest to each forward delta: model less market, in volatility points. "
    "P is a put and C a call. A blank has no quote."
)
_EXPIRIES = (
    "Errors are in volatility points, and variance swaps are volatilities. The swap from the quotes holds the smile "
    "flat beyond them, so on a skew it is too low."
)
_FIT = "The miss is model less market, in volatility points. The row is that of the source."
_ARBITRAGE = "The quotes that allow an arbitrage beyond their spreads. No surface can meet them all."


def write_report(fit: Fit, path: Path) -> None:
    chain, overview, book = fit.chain, FitOverview.of(fit.diagnosis), Workbook({}, "")
    is_dated = chain.value_date is not None
    title = "Fit report" if chain.value_date is None else f"Fit report, {to_date(chain.value_date)}"
    # These two come first in the workbook, but are filled last, since their charts read the tables.
    summary = book.sheet("Summary", title, chain.source, SUMMARY_WIDTHS)
    smiles = book.sheet("Smiles", "Market against model", _SMILES, SMILE_WIDTHS)
    by_expiry, by_quote = _expiry_columns(fit, overview), _quote_columns(fit, overview)
    _add_misses(book, overview, by_expiry, is_dated)
    expiries = add_table(book, "Expiries", _EXPIRIES, by_expiry, is_dated)
    if leverage := fit.model.leverage:
        add_local_vol_sheets(book, leverage)
        broken = {name: values[by_quote["arbitrage"] != ""] for name, values in by_quote.items()}
        subtitle = _ARBITRAGE if broken["strike"].size else "No quote breaks arbitrage."
        add_table(book, "Arbitrage", subtitle, broken, is_dated)
    fitted = add_table(book, "Fit", _FIT, by_quote, is_dated)
    add_table(book, "Quotes", "The quotes as fitted: European, and in cash.", chain.columns(chain.kept), is_dated)
    subtitle = "Each quote that was left out, and why." if chain.dropped.size else "No quote was left out."
    add_table(book, "Dropped", subtitle, chain.dropped_columns(), is_dated)
    write_summary(summary, fit, expiries)
    draw_smiles(smiles, chain, overview, fitted)
    for sheet in book.xlsx.worksheets():
        sheet.set_margins(0.4, 0.4, 0.4, 0.65)
        sheet.set_footer("&L&A&RPage &P of &N")
    write_whole(path, book.close())


def _expiry_columns(fit: Fit, overview: FitOverview) -> Columns:
    firsts, quotes = [places[0] for places in overview.places], fit.chain.kept
    errors = [expiry.errors for expiry in fit.diagnosis.expiries]
    return {
        "expiry": fit.chain.expiries(quotes.years[firsts]),
        "days": overview.days,
        "forward": quotes.forwards[firsts],
        "discount": quotes.discounts[firsts],
        "quotes": np.array([each.quotes for each in errors]),
        "rms_error": np.array([100 * each.rmse_vol for each in errors]),
        "largest_error": np.array([100 * each.max_vol_error for each in errors]),
        "black_error": np.array([100 * each.black_rmse_vol for each in errors]),
        "inside": np.array([each.inside_bid_ask for each in errors]),
        "market_at_forward": overview.market_vols,
        "model_at_forward": overview.model_vols,
        "market_swap": overview.market_swap_vols,
        "model_swap": overview.model_swap_vols,
        "is_drawn": np.where(np.isin(np.arange(len(firsts)), overview.drawn), "yes", "no"),
    }


@np.errstate(all="ignore")
def _quote_columns(fit: Fit, overview: FitOverview) -> Columns:
    """In the order of expiry and then of strike, so that a smile is a run of rows."""
    quotes, fitted = fit.chain.kept, fit.diagnosis.columns
    columns = {
        **{name: fitted[name] for name in ("expiry", "strike", "type", "forward")},
        "bid_vol": quotes.vols_at(quotes.bids),
        "ask_vol": quotes.vols_at(quotes.asks),
        **{name: fitted[name] for name in ("market_vol", "model_vol")},
        "miss": 100 * fitted["difference"],
        "is_far": np.where(fit.diagnosis.is_missed_by_far, "yes", ""),
        **{name: fitted[name] for name in ("bid", "ask", "market_price", "model_price", "row")},
        **({"arbitrage": fitted["arbitrage"]} if "arbitrage" in fitted else {}),
    }
    order = np.concatenate(overview.places)
    return {name: values[order] for name, values in columns.items()}


def _add_misses(book: Workbook, overview: FitOverview, by_expiry: Columns, is_dated: bool) -> None:
    labels = [("Expiry", by_expiry["expiry"], look.DATE_FORMAT)] if is_dated else []
    labels.append(("Days", overview.days, "General"))
    sheet = book.sheet("Misses", "Where the model misses", _MISSES, [11] * (len(labels) + len(DELTA_NAMES)))
    sheet.row(f"{'D' if is_dated else 'C'}{HEADER_ROW}", DELTA_NAMES, look.HEADER)
    shades = look.miss_colour_scale(100 * overview.darkest_miss)
    add_heat_map(sheet, labels, 100 * overview.misses, SIGNED_POINTS, shades)
    sheet.xlsx.set_portrait()
