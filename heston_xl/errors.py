"""The one exception that users see, and the wording that its messages share."""

import datetime
from collections.abc import Iterable

_LONGEST_QUOTE, _LONGEST_LIST = 60, 20


class InputError(ValueError):
    """A bad input. The message names the argument, the value found and the rule it breaks."""


def show(value: object) -> str:
    """A value as a message quotes it."""
    if value is None:
        return "blank"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and abs(value) > 1e308:
        return "too large"
    if isinstance(value, int | float):
        return f"{float(value):.15g}"
    if isinstance(value, datetime.date):
        return str(value).removesuffix(" 00:00:00")
    text = shortened(str(value))
    return f'"{text}"' if isinstance(value, str) else text


def shortened(text: str) -> str:
    """As much of a user's text as a message quotes."""
    return text[:_LONGEST_QUOTE] + "..." if len(text) > _LONGEST_QUOTE else text


def listed(items: Iterable[str]) -> str:
    """Each once, and no more of them than a message can hold."""
    distinct = list(dict.fromkeys(items))
    rest = f" and {len(distinct) - _LONGEST_LIST:,} more" if len(distinct) > _LONGEST_LIST else ""
    return ", ".join(distinct[:_LONGEST_LIST]) + rest


def refusal(subject: str, found: object, rule: str, hint: str = "") -> InputError:
    """The error "`subject` is `found`, but must `rule`. `hint`"."""
    return InputError(f"{subject} is {show(found)}, but must {rule}. {hint}".rstrip())


def require_at_most(subject: str, count: int, most: int, what: str) -> None:
    """For a limit on the size of an input. `what` is the plural of the thing that is counted."""
    if count > most:
        raise InputError(f"{subject} has {count:,} {what}, but must have at most {most:,}.")


def percent_hint(value: float, largest: float) -> str:
    """Suggests a forgotten percent sign, if that would bring the value within ±`largest`."""
    return f"Did you mean {show(value)}%?" if largest < abs(value) <= 100 * largest else ""
