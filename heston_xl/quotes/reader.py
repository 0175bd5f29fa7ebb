"""From the sheets of a file, or a range, to the columns of each surface in it."""

import dataclasses
import functools
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, listed, refusal, show
from heston_xl.market.chain import Chain
from heston_xl.market.partial import PartialMarket
from heston_xl.notes import Note
from heston_xl.parsing.cell_ranges import within_range
from heston_xl.parsing.lenient import is_missing, is_number, with_ascii_percent
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.switches import suggestion
from heston_xl.parsing.tables import MOST_TITLE_ROWS, Table
from heston_xl.quotes.assembly import clean_chain
from heston_xl.quotes.blocks import read_blocks
from heston_xl.quotes.columns import LabelledColumn, QuoteColumns
from heston_xl.quotes.expiries import TERMS, ChainDates
from heston_xl.quotes.headers import label_of, side_named, words
from heston_xl.quotes.joining import merged_sheets
from heston_xl.quotes.lists import read_list
from heston_xl.quotes.matrices import read_matrix
from heston_xl.quotes.meanings import POSITIONS, VALUES, heading_of
from heston_xl.quotes.settings import QuoteKeywords
from heston_xl.quotes.text import expiry_in_name, read_titles, says_american
from heston_xl.serial_dates import to_date


def read_chain(
    sheets: Sequence[Table],
    given: PartialMarket,
    settings: QuoteKeywords,
    wanted: str | None = None,
    needs_vols: bool = True,
) -> Chain:
    """The one surface in the sheets of a file, a DataFrame or a range. See `read_columns` and `clean_chain`."""
    return only_chain(read_columns(sheets, given, settings, wanted), given, needs_vols)


def only_chain(columns: QuoteColumns, given: PartialMarket, needs_vols: bool = True) -> Chain:
    source, surfaces = columns.source, split_surfaces(columns, given)
    if len(surfaces) > 1:
        first, last = [surface.source.removeprefix(source).strip(" ,") for surface in (surfaces[0], surfaces[-1])]
        raise InputError(
            f"{source} holds {len(surfaces)} surfaces, from {first} to {last}, but must hold one. "
            "Give the date of the one to use, or fit them all with heston-xl calibrate."
        )
    return clean_chain(surfaces[0], given, needs_vols)


def read_columns(
    sheets: Sequence[Table], given: PartialMarket, settings: QuoteKeywords, wanted: str | None = None
) -> QuoteColumns:
    """The quotes in a file, of any number of surfaces. `wanted` is a sheet's name, or a part of several names."""
    tables: dict[str, QuoteColumns] = {}
    source, failures = sheets[0].name, []
    chosen = _chosen(sheets, wanted, source)
    for sheet in map(Table.with_header_row, within_range(chosen, settings["range"]) if "range" in settings else chosen):
        try:
            tables[sheet.sheet] = _table(sheet, len(sheets) > 1, given, settings)
        except InputError as error:
            failures.append((sheet, error))
    if not tables:
        raise max(failures, key=lambda failure: _has_numbers(failure[0]))[1]
    columns, used = merged_sheets(tables, source, given.spot)
    if len(sheets) > 1:
        columns.note(f"Sheets read: {listed(map(show, used))}.")
        if others := [show(name) for name in tables if name not in used]:
            columns.warn(f"other sheets hold quotes too: {listed(others)}. Choose with {names().sheet}.")
        columns.notes.extend(
            Note.warning(f"a sheet was left out. {error}") for sheet, error in failures if _has_numbers(sheet)
        )
    elif wanted is not None and not sheets[0].sheet:
        columns.note(f"{source} has no sheets, so {names().sheet} had no effect.")
    return columns


def _has_numbers(sheet: Table) -> bool:
    return any(sum(map(is_number, row)) > 1 for row in sheet.rows)


def _chosen(sheets: Sequence[Table], wanted: str | None, source: str) -> Sequence[Table]:
    if wanted is None:
        return sheets
    text, sheet_names = wanted.strip().casefold(), [sheet.sheet for sheet in sheets if sheet.sheet]
    exact = [sheet for sheet in sheets if sheet.sheet.strip().casefold() == text]
    if found := exact or [sheet for sheet in sheets if not sheet.sheet or text.strip("*") in sheet.sheet.casefold()]:
        return found
    raise refusal(f"{source}: the sheet", wanted, f"be one of: {listed(sheet_names)}", suggestion(wanted, sheet_names))


def _table(sheet: Table, is_one_of_many: bool, given: PartialMarket, settings: QuoteKeywords) -> QuoteColumns:
    source = f"{sheet.name}, sheet {sheet.sheet}" if is_one_of_many else sheet.name
    table = dataclasses.replace(with_ascii_percent(sheet), name=source, titles=())
    columns = read_list(table, settings) or read_blocks(table, settings) or read_matrix(table, settings, given.spot)
    if columns is None:
        raise InputError(f"{source} {_what_is_missing(sheet, settings)}")
    if not columns.rows:
        raise InputError(f"{source} has a header but no quotes.")
    if sheet.titles:
        columns.titles.complete_from(read_titles(sheet.titles))
    columns.titles.american |= _is_named_american(sheet.name, sheet.sheet)
    if "type" not in columns and "type" not in settings and (side := side_named(sheet.sheet)):
        columns.named["type"] = LabelledColumn("the sheet's name", [side] * len(columns.rows))
    if term := next((name for name in TERMS if name in columns), None):
        if "expiry" in settings:
            _warn_of_own_expiries(columns, columns.named[term])
    else:
        _add_expiry(columns, sheet, given)
    _warn_of_absent_headings(columns, sheet)
    return columns


@functools.lru_cache(maxsize=16)
def _is_named_american(file: str, sheet: str) -> bool:
    return says_american(f"{PurePath(file).stem};{sheet}")


def _add_expiry(columns: QuoteColumns, sheet: Table, given: PartialMarket) -> None:
    """For a table that has no column of expiries."""
    titles = columns.titles
    # A lone date in a title is the day of the quotes, unless that is known.
    has_spare = len(titles.dates) > 1 or (titles.dates and (given.value_date or "date" in columns))
    origins = {
        "the setting expiry": columns.settings.get("expiry"),
        "the title": titles.expiry,
        "the sheet's name": expiry_in_name(sheet.sheet),
        "the file's name": expiry_in_name(PurePath(sheet.name).stem),
        "the last date in the title": titles.dates[-1] if has_spare else None,
    }
    for origin, expiry in origins.items():
        if expiry:
            columns.named["expiry"] = LabelledColumn(f"the expiry in {origin}", [expiry] * len(columns.rows))
            columns.note(f"The expiry, {show(expiry)}, was taken from {origin} (setting expiry).")
            return
    raise InputError(
        f"{columns.source} has no column headed expiry. If it holds one expiry, give the setting expiry. "
        "If it holds several, name their column with a setting such as columns=Due:expiry."
    )


def _warn_of_own_expiries(columns: QuoteColumns, terms: LabelledColumn) -> None:
    count = len({cell for cell in terms.cells if not is_blank(cell)})
    merged = f" As one expiry, its strikes would repeat up to {count} times." if count > 1 else ""
    columns.warn(f"the setting expiry was not used, since the table has its own in {terms.origin}.{merged}")


def _warn_of_absent_headings(columns: QuoteColumns, sheet: Table) -> None:
    if text := columns.settings.get("columns"):
        cells = {cell for row in sheet.rows[: MOST_TITLE_ROWS + 1] for cell in row if isinstance(cell, str)}
        present = {"".join(words(cell)) for cell in cells}
        labels = (part.rpartition(":")[0].strip() for part in text.split(","))
        if absent := [show(label) for label in labels if "".join(words(label)) not in present]:
            columns.warn(f"the setting columns names headings that the table does not have: {listed(absent)}.")


def _what_is_missing(sheet: Table, settings: QuoteKeywords) -> str:
    rows = [row for row in sheet.rows[:MOST_TITLE_ROWS] if not all(map(is_blank, row))]
    if not rows:
        return "is empty, but must hold quotes."
    meanings = max(({found.meaning for cell in row if (found := heading_of(cell, settings))} for row in rows), key=len)
    needs = {"strike, moneyness or delta": POSITIONS, "implied_vol, price, or bid and ask": VALUES}
    missing = [name for name, among in needs.items() if not meanings & set(among)] or list(needs)
    return (
        f"has no column headed {'; nor '.join(missing)}; and is no matrix of expiries by strikes. "
        "To name a column, use a setting such as columns=Basis:strike. To pick a part of the sheet, use range."
    )


def split_surfaces(columns: QuoteColumns, given: PartialMarket) -> list[QuoteColumns]:
    """A surface for each date and underlying, in order."""
    columns = _without_empty_listings(columns)
    size = len(columns.rows)
    tickers = columns.named["ticker"].cells if "ticker" in columns else [None]
    many_tickers = len(set(tickers)) > 1 and not _are_roots_of_one(tickers)
    if not many_tickers and ("date" not in columns or len(set(columns.named["date"].cells)) == 1):
        return [columns]
    moments = ChainDates(columns).serials(columns.named["date"].cells) if "date" in columns else np.zeros(size)
    if np.isnan(moments).all():
        moments = np.zeros(size)
    contracts = list(
        zip(
            *(columns.named[n].cells for n in ("axis", "type", "ticker", *TERMS, *POSITIONS[:-1]) if n in columns),
            strict=True,
        )
    )
    days, distinct = (moments // 1).tolist(), np.unique(moments[~np.isnan(moments)] // 1).size
    if distinct > 1 and len(set(contracts)) == size and distinct * 6 > size:
        # Each option has a date of its own, so these are last trades.
        named = {("traded" if name == "date" else name): column for name, column in columns.named.items()}
        columns.note(f"The column {show(named['traded'].label)} was read as the dates of last trades.")
        return [dataclasses.replace(columns, named=named)]
    columns.refuse_where("date", np.isnan(moments), "be a date")
    if many_tickers:
        columns.refuse("ticker", np.flatnonzero([is_blank(ticker) for ticker in tickers]), "name the underlying")
    intraday = 2 * len(set(zip(days, contracts, strict=True))) <= size and 6 * np.unique(moments).size <= size
    groups: dict[tuple[float, str], list[int]] = {}
    for place, moment in enumerate(moments.tolist() if intraday else days):
        groups.setdefault((moment, str(tickers[place]) if many_tickers else ""), []).append(place)
    if given.value_date is not None and len({moment for moment, _ in groups}) > 1:
        whole = given.value_date % 1 == 0 or not intraday
        on_the_day = {
            key: places
            for key, places in groups.items()
            if (key[0] // 1 == given.value_date // 1 if whole else abs(key[0] - given.value_date) < 1e-5)
        }
        if not on_the_day:
            rule = f"be one of the table's, which run from {to_date(min(days))} to {to_date(max(days))}"
            raise refusal(f"{columns.source}: the date", to_date(given.value_date), rule)
        groups = on_the_day
    return [
        columns.take(places, columns.source if len(places) == size else f"{columns.source}, {_name(*key)}")
        for key, places in sorted(groups.items())
    ]


def _without_empty_listings(columns: QuoteColumns) -> QuoteColumns:
    """An option that is not listed may have a row with no quote, date or underlying. It belongs to no surface."""
    unplaced: set[int] = set()
    for cells in (columns.named[name].cells for name in ("date", "ticker") if name in columns):
        if (missing := set(filter(is_missing, distinct := set(cells)))) and missing != distinct:
            unplaced.update(n for n, cell in enumerate(cells) if cell in missing and not columns.is_quoted(n))
    if not unplaced or len(unplaced) == len(columns.rows):
        return columns
    rest = columns.take([n for n in range(len(columns.rows)) if n not in unplaced], columns.source)
    rest.note(f"Rows with no quote, and no date or underlying, were left out: {len(unplaced)} in all.")
    return rest


def _are_roots_of_one(tickers: Sequence[object]) -> bool:
    """As SPX and SPXW are."""
    roots = sorted({str(ticker) for ticker in tickers}, key=len)
    return all(name in (roots[0], f"{roots[0]}W") for name in roots)


def _name(moment: float, ticker: str) -> str:
    minutes = round(moment % 1 * 1440)
    time = f" {minutes // 60:02}:{minutes % 60:02}" if minutes else ""
    return f"{label_of(ticker)} {to_date(moment) if moment else ''}{time}".strip()
