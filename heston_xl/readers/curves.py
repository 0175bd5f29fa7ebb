"""A curve from cells, a file or a DataFrame: discount factors, zero rates or par yields, as its headings say."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np

from heston_xl.argument_names import names
from heston_xl.errors import InputError, refusal, show
from heston_xl.input_warnings import collecting_warnings, warn
from heston_xl.market.curves import Basis
from heston_xl.market.dates import Accrual
from heston_xl.market.dividends import CashDividends
from heston_xl.market.partial import PartialMarket
from heston_xl.market.quoted_curves import CurveKind, CurveQuote, QuotedCurve, Quoting
from heston_xl.market.rates import ACCRUALS, BASES, INTERPOLATIONS, DiscountCurve, Rate, continuous, pillar_time
from heston_xl.numerics.arrays import Floats
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.conventions import only_reading
from heston_xl.parsing.dates import DateOrder
from heston_xl.parsing.lenient import amount, amount_readings, local_time, plain_cells, with_ascii_percent
from heston_xl.parsing.margins import is_value
from heston_xl.parsing.settings import declared_settings, decode_settings
from heston_xl.parsing.tables import Table, grid
from heston_xl.readers import curve_headings as headings
from heston_xl.readers.curve_headings import says, stated
from heston_xl.readers.curve_layouts import CurveCell, CurveTable, curve_table
from heston_xl.readers.curve_units import SCALES, are_prices_per_100, are_surely_factors, judged_units, pass_for_factors
from heston_xl.readers.flat_rates import question_rate
from heston_xl.serial_dates import DAYS_A_YEAR

if TYPE_CHECKING:
    import pandas as pd

RateOrCurve: TypeAlias = float | Rate | DiscountCurve | str | os.PathLike[str]
CurveSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any]"

_LATE_DAY = 100_000.0  # No real maturity is too far away from it.
_KIND_WORDS: dict[CurveKind, str] = {"zero": headings.ZERO, "par": f"{headings.PAR}|{headings.SWAP}"}
_HIGHEST_PERCENTAGE = 0.25  # Text such as 96% under no heading is a discount factor, and 4% is a rate.


class CurveKeywords(TypedDict, total=False):
    kind: Annotated[CurveKind, "zero, par or factor. Default: as the headings say, or else zero."]
    compounding: Annotated[str | int, f"{BASES}. Default: annual, and semi-annual for par yields.", BASES.code]
    day_count: Annotated[str | int, f"{ACCRUALS}. Default: act/365, and even coupons for par yields.", ACCRUALS.code]
    units: Annotated[Literal["percent", "decimal", "bp"], "percent, decimal or bp, where the table leaves doubt."]
    column: Annotated[str, "The heading of the rates, among several.", lambda cell, _: cell]
    date_order: Annotated[DateOrder, "day first or month first."]


CURVE_SETTINGS = declared_settings(CurveKeywords)


def read_curve(
    source: "CurveSource | Sequence[Sequence[object]]",
    *,
    interpolation: Literal["exponential", "linear", "cubic spline", "linear spot rate"] = "exponential",
    **settings: Unpack[CurveKeywords],
) -> DiscountCurve:
    """A curve from zero rates, par yields or discount factors, as hxCurve reads them. It can stand for any rate.

    `source` is a file, a DataFrame, a Series or a dict of rates by maturity, or rows. A download of many days gives
    the rates of whichever value date the curve is used on.
    """
    method = INTERPOLATIONS.names[INTERPOLATIONS.code(interpolation, "interpolation")]
    return curve_in(_source_table(source, "rates"), decode_settings(settings.items(), CURVE_SETTINGS), "zero", method)


def rate_or_curve(given: object, subject: str) -> Rate | DiscountCurve:
    """For Python and the command line: a number is a continuous rate, and a file or a table is read as a curve."""
    is_name = isinstance(given, os.PathLike) or (isinstance(given, str) and not numbers.readings(given))
    if not (is_name or hasattr(given, "items")):
        if isinstance(flat := continuous(given, subject), Rate) and flat is not given:
            question_rate(given, flat.value, subject)
        return flat
    if isinstance(given, str) and not os.path.lexists(given):
        raise refusal(subject, given, "be a number, or the name of a file that holds a curve")
    return curve_in(_source_table(given, subject), {}, "factor")


def given_market(
    spot: object, date: object, rate: object, dividend_yield: object, dividends: CashDividends | None
) -> PartialMarket:
    """From Python's keywords or the command line's flags, of which any may be None."""
    called = names()
    rate = None if rate is None else rate_or_curve(rate, called.rate)
    dividend_yield = None if dividend_yield is None else rate_or_curve(dividend_yield, called.dividend_yield)
    return PartialMarket.checked(spot, date, rate, dividend_yield, dividends)


def _source_table(source: Any, name: str) -> Table:
    from heston_xl.parsing.frames import tables_from
    from heston_xl.parsing.table_files import only_table

    if isinstance(source, Mapping) and not any(np.ndim(value) for value in source.values()):
        return grid([[*pair] for pair in source.items()], name)
    if getattr(source, "ndim", 0) == 1 and hasattr(source, "items"):  # A Series is indexed by maturity.
        return grid([[source.index.name, source.name and str(source.name)], *map(list, source.items())], name)
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "items"):
        return grid(source, name)
    sheets = [sheet.with_header_row() for sheet in tables_from(source, name)]
    return only_table((len(sheets) > 1 and [*filter(_holds_a_curve, sheets)]) or sheets)


def _holds_a_curve(sheet: Table) -> bool:
    """A workbook may have notes on its other sheets."""
    with collecting_warnings():  # Those of the chosen sheet come when it is read.
        try:
            cells = curve_table(plain_cells(with_ascii_percent(sheet))).cells
        except InputError:
            return False
    return any(math.isfinite(amount(cell.value)) and is_value(cell.maturity) for cell in cells)


def curve_in(
    table: Table, settings: Mapping[str, Any], unheaded: CurveKind, interpolation: Any = "exponential"
) -> DiscountCurve:
    """`unheaded` is what a plain list holds if neither its headings nor the settings say."""
    table = with_ascii_percent(table)
    found = curve_table(plain_cells(table), settings.get("column"), settings.get("kind") in ("zero", "par"))
    if not found.cells:
        raise InputError(f"{table.name} has no rates.")
    if found.tenors and "column" in settings:
        warn(f"{names().setting('column')} has no effect, as {table.name} has a column for each tenor.")
    is_treasury = (
        bool(found.tenors) and sum(says(each, headings.TREASURY) for each in found.tenors) > len(found.tenors) / 2
    )
    cells = _with_dates_read(table.name, found.cells, settings.get("date_order"), is_treasury)
    values = [_number(cell) for cell in cells]
    found = found._replace(cells=cells)
    kind = settings.get("kind") or _kind(table.name, found, values, settings, unheaded, is_treasury)
    if kind == "factor":
        quoting = Quoting("factor")
        for name in sorted(settings.keys() & {"compounding", "day_count", "units"}):
            raise InputError(f"{names().setting(name)} is given, but {table.name} holds discount factors.")
        if values[0] > 50.0 and are_prices_per_100(*_first_day(cells, values)):
            values = [value / 100.0 for value in values]
    else:
        captions = [*found.captions, *found.footers]
        said = "percent" if is_treasury else stated(captions, headings.UNIT_WORDS)
        values = _as_decimals(table.name, cells, values, settings.get("units"), said)
        is_daily = kind == "zero" and "compounding" not in settings and any(says(c, headings.DAILY) for c in captions)
        quoting = _quoting(
            table.name, kind, captions, {**settings, "compounding": Basis.CONTINUOUS} if is_daily else settings
        )
        if is_daily:
            days_a_year = 360 if quoting.accrual in (Accrual.ACT_360, Accrual.THIRTY_360) else DAYS_A_YEAR
            values = [days_a_year * math.log1p(value / days_a_year) for value in values]
    days: dict[float | None, list[CurveQuote]] = defaultdict(list)
    for cell, value in zip(cells, values, strict=True):
        days[None if cell.day is None else amount(cell.day)].append(CurveQuote(cell.maturity, value, cell.place))
    return QuotedCurve(table.name, quoting, dict(days), interpolation)


def _with_dates_read(name: str, cells: list[CurveCell], order: str | None, is_treasury: bool) -> list[CurveCell]:
    """Each day becomes a serial number. A date with one reading settles the order of day and month for the rest."""
    texts = {each: local_time(each) for cell in cells for each in (cell.day, cell.maturity) if isinstance(each, str)}
    order = order or only_reading(name, texts.values(), dates.date_readings, "orders of day and month")
    order = order or ("month first" if is_treasury else None)
    mark = only_reading(name, texts, numbers.readings, "decimal marks")
    days: dict[object, float] = {}

    def day_of(cell: CurveCell) -> float:
        if cell.day not in days:
            given = texts.get(cell.day, cell.day) if isinstance(cell.day, str) else cell.day
            days[cell.day] = float(math.floor(dates.date(given, f"{cell.place}the date", order)))
        return days[cell.day]

    def maturity_of(cell: CurveCell) -> object:
        if not isinstance(cell.maturity, str) or dates.tenor(cell.maturity):
            return cell.maturity
        if dates.date_readings(texts[cell.maturity]):
            return dates.date(texts[cell.maturity], f"{cell.place}the maturity", order)
        return numbers.readings(cell.maturity).get(mark or "", cell.maturity)

    is_dated = any(cell.day is not None for cell in cells)
    return [cell._replace(day=day_of(cell) if is_dated else None, maturity=maturity_of(cell)) for cell in cells]


def _number(cell: CurveCell) -> float:
    """No rate or factor is in the thousands, so "4,125" has one reading."""
    value = amount(cell.value)
    if isinstance(cell.value, str) and "," in cell.value:
        value = min(amount_readings(cell.value).values(), key=abs, default=math.nan)
    if not math.isfinite(value):
        raise refusal(f"{cell.place}the rate or discount factor", cell.value, "be a number")
    return value


def _has_sign(cell: CurveCell) -> bool:
    return isinstance(cell.value, str) and "%" in cell.value


def _kind(
    name: str,
    found: CurveTable,
    values: list[float],
    settings: Mapping[str, Any],
    unheaded: CurveKind,
    is_treasury: bool,
) -> CurveKind:
    caption = next((text for text in found.captions if says(text, f"{headings.FACTOR}|{headings.RATE}")), None)
    if caption is not None and says(caption, headings.FACTOR):
        return "factor"
    # The nearest caption that names a kind of rate counts, so zero rates may stand under any title.
    kinds = f"{headings.FORWARD_CURVE}|{headings.ZERO}|{headings.PAR}"
    named = next((text for text in found.captions if says(text, kinds)), None)
    forward = found.captions[0] if says(found.captions[0], headings.FORWARD_RATE) else None
    forward = forward or (named if says(named, headings.FORWARD_CURVE) else None)
    expects_factors = unheaded == "factor" and not found.tenors
    if expects_factors and caption is None and forward is None:
        return "zero" if any(map(_has_sign, found.cells)) and max(values) < _HIGHEST_PERCENTAGE else "factor"
    has_units = stated(found.captions, headings.UNIT_WORDS) is not None or "units" in settings
    is_explicit = has_units or is_treasury or "compounding" in settings
    if not is_explicit and _are_factors(name, found.cells, values, forward or caption, expects_factors):
        return "factor"
    if forward is not None:
        raise InputError(f"{name} is headed {show(forward)}, but must hold zero rates or par yields.")
    kind = stated(found.captions, _KIND_WORDS)
    basis = settings.get("compounding") or stated(found.captions, headings.BASIS_WORDS)
    if kind == "par" and basis in (Basis.CONTINUOUS, Basis.SIMPLE) and not says(named, headings.PAR):
        return "zero"  # No swap is quoted so, and the curve is only named after its swaps.
    if kind is not None:
        return kind
    if is_treasury:
        return "par"
    if found.tenors and len({cell.day for cell in found.cells}) > 1:
        warn(
            f"{name} does not say whether it holds zero rates or par yields, and is read as zero rates. "
            'Put "zero" or "par" in a title above it, or give hxCurve the setting kind.'
        )
    return "zero"


def _are_factors(name: str, cells: list[CurveCell], values: list[float], caption: object, are_expected: bool) -> bool:
    """Discount factors are often headed "zero curve" or "discount rate".

    are_expected: whether they are the default, as in a curve argument. Elsewhere they must be beyond doubt.
    """
    years, factors = _first_day(cells, values)
    advice = 'Head the column "discount factor" or "rate (%)".'
    if are_prices_per_100(years, factors):
        finding = "falls from 100 as the prices of bonds do"
    elif not pass_for_factors(years, factors):
        return False
    elif are_surely_factors(years, factors):
        finding = "falls from 1 as discount factors do"
    elif are_expected:
        finding = "its values pass for discount factors"
    else:
        raise InputError(
            f"{name} has {show(values[0])}, which could be a discount factor or a rate in percent. {advice}"
        )
    said = "is expected to hold rates" if caption is None else f"is headed {show(caption)}"
    warn(f"{name} {said}, but {finding}, and it is read as those. {advice}")
    return True


def _first_day(cells: list[CurveCell], values: list[float]) -> tuple[Floats, Floats]:
    """The rough years and the values of one curve."""
    quotes = [(cell, value) for cell, value in zip(cells, values, strict=True) if cell.day == cells[0].day]
    return _rough_years(cell for cell, _ in quotes), np.array([value for _, value in quotes])


def _rough_years(cells: Iterable[CurveCell]) -> Floats:
    """The value date is not known yet, so dates count from the first of them."""
    times = []
    for cell in cells:
        try:
            times.append(pillar_time(cell.maturity, "", None)[0])
        except InputError:  # It is a date, or else is refused here.
            times.append(dates.maturity(cell.maturity, f"{cell.place}the maturity", _LATE_DAY)[1])
    years = np.array(times)
    if (is_date := years >= dates.LONGEST_YEARS).any():
        years[is_date] = (years[is_date] - years[is_date].min()) / DAYS_A_YEAR
    return years


def _quoting(name: str, kind: CurveKind, captions: list[object], settings: Mapping[str, Any]) -> Quoting:
    basis = Basis(settings["compounding"]) if "compounding" in settings else stated(captions, headings.BASIS_WORDS)
    accrual = Accrual(settings["day_count"]) if "day_count" in settings else stated(captions, headings.ACCRUAL_WORDS)
    headings.warn_of_unread_conventions(name, captions, basis, accrual)
    if basis is None and kind == "par":
        is_swap = any(says(text, headings.SWAP) for text in captions)
        if is_swap:
            warn(
                f"{name} holds swap rates, which are taken to pay once a year. Otherwise give hxCurve its compounding."
            )
        basis = Basis.ANNUAL if is_swap else Basis.SEMI_ANNUAL
    return Quoting(kind, basis or Basis.ANNUAL, accrual)


def _as_decimals(
    name: str, cells: list[CurveCell], values: list[float], units: str | None, said: str | None
) -> list[float]:
    """A cell with a % sign is a decimal already."""
    bare = [value for cell, value in zip(cells, values, strict=True) if not _has_sign(cell)]
    is_one_day = len({cell.day for cell in cells}) == 1
    scale = SCALES[units or judged_units(name, bare, said, is_one_day)]
    rates = [value if _has_sign(cell) else value * scale for cell, value in zip(cells, values, strict=True)]
    for cell, rate in zip(cells, rates, strict=True):
        if not -1.0 < rate < 1.0:
            hint = f"It is read as {100 * rate:.6g}%. For other units, say %, decimal or bp in the heading."
            raise refusal(f"{cell.place}the rate", cell.value, "lie between -100% and 100%", hint)
    return rates
