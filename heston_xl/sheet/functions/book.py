"""Pricing a table of trades, and the fair strikes of swaps."""

from typing import Annotated, cast

from heston_xl.book.plain_table import plain_legs
from heston_xl.book.table import read_book
from heston_xl.engines.statistics import ALL_STATISTICS, GREEK_ERRORS, MESSAGE
from heston_xl.market.dates import When
from heston_xl.market.dividends import DIVIDEND_MODEL
from heston_xl.notes import Note
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates
from heston_xl.parsing.settings import Setting, one_of
from heston_xl.parsing.tables import is_default, one_cell
from heston_xl.pricing.plain_values import plain_values
from heston_xl.pricing.settings import PRICING_SETTINGS, StatisticChoice
from heston_xl.pricing.value import value
from heston_xl.products.fixings import checked_fixings
from heston_xl.products.variance import VarianceSwap, VolatilitySwap
from heston_xl.readers.snapshot_marks import holds_snapshot
from heston_xl.sheet import error_log
from heston_xl.sheet.arguments.book import (
    Dividends,
    SchedulesRange,
    Trades,
    result_cells,
    result_rows,
    schedules_from,
    trades_table,
)
from heston_xl.sheet.arguments.market import Expiry, RateCurve, Spot, ValueDate, YieldCurve
from heston_xl.sheet.arguments.model import ModelTable
from heston_xl.sheet.arguments.snapshot import model_and_market, snapshot_in_model
from heston_xl.sheet.arguments.statistics import statistic_list
from heston_xl.sheet.catalogue import BLANK, worksheet_function
from heston_xl.sheet.cells import Cells, Rows

_STATISTIC_OR_MESSAGE = StatisticChoice((*ALL_STATISTICS, MESSAGE))
_LISTED_IN_HELP = ", ".join(name for name in (*ALL_STATISTICS, MESSAGE) if name not in GREEK_ERRORS)
_SWAPS: dict[str, type[VarianceSwap | VolatilitySwap]] = {"variance": VarianceSwap, "volatility": VolatilitySwap}
_SWAP_SETTINGS = (
    Setting("fixings", "the number of returns, or a frequency; by default the swap is continuous", checked_fixings),
    *PRICING_SETTINGS,
)

_WATCHED = [
    ["type", "strike", "expiry", "style", "barrier_type", "barrier"],
    ["put", 100, 0.5, "american", "up-and-out", 130],
    ["put", 100, 0.5, None, "up-and-out", 130],
    ["lookback put", None, 0.5, None, None, None],
]
_SHARING = [
    ["type", "strike", "expiry", "style"],
    ["call", 100, 0.5, "american"],
    *(["put", strike, 0.5, None] for strike in (90, 95, 100, 105)),
]
_CALLABLE = [["type", "fixings"], ["custom", "note"]]
_CALLS = [["schedule", "date", "pay", "issuer_ends"], ["note", "6M", "5*(S>90)", 2], [None, "1Y", None, None]]
_OWN_STEPS = (
    ["heston", 0.2, 0.25, 1.5, 0.6, -0.7],
    ["bates", 0.2, 0.25, 1.5, 0.6, -0.7, 1, -0.1, 0.1],
    ["stein-stein", 0.2, 0.25, 1.5, 0.2, -0.7],
    ["hull-white", 0.2, None, None, 0.6, 0],
    ["rough", 0.2, 0.25, 1.5, 0.4, -0.7, 0.1],
    ["heston-hw", 0.2, 0.25, 1.5, 0.6, -0.7, 0.05, 0.01, 0.2],
)
_QUANTOS = [
    ["type", "strike", "expiry", "quanto_vol", "quanto_correlation", "quanto_rate"],
    ["put", 100, 0.5, 0.1, 0.3, 0.02],
    ["lookback put", None, 0.5, 0.1, 0.3, 0.02],
]
_SLV_SNAPSHOT = [
    [*row, *[None] * 11][:11]
    for row in (
        ["snapshot", "heston-xl"], ["format", 1], ["underlying"], ["date", "2027-01-04"], ["spot", 100],
        ["model", "name", "vol0", "vol_long", "kappa", "vol_of_vol", "rho", "mixing"],
        [None, "slv", 0.2, 0.25, 1.5, 0.6, -0.7, 1],
        ["rate", "date", "discount factor", "interpolation"], [None, "2028-01-04", 0.96, "exponential"],
        ["yield", "date", "discount factor", "interpolation"], [None, "2028-01-04", 0.99, "exponential"],
        ["surface", "expiry", "log moneyness", "local volatility"], [None, "2028-01-04", 0, 0.2],
        ["end of snapshot", *[None] * 9, "end"],
    )
]  # fmt: skip


@worksheet_function(
    *({"trades": _WATCHED, "model": [row], "settings": "method=mc; paths=1024", "stat": "value"} for row in _OWN_STEPS),
    {"trades": _SHARING, "dividends": [["2027-03-01", 2]], "stat": ["value", "theta"]},
    {"trades": _QUANTOS, "settings": "paths=1024"},
    {"trades": _WATCHED, "model": _SLV_SNAPSHOT, "settings": "paths=1024", "stat": "value"},
    {"trades": _CALLABLE, "schedules": _CALLS, "settings": "paths=1024"},
    {"settings": "method=milstein; paths=1024", "stat": "value"},
    trades=[
        ["type", "strike", "expiry", "style", "average", "fixings"],
        ["call", 100, "1Y", None, None, None],
        ["put", 100, "6M", "american", None, None],
        ["asian call", 100, "1Y", None, "arithmetic", 12],
        ["asian call", 100, "1Y", None, "geometric", 12],
        ["variance swap", 0.04, "1Y", None, None, 52],
    ],
    price_u=100, d_v="2027-01-04", model=[0.2, 0.25, 1.5, 0.6, -0.7], df_crv_std=0.04, stat=["value", "delta", "error"],
    slow=True,
)  # fmt: skip
def hxPrice(
    trades: Trades,
    price_u: Spot = BLANK,
    d_v: ValueDate = BLANK,
    model: ModelTable = BLANK,
    df_crv_std: RateCurve = BLANK,
    df_crv_hld: YieldCurve = None,
    stat: Annotated[Cells, f"Any of: {_LISTED_IN_HELP}; or FINCAD's 1 to 11."] = None,
    settings: Annotated[Cells, 'Text such as "tolerance=1e-6" or "method=mc; paths=200000", or two columns.'] = None,
    dividends: Dividends = None,
    schedules: SchedulesRange = None,
) -> Rows | Floats:
    """Values and Greeks of a table of mixed trades, each by the method that suits it: a row per trade and
    a column per statistic. The statistic "error" says how accurate each value is.

    Each Greek has an error too: delta_error, gamma_error and so on.
    A bad row gets error values of its own, and the other rows are priced. The statistic "message" gives each row's
    warnings and the cause of its errors, which hxErrors lists too.
    """
    market_cells, known = (price_u, d_v, df_crv_std, df_crv_hld), (*PRICING_SETTINGS, DIVIDEND_MODEL)
    chosen_model, market, given = model_and_market(model, market_cells, settings, known, dividends)
    if stat is None and schedules is None and not given:  # Plain calls and puts may then skip the book's accounts.
        legs = plain_legs(trades, market.value_date)
        if legs is not None and (values := plain_values(legs, chosen_model, market)) is not None:
            return values[:, None]
    cells, wanted = trades_table(trades), statistic_list(stat, _STATISTIC_OR_MESSAGE)
    computed = [name for name in wanted if name != MESSAGE] or ["value"]
    if (snapshot := snapshot_in_model(model)) is not None:
        snapshot.question_history(cells.header or [], "hxValue")
    book = read_book(cells, market.value_date, schedules_from(schedules))
    results = value(book, chosen_model, market, stat=computed, **given)
    for row, remark in results.remarks.items():
        error_log.record("hxPrice", str(Note.warning(cells.place(row) + remark)))
    return result_cells(results, wanted, cells)


@worksheet_function(kind="volatility", d_exp="1Y", d_v="2027-01-04", model=[0.2, 0.25, 1.5, 0.6, -0.7])
def hxSwapStrike(
    kind: Annotated[Cells, '"variance", for a strike in variance (0.04), or "volatility" (0.2).'],
    d_exp: Expiry,
    d_v: ValueDate = BLANK,
    model: ModelTable = BLANK,
    df_crv_std: RateCurve = None,
    df_crv_hld: YieldCurve = None,
    settings: Annotated[Cells, '"fixings=252" makes the swap discrete. The settings of hxPrice apply too.'] = None,
) -> Rows:
    """The fair strike of a variance swap or a volatility swap that starts on the value date.

    The curves matter only to a discrete swap, through the drift of each return.
    """
    no_rate = is_default(df_crv_std, "df_crv_std")
    spot, rate = (None, df_crv_std) if holds_snapshot(model) else (1.0, 0.0 if no_rate else df_crv_std)
    chosen_model, market, given = model_and_market(model, (spot, d_v, rate, df_crv_hld), settings, _SWAP_SETTINGS)
    product = _SWAPS[one_of(*_SWAPS)(one_cell(kind, "kind"), "kind")]
    expiry = cast(When, one_cell(d_exp, "d_exp"))
    years, _ = dates.future_maturity(expiry, "d_exp", market.value_date)
    # The fair strike is the undiscounted value of a swap that is struck at 0.
    swap = product(
        strike=0.0, expiry=expiry, fixings=given.pop("fixings", None), quantity=1.0 / market.at_expiry(years).discount
    )
    return result_rows(value([swap], chosen_model, market, stat="value", **given), ["value"])
