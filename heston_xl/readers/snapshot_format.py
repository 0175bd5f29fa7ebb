"""The snapshot as a table, which is the same in cells and in a file.

A word in the first column begins each part. A part of one value has it in the next cell. Any other has its headings
there, and its rows below. Dates are text, so that they need no cell format and no date system. The last row counts the
rows and fills the last column, so that a table which was cut short shows it.
"""

import datetime
import math
from collections.abc import Iterable, Iterator, Sequence

from heston_xl.market.rates import DiscountCurve, Rate
from heston_xl.models.slv.model import StochasticLocalVol
from heston_xl.readers.model_table import model_rows
from heston_xl.readers.snapshot_marks import FIRST_WORD, LAST_WORD, MAKER
from heston_xl.risk.snapshot import FitRecord, Snapshot
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

FORMAT = 1
"""Raise it only if an older release would misread the table, and keep reading every earlier one."""

TICKS_A_DAY = 86_400_000
"""Times are kept to a thousandth of a second."""

LAST_COLUMN = "end"
WIDTH = 11
"""Every snapshot is as wide as this, so that they can be stacked."""

FLAT_RATE = ("value", "compounding", "day count")
CURVE = ("date", "discount factor", "interpolation")
DIVIDENDS = ("ex-date", "cash")
FIT_SETTINGS = ("name", "value", "up to")
QUOTES = ("expiry", "strike", "type", "volatility", "forward", "discount", "price", "bid", "ask", "weight")
SURFACE = ("expiry", "log moneyness", "local volatility")
HISTORY = ("date", "close")
NOTES = ("level", "text")
ROBUST_SCALE = "robust_scale"

SnapshotRows = list[list[float | str]]


def snapshot_rows(snapshot: Snapshot) -> SnapshotRows:
    quoted = snapshot.quoted
    rows: list[Sequence[object]] = [
        [FIRST_WORD, MAKER],
        ["format", FORMAT],
        ["underlying", snapshot.underlying],
        ["date", date_text(quoted.value_date)],
        ["spot", quoted.spot],
        *[["dividend_model", quoted.dividend_model]] * bool(quoted.dividends),
        *_model(snapshot),
        *_part("notes", NOTES, ((note.level.value, note.text) for note in snapshot.remarks)),
        *_curve("rate", quoted.rate, quoted.value_date),
        *_curve("yield", quoted.dividend_yield, quoted.value_date),
        *_part("dividends", DIVIDENDS, ((date_text(ex_date), cash) for ex_date, cash in quoted.dividends)),
        *_surface(snapshot),
        *(_fit(snapshot.fit, quoted.value_date) if snapshot.fit else ()),
        *_part("history", HISTORY, ((date_text(day), close) for day, close in snapshot.history.items())),
    ]
    rows.append([LAST_WORD, len(rows) + 1, "rows", *[""] * (WIDTH - 4), LAST_COLUMN])
    return [[*map(_cell, row), *[""] * (WIDTH - len(row))] for row in rows]


def date_text(serial: float) -> str:
    """With the time of day, to a thousandth of a second, if it has one."""
    midnight = datetime.datetime.combine(to_date(serial), datetime.time())
    moment = midnight + datetime.timedelta(milliseconds=round(TICKS_A_DAY * (serial % 1.0)))
    return moment.isoformat(" ", "milliseconds").removesuffix(".000").removesuffix(" 00:00:00")


def _cell(value: object) -> float | str:
    if value is None or isinstance(value, bool | str):
        return "" if value is None else str(value).upper() if isinstance(value, bool) else value
    assert isinstance(value, int | float)
    return value if math.isfinite(value) else ""


def _part(word: str, headings: Sequence[object], rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    """Nothing, if it has no rows."""
    body: list[Sequence[object]] = [["", *row] for row in rows]
    return [[word, *headings], *body] if body else []


def _model(snapshot: Snapshot) -> list[Sequence[object]]:
    (_, *headings), *rows = model_rows(snapshot.model, snapshot.quoted.value_date)
    if "until" in headings:
        place = headings.index("until") + 1
        rows = [[date_text(cell) if n == place and cell else cell for n, cell in enumerate(row)] for row in rows]
    return _part("model", ["name", *headings], rows)


def _surface(snapshot: Snapshot) -> list[Sequence[object]]:
    slices = leverage.surface.slices if (leverage := snapshot.model.leverage) else ()
    rows = (
        (date_text(snapshot.quoted.value_date + expiry * DAYS_A_YEAR), knot, vol)
        for expiry, knots, vols in slices
        for knot, vol in zip(knots, vols, strict=True)
    )
    return _part("surface", SURFACE, rows)


def _curve(word: str, curve: Rate | DiscountCurve, today: float) -> list[Sequence[object]]:
    if isinstance(curve, Rate):
        return _part(word, FLAT_RATE, [(curve.value, curve.compounding, curve.day_count)])
    years, factors = curve.nodes(today)
    pillars = zip(map(date_text, (today + years * DAYS_A_YEAR).tolist()), factors.tolist(), strict=True)
    return _part(word, CURVE, ((*pillar, "" if n else curve.interpolation) for n, pillar in enumerate(pillars)))


def _fit(fit: FitRecord, today: float) -> list[Sequence[object]]:
    quotes, weights = fit.quotes, fit.settings.weights_for(fit.quotes)
    columns = (
        map(date_text, (today + quotes.years * DAYS_A_YEAR).tolist()),
        quotes.strikes.tolist(),
        ("call" if sign > 0.0 else "put" for sign in quotes.signs),
        *(
            each.tolist()
            for each in (quotes.vols, quotes.forwards, quotes.discounts, quotes.prices, quotes.bids, quotes.asks)
        ),
        quotes.extras[weights].tolist() if weights in quotes.extras else [None] * quotes.size,
    )
    return [*_part("fit settings", FIT_SETTINGS, _settings(fit)), *_part("quotes", QUOTES, zip(*columns, strict=True))]


def _settings(fit: FitRecord) -> Iterator[Sequence[object]]:
    """Those that define what was minimised. How the search began does not matter to a refit."""
    settings = fit.settings
    yield "loss", settings.loss
    yield "weights", settings.weights_for(fit.quotes)
    yield "robust", settings.robust
    yield "feller", settings.feller
    if fit.robust_scale is not None:
        yield ROBUST_SCALE, fit.robust_scale
    if settings.model.has_periods or settings.model is StochasticLocalVol:
        yield "smoothing", settings.smoothing
    if settings.prior:
        yield "prior", " ".join(map(repr, settings.prior))
        yield "prior_weight", settings.prior_weight
    yield from ((name, *ends) for name, ends in settings.bounds.items())
