"""The surfaces in the files that `heston-xl calibrate` is given. Each file stands alone, unless files are joined."""

import contextlib
import re
import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from heston_xl.api.calibration import FitRequest
from heston_xl.errors import InputError
from heston_xl.parsing.table_files import read_tables
from heston_xl.quotes.columns import QuoteColumns
from heston_xl.quotes.joining import joined_files, only_side
from heston_xl.quotes.market_data import spot_in_title
from heston_xl.quotes.reader import read_columns, split_surfaces

_SIDE_IN_NAME = re.compile(r"(?<![a-z])(?:call|put)s?(?![a-z])|(?-i:(?:Call|Put)s?(?![a-z]))", re.IGNORECASE)


class BatchSurface(NamedTuple):
    """`share` is the files that it was read from, over the surfaces in them. An unreadable file gives its error."""

    file: str
    share: float
    columns: QuoteColumns | InputError
    ticker: str = ""  # It is known only where a file holds several underlyings.


def surfaces(files: Iterable[str], request: FitRequest) -> Iterator[BatchSurface]:
    """Files are read here, so that a cluster's workers need not see them."""
    files = list(files)
    if request.join:
        yield from _surfaces_of(files, [_read(file, request) for file in files], request)
        return
    partners = _partners(files) if request.join is None else {}
    read_early: dict[str, QuoteColumns | InputError | None] = {}  # None is a file that has been joined to another.
    for file in files:
        table = read_early.pop(file) if file in read_early else _read(file, request)
        if table is None:
            continue
        if partner := partners.pop(file, None):
            other = read_early[partner] = _read(partner, request)
            if _are_joined(table, other, request):
                read_early[partner] = None
                yield from _surfaces_of([file, partner], [table, other], request)
                continue
        yield from _surfaces_of([file], [table], request)


def failure(source: str, error: BaseException) -> InputError:
    """Whatever goes wrong with one surface, the rest go on."""
    if not isinstance(error, InputError):
        return InputError(f"{source} could not be fitted, through a fault of heston-xl: {error!r}")
    return error if source in str(error) else InputError(f"{source}: {error}")


def _read(file: str, request: FitRequest) -> QuoteColumns | InputError:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # openpyxl prints some complaints, which are not JSON.
            sheets = read_tables(file)
        return read_columns(sheets, request.market, request.reading, request.sheet)
    except Exception as error:
        return failure(file, error)


def _surfaces_of(files: list[str], tables: list[QuoteColumns | InputError], request: FitRequest) -> list[BatchSurface]:
    """Of one file, or of several as one table."""
    read = [table for table in tables if isinstance(table, QuoteColumns)]
    if len(read) < len(tables):
        errors = [(file, table) for file, table in zip(files, tables, strict=True) if isinstance(table, InputError)]
        return [BatchSurface(file, len(files) / len(errors), error) for file, error in errors]
    try:
        found = split_surfaces(joined_files(read) if len(read) > 1 else read[0], request.market)
    except Exception as error:
        return [BatchSurface(files[0], len(files), failure(files[0], error))]
    tickers = [str(each.named["ticker"].cells[0]).strip() if "ticker" in each else "" for each in found]
    tickers = tickers if len(set(tickers)) > 1 else [""] * len(found)
    return [BatchSurface(files[0], len(files) / len(found), *each) for each in zip(found, tickers, strict=True)]


def _partners(files: list[str]) -> dict[str, str]:
    """For the first of two files whose names differ only in "calls" and "puts", the second."""
    alike: dict[str, list[str]] = {}
    for file in files:
        alike.setdefault(_SIDE_IN_NAME.sub("", file), []).append(file)
    return {names[0]: names[1] for names in alike.values() if len(names) == len(set(names)) == 2}


def _are_joined(first: QuoteColumns | InputError, second: QuoteColumns | InputError, request: FitRequest) -> bool:
    """Calls and puts are joined unasked only if they cannot be fitted apart. Otherwise each is told of the other."""
    if isinstance(first, InputError) or isinstance(second, InputError):
        return False
    try:
        if only_side(first) * only_side(second) >= 0:
            return False
        if request.market.spot is None and not (_has_level(first) or _has_level(second)):
            return True
    except InputError:  # Each file's own fit reports it.
        return False
    for table, other in ((first, second), (second, first)):
        table.warn(f"{other.source} was fitted apart. To fit calls and puts together, use --set join=on; or else off.")
    return False


def _has_level(table: QuoteColumns) -> bool:
    """Whether a table has a spot or a forward of its own, or needs none."""
    stated = any(name in table for name in ("spot", "underlying", "forward")) or "forward" in table.titles.values
    return stated or "strike" not in table or spot_in_title(table) is not None
