"""The types of a product's terms. Each type is also the check of a cell that holds such a term."""

import dataclasses
import functools
import typing
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple

from heston_xl.errors import InputError, refusal, show
from heston_xl.market.dates import When
from heston_xl.parsing import dates, numbers
from heston_xl.parsing.settings import boolean, one_of
from heston_xl.serial_dates import LAST_SERIAL


def checked_maturity(given: object, subject: str) -> object:
    """Checks the form alone, because the years depend on the market."""
    if not dates.tenor(given):
        dates.maturity(given, subject, LAST_SERIAL)
    return given


def years_ago(given: object) -> float | None:
    return years if -dates.LONGEST_YEARS < (years := numbers.number_or_nan(given)) < 0.0 else None


Maturity = Annotated[When, checked_maturity]
Kind = Literal["call", "put"]
Payout = Literal["domestic", "foreign"]
Positive = Annotated[float, numbers.positive]
NotNegative = Annotated[float, numbers.not_negative_amount]
Cash = Annotated[float, numbers.amount]
# The three above are prices and sums of money, and refuse text such as 110%. These two take it.
PositiveRatio = Annotated[float, numbers.positive_ratio]
NotNegativeRatio = Annotated[float, numbers.not_negative]


class Term(NamedTuple):
    """A field of a product. `check` takes a value and its name, and returns the value to keep."""

    default: object
    check: Callable[[object, str], object]
    zero_is_blank: bool  # A spreadsheet turns blanks into zeros, which are then harmless where 0 is no legal value.


def without_meaning(name: str, given: object, type_name: str) -> InputError:
    return refusal(name, given, f"be blank: it has no meaning for this {show(type_name)}")


def calls_and_puts(family: str) -> dict[str, dict[str, Any]]:
    """The `type_names` of a product that has the term `kind`."""
    return {f"{family} {kind}".strip(): {"kind": kind} for kind in typing.get_args(Kind)}


@functools.cache
def terms_of(product: type) -> dict[str, Term]:
    hints, terms = typing.get_type_hints(product, include_extras=True), {}
    for field in dataclasses.fields(product):
        check = _check_for(hints[field.name])
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        try:
            check(0.0, field.name)
        except (InputError, TypeError):
            terms[field.name] = Term(default, check, zero_is_blank=True)
        else:
            terms[field.name] = Term(default, check, zero_is_blank=False)
    return terms


def _check_for(hint: Any) -> Callable[[object, str], object]:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, UnionType) and len(arguments) == 2 and NoneType in arguments:
        return _check_for(next(each for each in arguments if each is not NoneType))
    if origin is Annotated:
        return typing.cast(Callable[[object, str], object], arguments[1])
    if origin is Literal and all(isinstance(each, str) for each in arguments):
        return one_of(*arguments)
    checks: dict[object, Callable[[object, str], object]] = {float: numbers.number, bool: boolean}
    if hint not in checks:
        raise TypeError(f"A term of type {hint} needs its check, as in Annotated[int, count(1, 100)].")
    return checks[hint]


def checked_later(given: object, _subject: str) -> object:
    """The check of a term that has no rule of its own, but only one with other terms."""
    return given
