"""Which columns of a curve hold its days, its maturities and its values."""

import datetime
import math

from heston_xl.argument_names import names
from heston_xl.errors import InputError, listed, refusal, show
from heston_xl.input_warnings import warn
from heston_xl.parsing import dates
from heston_xl.parsing.headings import is_label_heading, words
from heston_xl.parsing.lenient import LIKELY_SERIALS, amount, local_time
from heston_xl.parsing.margins import is_value
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import Table
from heston_xl.readers import curve_headings as headings
from heston_xl.readers.curve_headings import says, tenor_label

ANY_VALUE = f"{headings.FACTOR}|{headings.RATE}"
NEEDED_SHAPE = "have a column of maturities and one of rates or discount factors, or a column for each tenor"


def is_quantity(cell: object) -> bool:
    return is_value(cell) or tenor_label(cell) is not None or is_date(cell) or math.isfinite(amount(cell))


def is_date(cell: object) -> bool:
    if isinstance(cell, str) and dates.date_readings(local_time(cell)):
        return True
    return isinstance(cell, datetime.date) or amount(cell) >= LIKELY_SERIALS[0]


def curve_columns(body: Table, column: object, wants_rates: bool) -> tuple[int | None, int, int]:
    """The places of the quotes' date, if there is one, of the maturity and of the value."""
    header = body.header or []
    filled = [place for place in range(body.width) if any(map(is_quantity, body.column(place)))]
    filled = filled if len(filled) >= 2 else [*range(body.width)]
    if len(filled) > 2 and is_blank(header[filled[0]]) and any(header):  # The row numbers of a DataFrame
        filled = filled[1:] if all(amount(cell) % 1 == 0 for cell in body.column(filled[0])) else filled
    values = [place for place in filled if says(header[place], ANY_VALUE)]
    times = [place for place in filled if says(header[place], headings.TIME) and place not in values]
    if len(filled) == 2 and column is None:
        first, second = filled
        is_dated = [is_date(cell) or tenor_label(cell) for cell in (body.rows[0][first], body.rows[0][second])]
        is_named = first in values and second in times
        is_turned = not is_dated[0] and first not in times and (is_named or (is_dated[1] and any(header)))
        return (None, second, first) if is_turned else (None, first, second)
    times = times or [place for place in filled if all(map(tenor_label, body.column(place)))]
    if not times:
        raise body.wrong_shape(NEEDED_SHAPE)
    day = next((place for place in times if len(times) > 1 and _dates_the_quotes(body, place)), None)
    time = min((place for place in times if place != day), key=lambda place: not is_date(body.rows[0][place]))
    candidates = [place for place in filled if place not in times and not is_label_heading(header[place])]
    return day, time, _value_column(body, candidates, column, wants_rates)


def _dates_the_quotes(body: Table, place: int) -> bool:
    cells = body.column(place)
    is_named = says((body.header or [])[place], headings.QUOTE_DATE)
    return all(map(is_date, cells)) and (is_named or len(set(map(str, cells))) <= len(cells) / 2)


def _value_column(body: Table, candidates: list[int], column: object, wants_rates: bool) -> int:
    """Discount factors need no conventions, so they come before the rates beside them."""
    header = body.header or []
    choices = listed(show(header[place]) for place in candidates)
    if column is not None:
        for place in candidates:
            if words(header[place]) == words(column):
                return place
        raise refusal(names().setting("column"), column, f"be one of the headings {choices}")
    candidates = [place for place in candidates if not says(header[place], headings.FORWARD_RATE)] or candidates
    for pattern in (*([] if wants_rates else [headings.FACTOR]), headings.RATE, headings.ZERO, r"\bmid\b"):
        candidates = [place for place in candidates if says(header[place], pattern)] or candidates
    if len(candidates) > 1:
        raise InputError(
            f"{body.name} has several columns that could be the curve: {choices}. "
            "Keep one, or name it in hxCurve's setting column."
        )
    if not candidates:
        raise body.wrong_shape(NEEDED_SHAPE)
    return candidates[0]


def remarks_in_unread(body: Table, read: set[int]) -> list[object]:
    """Warns of the other columns. One that repeats a word, such as "continuous", describes the curve instead."""
    header, remarks, unread = body.header or [], [], []
    for place in sorted(set(range(body.width)) - read):
        cells = [cell for cell in body.column(place) if not is_blank(cell)]
        if cells and len(set(map(str, cells))) == 1 and not is_quantity(cells[0]):
            remarks.append(cells[0])
        elif cells and not is_label_heading(header[place]) and not (place == 0 and is_blank(header[0])):
            unread.append(show(header[place] or None))
    if unread:
        warn(f"{body.name}: no use is made of the column{'s' * (len(unread) > 1)} headed {listed(unread)}.")
    return remarks
