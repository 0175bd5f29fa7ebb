"""The workbook that a risk manager reads and signs. It holds no formula, but for #N/A where a number is missing."""

import datetime
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from heston_xl import __version__
from heston_xl.files import write_whole
from heston_xl.notes import Note
from heston_xl.pricing.results import BookValuation
from heston_xl.reports import risk_tables
from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.kit.charts import Series, bar_chart, chart
from heston_xl.reports.risk_tables import FigureTable, incomplete_text
from heston_xl.risk.blotter import Blotter
from heston_xl.risk.morning import LADDER_SPOTS, Morning
from heston_xl.risk.pnl import PNL_CAUSES, PNL_COLUMNS
from heston_xl.risk.snapshot import Snapshot

_WRAPPED = {**look.LABEL, "text_wrap": True, "font_size": 10, "valign": "top"}
_FIRST_ROW, _CHART_ROWS = 4, 17
_LABEL_WIDTH, _NUMBER_WIDTH, _TEXT_WIDTH = 22, 14.5, 130  # characters
_UNITS = (
    "Amounts are in the currency of each underlying's price. error is the numerical error of the value. cash_delta is "
    "delta times the spot, and cash_gamma its change for a move of 1%. market_vega is per point added to every quote, "
    "theta per calendar day, and rho_rate per percentage point."
)


class InputFile(NamedTuple):
    role: str
    name: str
    sha256: str


class ReportSources(NamedTuple):
    """What the figures were made from. `warnings` are those that came up while the files were read."""

    files: Sequence[InputFile]
    snapshots: Sequence[Snapshot]
    settings: str
    warnings: Sequence[str]


def write_risk_report(morning: Morning, sources: ReportSources, path: Path) -> None:
    book, made = Workbook({}, ""), datetime.datetime.now().astimezone()
    book.xlsx.set_properties({"author": "heston-xl", "created": made.replace(tzinfo=None)})
    messages = _messages(morning, sources)
    _summary(book, morning, messages, made)
    _tables(
        _sheet(book, "Vega", "Each quote counts in the delta bucket nearest to it.", 6),
        [*risk_tables.vega_tables(morning)],
    )
    _ladder(book, morning)
    if morning.moves:
        table = risk_tables.scenario_table(morning)
        _tables(_sheet(book, "Scenarios", "By full revaluation.", len(table.header), 34), [table])
    if morning.pnl:
        _pnl(book, morning)
    _trades(book, "Trades", "Each trade's value and risk, for its whole position.", morning.blotter, morning.values)
    if morning.pnl:
        _trades(book, "P&L by trade", "total is after + paid - before.", morning.pnl.blotter, morning.pnl.results)
    _texts(
        book.sheet("Warnings", "Warnings", "Errors, warnings and notes.", [10, 24, _TEXT_WIDTH]),
        ("kind", "about", "text"),
        messages,
    )
    _inputs(book, sources)
    write_whole(path, book.close())


def _sheet(book: Workbook, name: str, subtitle: str, numbers: int, label_width: float = _LABEL_WIDTH) -> Worksheet:
    return book.sheet(name, name, subtitle, [label_width, *[_NUMBER_WIDTH] * numbers, 28])


def _messages(morning: Morning, sources: ReportSources) -> list[tuple[str, str, str]]:
    """The errors, then the warnings, and then the notes."""
    said = [(f"snapshot {each.label}", note) for each in sources.snapshots for note in each.remarks]
    said += [("the inputs", Note.warning(text)) for text in sources.warnings] + risk_tables.remarks(morning)
    errors = [("ERROR", "a missing number", text) for text in risk_tables.problems(morning)]
    ordered = sorted(said, key=lambda each: not each[1].is_warning)
    return errors + [("warning" if note.is_warning else "note", about, note.text) for about, note in ordered]


def _summary(
    book: Workbook, morning: Morning, messages: Sequence[tuple[str, str, str]], made: datetime.datetime
) -> None:
    days = ", ".join(dict.fromkeys(str(each.snapshot.date) for each in morning.blotter.holdings))
    subtitle = f"{morning.blotter.size:,} trades. Made by heston-xl {__version__} on {made:%Y-%m-%d at %H:%M %Z}."
    sheet = book.sheet(
        "Summary", f"Risk report {days}", subtitle, [_LABEL_WIDTH, *[_NUMBER_WIDTH] * len(PNL_COLUMNS), 28]
    )
    errors, warnings = (sum(kind == wanted for kind, _, _ in messages) for wanted in ("ERROR", "warning"))
    counts = f"Errors: {errors:,}. Warnings: {warnings:,}. The sheet Warnings lists them."
    if morning.is_complete:
        sheet.put(f"B{_FIRST_ROW}", f"Every trade is in every total. {counts}", {**look.TEXT, "bold": True})
    else:
        sheet.put(f"B{_FIRST_ROW}", f"INCOMPLETE: the totals in red leave out trades that failed. {counts}", look.ALARM)
    tables = [risk_tables.totals_table(morning), *([risk_tables.pnl_table(morning)] if morning.pnl else [])]
    row = _tables(sheet, tables, _FIRST_ROW + 2)
    sheet.put(f"B{row}:I{row + 1}", _UNITS, look.PARAGRAPH)
    sheet.heading(f"B{row + 3}:F{row + 3}", "Sign-off")
    for place, label in enumerate(("Reviewed by", "Date", "Signature"), row + 4):
        sheet.put(f"B{place}", label)
        sheet.put(f"C{place}:F{place}", None)
        sheet.xlsx.set_row(place - 1, 26)


def _tables(sheet: Worksheet, tables: Sequence[FigureTable], row: int = _FIRST_ROW) -> int:
    """One below the other. It returns the first free row."""
    for title, header, rows in tables:
        sheet.heading(f"B{row}:{xl_col_to_name(len(header))}{row}", title)
        sheet.row(f"B{row + 1}", header, look.HEADER)
        sheet.put(f"B{row + 1}", header[0], look.LEFT_HEADER)
        style = look.result(_amount_format([total.amount for _, totals in rows for total in totals]))
        for place, (label, totals) in enumerate(rows, row + 2):
            weight = {"bold": label == "All"}
            sheet.put(f"B{place}", label, {**look.LABEL, **weight})
            for column, (amount, left_out) in enumerate(totals, 2):
                mark = {"font_color": look.RED, "italic": True} if left_out else {}
                shown = None if left_out and not amount else amount
                sheet.put(f"{xl_col_to_name(column)}{place}", shown, {**style, **weight, **mark})
            sheet.put(f"{xl_col_to_name(len(header) + 1)}{place}", incomplete_text(totals) or None, look.ALARM)
        row += len(rows) + 3
    return row


def _amount_format(amounts: Sequence[float]) -> str:
    return f"#,##0.{'0' * risk_tables.amount_decimals(amounts)}".removesuffix(".")


def _ladder(book: Workbook, morning: Morning) -> None:
    subtitle = "The spot jumps, and points are added to every quote, after which the model is fitted again."
    sheet, tables = _sheet(book, "Ladder", subtitle, len(LADDER_SPOTS)), [*risk_tables.ladder_tables(morning)]
    whole, last = tables[0], xl_col_to_name(len(LADDER_SPOTS) + 1)
    row = _tables(sheet, [whole])
    sheet.row(f"C{_FIRST_ROW + 1}", LADDER_SPOTS, {**look.HEADER, "num_format": '"spot "+0%;"spot "-0%;"spot "0'})
    spots = sheet.cells(f"C{_FIRST_ROW + 1}:{last}{_FIRST_ROW + 1}")
    series = [
        Series(f"volatility {label}", spots, sheet.cells(f"C{place}:{last}{place}"), colour)
        for colour, (place, (label, _)) in enumerate(enumerate(whole.rows, _FIRST_ROW + 2))
    ]
    title = whole.title + ("" if whole.is_complete else " (INCOMPLETE)")
    chart(sheet, f"B{row}:{last}{row + _CHART_ROWS}", title, ("Move of the spot", "0%"), ("P&L", "#,##0"), series)
    _tables(sheet, tables[1:], row + _CHART_ROWS + 2)


def _pnl(book: Workbook, morning: Morning) -> None:
    assert morning.pnl
    since = ", ".join(dict.fromkeys(str(each.snapshot.date) for each in morning.pnl.blotter.holdings))
    period = f"Since {since}." if since else "No trade has an earlier snapshot."
    sheet = _sheet(book, "P&L", f"{period} total is the sum of the six causes on its right.", len(PNL_COLUMNS))
    table = risk_tables.pnl_table(morning)
    row = _tables(sheet, [table])
    first, last = (xl_col_to_name(2 + PNL_COLUMNS.index(PNL_CAUSES[end])) for end in (0, -1))
    causes, amounts = (sheet.cells(f"{first}{place}:{last}{place}") for place in (_FIRST_ROW + 1, row - 2))
    title = "The book's P&L by cause" + ("" if table.is_complete else " (INCOMPLETE)")
    bar_chart(sheet, f"B{row}:{last}{row + _CHART_ROWS}", title, causes, amounts, "#,##0")


def _trades(book: Workbook, name: str, subtitle: str, blotter: Blotter, results: BookValuation) -> None:
    """There may be very many, so they go straight to the worksheet."""
    header = ["id", "underlying", *results.numbers, "message"]
    sheet = book.sheet(name, name, subtitle, [16, 12, *[_NUMBER_WIDTH] * len(results.numbers), 90])
    sheet.row(f"B{_FIRST_ROW}", header, look.HEADER)
    for place in (0, 1, len(header) - 1):
        sheet.put(f"{xl_col_to_name(place + 1)}{_FIRST_ROW}", header[place], look.LEFT_HEADER)
    columns = [column.tolist() for column in results.numbers.values()]
    number = book.xlsx.add_format(dict(look.result(_amount_format([each for column in columns for each in column]))))
    text = book.xlsx.add_format(dict(look.LABEL))
    shared = " ".join(results.notes)  # These stand once, among the warnings.
    for index, (label, *numbers, message) in enumerate(zip(blotter.ids, *columns, results.messages(), strict=True)):
        row, shown = _FIRST_ROW + index, risk_tables.id_text(label)
        for column, words in ((1, shown), (2, blotter.underlyings[index]), (len(header), message.removesuffix(shared))):
            sheet.xlsx.write_string(row, column, words.strip(), text)
        for column, amount in enumerate(numbers, 3):
            if math.isfinite(amount):
                sheet.xlsx.write_number(row, column, amount, number)
            else:
                sheet.xlsx.write_formula(row, column, "=NA()", number, "#N/A")
    sheet.xlsx.freeze_panes(_FIRST_ROW, 2)
    sheet.xlsx.autofilter(_FIRST_ROW - 1, 1, _FIRST_ROW - 1 + blotter.size, len(header))


def _texts(sheet: Worksheet, header: Sequence[str], rows: Sequence[Sequence[str]], first: int = _FIRST_ROW) -> None:
    sheet.row(f"B{first}", header, look.LEFT_HEADER)
    for place, cells in enumerate(rows or [["None."]], first + 1):
        sheet.row(f"B{place}", cells, {**_WRAPPED, **({"font_color": look.RED} if cells[0] == "ERROR" else {})})
        sheet.xlsx.set_row(place - 1, 3 + 13.5 * max(math.ceil(len(cells[-1]) / _TEXT_WIDTH), 1))


def _inputs(book: Workbook, sources: ReportSources) -> None:
    sheet = book.sheet("Inputs", "Inputs", "The same files and version give the same figures.", [14, 44, _TEXT_WIDTH])
    _texts(sheet, ("file", "name", "SHA-256"), sources.files)
    rows = [("version", "heston-xl", __version__), ("settings", "", sources.settings or "The defaults")]
    for each in sources.snapshots:
        pairs = zip(each.model.parameters, each.model.values, strict=True)
        values = ", ".join(f"{p.name} {value:.6g}" for p, value in pairs if p.name in each.model.columns)
        rows.append(("snapshot", each.label, f"spot {each.market.spot:.8g}; {each.model.name}: {values}"))
    _texts(sheet, ("what", "name", "value"), rows, _FIRST_ROW + len(sources.files) + 2)
