"""Decodes once what many cells share: a column of prices reads one market and one model."""

import functools
import pickle
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from heston_xl.input_warnings import collecting_warnings, warn

_DecoderParameters = ParamSpec("_DecoderParameters")
_Remembered = TypeVar("_Remembered")


def remembered(decode: Callable[_DecoderParameters, _Remembered]) -> Callable[_DecoderParameters, _Remembered]:
    """Keeps the last result, which must be immutable and depend on nothing but the cells. Its warnings come again."""
    last: tuple[bytes, _Remembered, list[str]] | None = None

    @functools.wraps(decode)
    def recall(*arguments: _DecoderParameters.args, **named: _DecoderParameters.kwargs) -> _Remembered:
        nonlocal last
        try:
            key = pickle.dumps((arguments, named))  # Unlike ==, this tells TRUE from 1, and copies a list.
        except (pickle.PicklingError, TypeError, AttributeError):
            return decode(*arguments, **named)
        if (kept := last) and kept[0] == key:  # Another thread may replace `last` meanwhile.
            _, result, warned = kept
        else:
            with collecting_warnings() as warned:
                result = decode(*arguments, **named)
            last = key, result, warned
        for text in warned:
            warn(text)
        return result

    return recall
