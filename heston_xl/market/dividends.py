"""Cash dividends, from pairs of ex-date and amount."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, get_args

from heston_xl.argument_names import names
from heston_xl.errors import refusal, show
from heston_xl.input_warnings import warn
from heston_xl.market.dates import NOW, When, dated_pairs
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.headings import ColumnMeaning, heading_says, in_order, with_tenors, without_amounts, words
from heston_xl.parsing.lenient import local_time
from heston_xl.parsing.settings import Setting, one_of
from heston_xl.parsing.tables import Table

CashDividends = Iterable[tuple[When, float]] | Mapping[Any, float]

DividendModel = Literal["spot", "escrowed"]
DIVIDEND_MODEL = Setting(
    "dividend_model",
    "how cash dividends move the price: spot or escrowed",
    one_of(*get_args(DividendModel)),
)
FITTED_DIVIDEND_MODEL = Setting(DIVIDEND_MODEL.name, "escrowed, the only one that a fit has", one_of("escrowed"))

_MOST_SPOTS = 1000  # A scenario may take the spot far below a dividend.
_NEAR_DAYS = 3660
_LARGEST_LIKELY = 0.3  # of the spot

EX_DATE = ColumnMeaning(
    "ex-date", r"^(?!.*\b(per|at) ).*(date|\b(ex|day|days|weeks|months|time|t|years?|tenor|when)\b)"
)
CASH = ColumnMeaning(
    "cash amount",
    r"amount|cash|\b(amt|dps|value|size|yield|gross|net|cents|pence)\b|^(dividends?|divs?)( per share| \w{1,3})?$",
)
_RELATIVE = r"proportion|\b(yield|relative|fraction)\b"
# These may be the units of the spot too. On a spot of 100, percent is cash.
_OTHER_UNITS = r"%|percent|\b(pct|bps?|cents?|cts|pence|penny|gbx|zac|cps|pps|thousands|millions|cumul\w*)\b|\w [pc]$"


def by_headings(cells: Table) -> Table:
    """Two columns as ex-date and cash amount, in whichever order their headings say."""
    cells = with_tenors(in_order(cells, (EX_DATE, CASH)))
    heading = [*(cells.header or []), None, None][1]
    said = _unit_words(heading)
    if re.search(_RELATIVE, said) and not re.search(r"\d|cash|amount|per share|\btax", words(heading)):
        advice = f"A yield goes in {names().dividend_yield}."
        raise refusal(f"{cells.name}: the heading of the amounts", heading, "mean cash per share", advice)
    titles = [cell for row in cells.titles for cell in row if re.search(_OTHER_UNITS, _unit_words(cell))]
    for caption in [heading] if re.search(f"{_RELATIVE}|{_OTHER_UNITS}", said) else titles[:1]:
        warn(
            f"{cells.name} is headed {show(caption)}, but each amount is read as the cash per share of one dividend, "
            "in the same units as the spot. Convert the amounts if they are not."
        )
    if cells.header and heading_says(cells, 0, r"^(?!.*\bex).*\b(pay|paid|record|decl|announce)"):
        warn(f"{cells.name}: the column {show(cells.header[0])} is read as the ex-date, on which the price falls.")
    return cells


def _unit_words(caption: object) -> str:
    """Only the letter case tells pence, GBp, from pounds."""
    return words(without_amounts(caption.replace("GBp", "pence"))) if isinstance(caption, str) else ""


def dividend(day: object, cash: object, value_date: float, spot: float) -> tuple[float, float]:
    """The years to the ex-date, and the amount."""
    if (amount := numbers.number(cash, "the amount")) < 0.0 or (isinstance(cash, str) and "%" in cash):
        raise refusal("the amount", cash, "be cash, 0 or more")
    # In swapped columns the cash would pass for years, and the date for cash.
    if abs(amount - value_date) < _NEAR_DAYS and numbers.number_or_nan(day) < dates.LONGEST_YEARS:
        raise refusal("the amount", cash, "not look like a date", "Put the ex-date first, and write it as a date.")
    if amount > _MOST_SPOTS * spot:
        raise refusal("the amount", cash, f"be at most {_MOST_SPOTS:,} times the spot")
    if isinstance(day, str) and not dates.date_readings(day) and dates.date_readings(local_time(day)):
        day = local_time(day)  # A download stamps the ex-date with the exchange's time zone.
    return dates.maturity(day, "the ex-date", value_date)[0], amount


def dividend_schedule(given: Any, value_date: float, spot: float) -> tuple[tuple[float, float], ...]:
    """The dividends still to come, in order and one to a date. `given` is pairs, a dict or a DataFrame of them."""
    if given is None:
        return ()
    pairs = dated_pairs(given, names().dividends, "cash amount")
    if hasattr(given, "columns") and pairs:
        headed = Table(names().dividends, [*map(list, pairs)], [*range(1, len(pairs) + 1)], list(given.columns))
        pairs = [(day, cash) for day, cash in by_headings(headed).rows]
    dividends = [dividend(day, cash, value_date, spot) for day, cash in pairs]
    _question([each for each in dividends if each[1]], spot)
    totals: dict[float, float] = defaultdict(float)
    for years, amount in dividends:
        if years > NOW and amount:
            totals[years] += amount
    return tuple(sorted(totals.items()))


def _question(dividends: Sequence[tuple[float, float]], spot: float) -> None:
    """A schedule that is kept from day to day begins in the past, so a past date is doubted only out of its order."""
    name, times = names().dividends, [years for years, _ in dividends]
    ahead = [each for each in dividends if each[0] > NOW]
    are_past = [years <= NOW for years in times]
    if times and not ahead:
        warn(f"{name} has no effect: every ex-date is on or before the value date. Check the dates.")
    elif are_past not in (sorted(are_past), sorted(are_past, reverse=True)):
        warn(f"{name} has a past ex-date that is out of order, and has no effect. Check its year.")
    if (largest := max((amount for _, amount in ahead), default=0.0)) > _LARGEST_LIKELY * spot:
        warn(
            f"{name} has an amount of {show(largest)}, which is {largest / spot:.0%} of the spot. "
            "It is read as cash per share, in the currency of the spot."
        )
    for (_, amount), count in Counter(ahead).most_common(1):
        if count > 1:
            warn(f"{name} has the amount {show(amount)} {count} times on one ex-date. They are added up.")
