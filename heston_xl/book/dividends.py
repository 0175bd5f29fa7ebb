"""Cash dividends from rows of ex-date and amount."""

from collections import defaultdict
from collections.abc import Iterable

from heston_xl.errors import refusal
from heston_xl.parsing import dates, numbers
from heston_xl.products.trades import NOW


def dividend(day: object, cash: object, value_date: float) -> tuple[float, float]:
    """Years and amount."""
    if (amount := numbers.number(cash, "the amount")) < 0.0 or (isinstance(cash, str) and "%" in cash):
        raise refusal("the amount", cash, "be cash, 0 or more")
    return dates.maturity(day, "the ex-date", value_date)[0], amount


def schedule(dividends: Iterable[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """Those still to come, in order, and one to a date."""
    totals: dict[float, float] = defaultdict(float)
    for years, amount in dividends:
        if years > NOW and amount:
            totals[years] += amount
    return tuple(sorted(totals.items()))
