"""Numbers, including those stored as text."""

import decimal
import math
import numbers
import re

import numpy as np

from heston_xl.errors import InputError, percent_hint, refusal, show

_SPACES_AND_MARKS = {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\u2019": "'"}
# An East Asian keyboard types these wide. Its comma and percent sign are left out, as they would escape the checks.
_FULL_WIDTH = {chr(0xFEE0 + ord(plain)): plain for plain in "0123456789.+-"}
_IN_ASCII = str.maketrans({**_SPACES_AND_MARKS, **_FULL_WIDTH})
_LONGEST_NUMBER = 64
SMALLEST_AMOUNT, LARGEST_AMOUNT = 1e-50, 1e50


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}|\d+"
    return re.compile(rf"([+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+))(?:[eE]([+-]?\d{{1,3}}))? ?(%?)", re.ASCII)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark, "." and ",", with which it is a number."""
    text = text.translate(_IN_ASCII).strip()
    found = {}
    for mark, spelling in _SPELLINGS.items():
        if len(text) <= _LONGEST_NUMBER and (match := spelling.fullmatch(text)):
            digits = re.sub(rf"[^\d+\-{mark}]", "", match[1]).replace(mark, ".")
            found[mark] = float(f"{digits}e{int(match[2] or 0) - 2 * len(match[3])}")
    return found


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def number(cell: object, subject: str, decimal_mark: str | None = None) -> float:
    """A finite number. Without a `decimal_mark`, text may use a comma only where that has one reading."""
    value = math.nan
    if type(cell) is float:
        value = cell
    elif isinstance(cell, str):
        found = readings(cell)
        if decimal_mark is None and "," in cell and len(set(found.values())) > 1:
            raise InputError(
                f"{subject} is {show(cell)}, which could be {show(found['.'])} or {show(found[','])}. "
                "Write it without the comma."
            )
        value = found.get(decimal_mark, math.nan) if decimal_mark else next(iter(found.values()), math.nan)
    elif isinstance(cell, numbers.Real | decimal.Decimal) and not isinstance(cell, bool | np.timedelta64):
        try:
            value = float(cell)
        except (OverflowError, ValueError):
            raise InputError(f"{subject} is too large, and must be a finite number.") from None
    if not math.isfinite(value):
        raise refusal(subject, cell, "be a number")
    return value


def doubtful_point(cell: object, subject: str) -> str:
    """The complaint about a size such as 2.500, which stays text if nothing in its file shows the decimal mark."""
    has_point = type(cell) is str and "." in cell and "e" not in cell.lower()  # 1.000E+2 has no thousands.
    if has_point and len(found := set(readings(str(cell)).values())) > 1:
        either = " or ".join(map(show, sorted(found)))
        return f"{subject} is {show(cell)}, which could be {either}. Write it as one of those."
    return ""


def number_or_nan(cell: object) -> float:
    """For a cell that may well be something else."""
    try:
        return number(cell, "")
    except InputError:
        return math.nan


def is_percentage(cell: object) -> bool:
    return isinstance(cell, str) and "%" in cell and bool(readings(cell))


def unambiguous(text: str, decimal_mark: str) -> float | str:
    """A text's value under this mark. A percentage stays text, so that it cannot pass for a price."""
    if "%" not in text:
        return readings(text)[decimal_mark]
    return f"{readings(text.replace('%', ''))[decimal_mark]!r}%"


def amount(cell: object, subject: str, decimal_mark: str | None = None) -> float:
    """A price or a sum of cash, of either sign. Text such as 110% is a share of something, and so is refused."""
    if type(cell) is not float and is_percentage(cell):
        raise refusal(subject, cell, "be an amount, not a percentage", "Write it in the currency of the spot.")
    return number(cell, subject, decimal_mark)


def positive(cell: object, subject: str, decimal_mark: str | None = None) -> float:
    """A price, a strike or another `amount` above 0."""
    return _above_zero(amount(cell, subject, decimal_mark), subject)


def positive_ratio(cell: object, subject: str, decimal_mark: str | None = None) -> float:
    """A volatility, a factor or another number above 0 that may be written as a percentage."""
    return _above_zero(number(cell, subject, decimal_mark), subject)


def _above_zero(value: float, subject: str) -> float:
    if value <= 0.0:
        raise refusal(subject, value, "be above 0")
    if not SMALLEST_AMOUNT <= value <= LARGEST_AMOUNT:
        raise refusal(subject, value, f"lie between {show(SMALLEST_AMOUNT)} and {show(LARGEST_AMOUNT)}")
    return value


def not_negative_amount(cell: object, subject: str) -> float:
    return not_negative(amount(cell, subject), subject)


def not_negative(cell: object, subject: str) -> float:
    if (value := number(cell, subject)) < 0.0:
        raise refusal(subject, value, "be 0 or more")
    return value


def whole(cell: object, subject: str, lowest: int, highest: int) -> int:
    if isinstance(cell, str) and len(set(found := readings(cell).values())) > 1:
        first, second = map(show, found)
        raise InputError(f"{subject} is {show(cell)}, which could be {first} or {second}. Write it in digits alone.")
    value = number(cell, subject)
    if not (value.is_integer() and lowest <= value <= highest):
        raise refusal(subject, value, f"be a whole number from {lowest} to {highest:,}")
    return int(value)


def rate(cell: object, subject: str, decimal_mark: str | None = None) -> float:
    """An interest rate or a yield. 100% or more is nearly always a missing percent sign."""
    value = number(cell, subject, decimal_mark)
    if not -1.0 < value < 1.0:
        raise refusal(subject, value, "lie between -100% and 100%", percent_hint(value, 0.999))
    return value
