"""Reads snapshots from cells and from files. `snapshot_format` describes the table."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heston_xl.calibration.settings import FitSettings, fit_settings
from heston_xl.errors import InputError, refusal, require_at_most, show
from heston_xl.files import FileName
from heston_xl.input_warnings import collecting_warnings
from heston_xl.market.chain import Quotes
from heston_xl.market.dividends import DIVIDEND_MODEL, dividend
from heston_xl.market.quoted_market import QuotedMarket
from heston_xl.market.rates import DiscountCurve, Rate
from heston_xl.market.smile import LARGEST_VOL
from heston_xl.models.base import Model
from heston_xl.models.slv.surface import LARGEST_LOCAL_VOL, LEAST_LOCAL_VOL, LocalVolSurface
from heston_xl.notes import Level, Note
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.formats.limits import LONGEST_TEXT
from heston_xl.parsing.formats.writing import printable_line, without_apostrophe
from heston_xl.parsing.settings import between, decode_settings, one_of
from heston_xl.parsing.switches import plain
from heston_xl.parsing.table_files import read_tables
from heston_xl.parsing.tables import Table
from heston_xl.products.payoff import SIGNS
from heston_xl.readers import snapshot_format as layout
from heston_xl.readers.closes import close_of, closes_by_day
from heston_xl.readers.model_table import model_from
from heston_xl.readers.snapshot_marks import holds_snapshot
from heston_xl.readers.snapshot_parts import SnapshotParts, snapshot_parts
from heston_xl.risk.snapshot import FitRecord, Snapshot, distinct_snapshots, underlying_name
from heston_xl.serial_dates import DAYS_A_YEAR

_KIND = one_of(*SIGNS)
_LEVEL = one_of(*(each.value for each in Level))


def snapshots_in(cells: Table) -> Sequence[Snapshot]:
    """One snapshot, or several that are stacked."""
    return distinct_snapshots([*map(_snapshot, snapshot_parts(cells))], cells.name)


def snapshots_in_files(paths: Sequence[FileName], subject: str) -> Sequence[Snapshot]:
    """A workbook may have them on several sheets, beside other sheets."""
    found: list[Snapshot] = []
    for path in paths:
        sheets = read_tables(path)
        for sheet in [sheet for sheet in sheets if holds_snapshot(sheet.rows)] or sheets[:1]:
            found += map(_snapshot, snapshot_parts(sheet))
    return distinct_snapshots(found, subject if len(paths) > 1 else os.fspath(paths[0]))


def only_snapshot(snapshots: Sequence[Snapshot], subject: str) -> Snapshot:
    if len(snapshots) > 1:
        raise InputError(f"{subject} holds {len(snapshots)} snapshots, but must hold one. hxValue takes several.")
    return snapshots[0]


def _snapshot(parts: SnapshotParts) -> Snapshot:
    today, spot = parts.value("date", dates.date), parts.value("spot", numbers.positive)
    model, paid = _model(parts, today), parts.table("dividends", layout.DIVIDENDS)
    paid.decode(lambda day, cash: dividend(day, cash, today, spot))
    dividends = sorted(paid.decode(lambda day, cash: (dates.date(day, "the ex-date"), numbers.number(cash, "cash"))))
    quoted = QuotedMarket(
        spot,
        today,
        _curve(parts, "rate", today),
        _curve(parts, "yield", today),
        tuple(each for each in dividends if each[0] > today),
        parts.value("dividend_model", DIVIDEND_MODEL.decode) if dividends else "spot",
    )
    history = closes_by_day(parts.table("history", layout.HISTORY).decode(close_of), f"{parts.name}: the history")
    remarks = parts.table("notes", layout.NOTES).decode(_note)
    underlying = parts.value("underlying", lambda cell, subject: _text(underlying_name(cell), subject))
    return Snapshot(quoted, model, underlying, history, _fit(parts, model, today), tuple(remarks))


def _text(line: str, subject: str) -> str:
    """A cell must have room for the apostrophe that the text may gain when it is written again."""
    require_at_most(subject, len(line), LONGEST_TEXT - 1, "characters")
    return without_apostrophe(line)


def _note(level: object, text: object) -> Note:
    line = printable_line("" if text is None else str(text))
    return Note(_text(line, "the note"), Level(_LEVEL(level, "the level")))


def _model(parts: SnapshotParts, today: float) -> Model:
    table = parts.whole_table("model")
    header = ["model", *(table.header or [])[1:]]
    with collecting_warnings():  # Those about its scale are given whenever it is used.
        return model_from([header, *table.rows], f"{parts.name}: the model", today, _surface(parts, today))


def _surface(parts: SnapshotParts, today: float) -> LocalVolSurface | None:
    def knot(expiry: object, log_moneyness: object, vol: object) -> tuple[float, float, float]:
        years = _years_to(expiry, today)
        local_vol = between(LEAST_LOCAL_VOL, LARGEST_LOCAL_VOL)(vol, "the local volatility")
        return years, numbers.number(log_moneyness, "the log moneyness"), local_vol

    if not (knots := sorted(parts.table("surface", layout.SURFACE).decode(knot))):
        return None
    slices = [(years, [*rows]) for years, rows in itertools.groupby(knots, key=lambda row: row[0])]
    try:
        return LocalVolSurface((years, [row[1] for row in rows], [row[2] for row in rows]) for years, rows in slices)
    except InputError as error:
        raise InputError(f"{parts.name}: {error}") from None


def _years_to(expiry: object, today: float) -> float:
    """A snapshot rounds its times, so an expiry that is any nearer would be written as the date itself."""
    years, _ = dates.future_maturity(expiry, "the expiry", today)
    if years * DAYS_A_YEAR * layout.TICKS_A_DAY < 1.0:
        raise refusal("the expiry", expiry, "be at least a thousandth of a second after the snapshot's date")
    return years


def _curve(parts: SnapshotParts, word: str, today: float) -> Rate | DiscountCurve:
    if plain(str((parts.whole_table(word).header or [""])[0])) == layout.FLAT_RATE[0]:
        flat = parts.table(word, layout.FLAT_RATE)
        if len(flat.rows) > 1:
            raise InputError(f"{flat.place(1)}a flat {word} must have one row.")
        return flat.decode(Rate)[0]
    table = parts.table(word, layout.CURVE)
    pillars = table.decode(lambda day, factor, _: (dates.date(day, "the date"), factor))
    interpolation: Any = table.rows[0][2]
    DiscountCurve(pillars, interpolation, _place=table.place).curve(today)  # This names a bad row.
    return DiscountCurve(pillars, interpolation)


def _fit(parts: SnapshotParts, model: Model, today: float) -> FitRecord | None:
    if not (table := parts.table("quotes", layout.QUOTES)).rows:
        return None
    given = parts.table("fit settings", layout.FIT_SETTINGS)
    if not given.rows:
        raise InputError(f'{parts.name} has quotes, but no part headed "fit settings".')
    pairs = {plain(str(key)): _setting_value(low, high) for key, low, high in given.rows}
    if len(pairs) < len(given.rows):
        twice, _ = Counter(plain(str(key)) for key in given.column(0)).most_common(1)[0]
        raise InputError(f"{parts.name}: the fit settings give {show(twice)} twice, but must give it once.")
    scale = pairs.pop(plain(layout.ROBUST_SCALE), None)
    try:
        settings = FitSettings.of(decode_settings([("model", model.name), *pairs.items()], fit_settings()))
    except InputError as error:
        raise InputError(f"{parts.name}: among the fit settings, {error}") from None
    *columns, weights = np.array(table.decode(lambda *row: [*_quote(today, *row)])).T.copy()
    extras = {str(settings.weights): weights} if settings.weights in ("weight", "volume", "open_interest") else {}
    years, strikes, signs, vols, forwards, discounts, prices, bids, asks = columns
    rows = np.array(table.numbers, float)
    quotes = Quotes(rows, years, strikes, signs, forwards, discounts, vols, prices, bids, asks, extras)
    return FitRecord(quotes, settings, None if scale is None else numbers.positive(scale, layout.ROBUST_SCALE))


def _setting_value(low: object, high: object) -> object:
    """A range, if the second cell is not blank. A spreadsheet may have turned a blank into 0."""
    is_range = not numbers.is_blank(high) and not (high == 0 and not numbers.number_or_nan(low) <= 0.0)
    return (low, high) if is_range else low


def _quote(today: float, expiry: object, strike: object, kind: object, vol: object, *rest: object) -> Iterator[float]:
    """The numbers of a row, in its order, with years for the expiry and a sign for the type."""
    forward, discount, *optional = rest
    yield _years_to(expiry, today)
    yield numbers.positive(strike, "the strike")
    yield SIGNS[_KIND(kind, "the type")]
    yield math.nan if numbers.is_blank(vol) else between(0.0, LARGEST_VOL)(vol, "the volatility")
    yield numbers.positive(forward, "the forward")
    yield numbers.positive(discount, "the discount factor")
    for heading, cell in zip(layout.QUOTES[-len(optional) :], optional, strict=True):
        yield math.nan if numbers.is_blank(cell) else numbers.number(cell, f"the {heading}")
