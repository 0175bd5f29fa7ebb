"""Damage to cells, tables, text and bytes."""

import datetime
import decimal
import math
import sys
from random import Random
from typing import Any

import numpy as np

from heston_xl.sheet.cells import CellError, ErrorKind

ERRORS = (*(CellError(kind, "an input cell holds an error") for kind in ErrorKind), math.nan, math.inf, -math.inf)
NUMBERS = (
    0, 0.0, -0.0, 1, -1, 1.0, 2, 3.0, 4, 5, 6, 7, 8, 11, 12, 28, 29, 0.5, -0.5, 0.999999, -0.999999, 1 + 1e-15, 60, 61,
    99.999, 100, 199.9999, 200, 365, 1900, 2027, 19_999, 46_000, 46_402.75, 99_999, 270_319, 2_885_000, 2_958_465,
    2_958_466, 20_270_319, 99_991_231, 2**31, 1.8e9, 1.8e12, 9e11, 2**53, 2**63, 9e18, 1e49, 1e50, 1e154, 1e300, -1e300,
    sys.float_info.max, 10**400, 1e-8, 1e-16, 1e-49, 1e-50, 1e-160, 1e-300, 5e-324,
)  # fmt: skip
TEXTS = (
    "", " ", "\t", "\n", "\0", "-", "--", ".", ",", ";", "%", "=", "=1+1", "@A1", '"', "'", "(", "\\", "{0}", "%s", "e",
    "nan", "NaN", "inf", "-Infinity", "None", "null", "#N/A", "#DIV/0!", "n/a", "TRUE", "false", "1e999", "1e-999",
    "1_000", "1,250", "1.250", "1,2,3", "1.2.3", "1 000", "1'000", "7.5%", "-0%", "100%", "5%%", "(1.5)", "1.5-",
    "$5", "\u20ac 1,5", "\u22125", "\xb2", "\xbd", "\u0663", "\uff11\uff10\uff10", "\u2460", "\u0130", "\u017f", "\xdf",
    "\u212a", "\u200b", "\ufeff1", "\u202e01", "\U0001f4c8", "\ud800", "\u0663M", "\u017fep 27", "1\u0131", "0D", "1D",
    "3M", "1Y6M", "0.5M", "999999Y", "999999D", "199Y", "ON", "ATM", "25D", "0P", "100C", "25D RR", "10D BF", "Mar 27",
    "2027-03-19", "2027-02-30", "05/03/2027", "13/13/13", "19-Mar-27", "0001-01-01", "9999-12-31", "1899-12-30",
    "2027-01-04 23:59:59.999", "2027-01-15T16:00Z", "call", "put", "american", "strike", "expiry", "bid", "ask",
    "price", "vol", "spot", "forward", "discount", "rate", "yield", "delta", "moneyness", "date", "days", "weight",
    "symbol", "underlying", "type", "model", "heston", "double", "piecewise", "v0", "theta", "until", "Total", "Calls",
    "SPX270319C02500000", "ETH-31FEB27-0-P", "9" * 400, "x" * 32_767, "1," * 5000, " " * 9000 + "x", "(" * 9000,
)  # fmt: skip
OTHERS: tuple[Any, ...] = (
    None, None, None, True, False, datetime.date.min, datetime.date.max, datetime.datetime.max,
    datetime.date(1900, 1, 1), datetime.date(2027, 3, 19), datetime.datetime(2027, 1, 4, 12, tzinfo=datetime.UTC),
    datetime.time(16), datetime.timedelta(30), decimal.Decimal("0.25"), decimal.Decimal("NaN"), np.float64(0.3),
    np.float32(2), np.int64(2), np.True_, np.datetime64("2027-03-19"), np.datetime64("NaT", "D"),
    b"1", 1j, [[1]], {},
)  # fmt: skip
_MARKS = " \t\n\r,;|.:=%\"'-+/()e0\0\xa0\u2028\u0660\u017f"
_SLIPS = ("x", "q", "?", "~", "!", "`", "\\", "@", "\xb2", "\xbd")


def odd_cell(random: Random) -> Any:
    pool: Any = random.choices((NUMBERS, TEXTS, OTHERS, ERRORS), (8, 8, 3, 1))[0]
    return random.choice(pool)


def damaged_cell(random: Random, cell: Any) -> Any:
    if random.random() < 0.55:
        return odd_cell(random)
    if isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 1e300):
        scale = random.choice((-1.0, 100.0, 0.01, random.uniform(0.5, 2.0), 10.0 ** random.uniform(-60, 60)))
        return cell * scale if random.random() < 0.8 else damaged_text(random, str(cell))
    return damaged_text(random, str(cell))


def mistyped(random: Random, cell: Any) -> Any:
    """In place of a number, a date or a choice, something that is none of these by any spelling."""
    if random.random() < 0.25:
        return random.choice((*ERRORS, "junk", "#REF!", "#VALUE!", "tbd", "?", "inf", "1_0", "1.2.3", "30-Feb-27"))
    text = str(cell)
    start = random.randint(0, len(text))
    return text[:start] + random.choice(_SLIPS) + text[start:]


def damaged_text(random: Random, text: str) -> str:
    start = random.randint(0, len(text))
    end = start + random.choice((0, 0, 1, 1, 3, len(text)))
    piece = random.choice(("", random.choice(_MARKS), str(random.randrange(10)), random.choice(TEXTS), text[:end]))
    return text[:start] + piece + text[end:]


def damaged_bytes(random: Random, data: bytes) -> bytes:
    start = random.randint(0, len(data))
    end = start + random.choice((0, 1, 1, 2, 16, len(data)))
    text = random.choice((random.choice(_MARKS), random.choice(TEXTS))).encode(errors="replace")
    return data[:start] + random.choice((b"", text, random.randbytes(random.randint(1, 8)), data[:40])) + data[end:]


def as_rows(argument: Any) -> list[list[Any]]:
    """A copy that may be changed."""
    if not isinstance(argument, list | tuple):
        return [[argument]]
    if any(isinstance(row, list | tuple) for row in argument):
        return [list(row) if isinstance(row, list | tuple) else [row] for row in argument]
    return [list(argument)]


def transposed(rows: list[list[Any]]) -> list[list[Any]]:
    width = max(map(len, rows), default=0)
    return [[row[place] if place < len(row) else None for row in rows] for place in range(width)]


def damaged(random: Random, argument: Any) -> Any:
    """One change to an argument's cells or to its shape."""
    rows = as_rows(argument)
    if not all(rows) or (not isinstance(argument, list | tuple) and random.random() < 0.8):
        return damaged_cell(random, argument)
    if random.random() < 0.5:
        row = random.choice(rows[: random.choice((2, len(rows), len(rows)))])
        place = random.randrange(len(row))
        row[place] = damaged_cell(random, row[place])
        return rows
    if random.random() < 0.5:
        return _damaged_rows(random, rows)
    return transposed(_damaged_rows(random, transposed(rows)))


def damaged_table(random: Random, rows: list[list[Any]]) -> list[list[Any]]:
    for _ in range(random.choice((1, 1, 2, 3, 6))):
        rows = as_rows(damaged(random, rows))
    return rows


def _damaged_rows(random: Random, rows: list[list[Any]]) -> list[list[Any]]:
    place, other = random.randrange(len(rows)), random.randrange(len(rows))
    row = rows[place]
    match random.randrange(11):
        case 0:
            del rows[place]
        case 1:
            rows.insert(other, list(row))
        case 2:
            rows[place], rows[other] = rows[other], row
        case 3:
            rows.insert(place, [odd_cell(random) for _ in range(random.randint(0, len(row) + 1))])
        case 4:
            rows[place] = row[: random.randrange(len(row))]
        case 5:
            rows[place][1:] = [odd_cell(random)] * (len(row) - 1)
        case 6:
            rows.append([odd_cell(random), *[random.choice((*NUMBERS, *row))] * (len(row) - 1)])
        case 7:
            scale = random.choice((-1.0, 0.0, 100.0, 10.0 ** random.uniform(-300, 300)))
            rows[place] = [cell * scale if isinstance(cell, float) else cell for cell in row]
        case 8:
            del rows[random.choice((1, 2, place)) :]
        case 9:
            random.shuffle(rows)
        case _:
            return transposed(rows)
    return rows
