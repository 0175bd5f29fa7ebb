"""The readers of tables and files: option chains, price histories, and the files of `heston-xl price`."""

import contextlib
import csv
import functools
import importlib
import io
import itertools
import json
import math
from random import Random
from typing import Any

import numpy as np

from heston_xl import InputError
from heston_xl.cli.main import main
from heston_xl.market.partial import PartialMarket
from heston_xl.parsing.table_files import read_tables
from heston_xl.quotes.reader import read_chain
from heston_xl.readers.history import history_table, read_prices
from tools.fuzz import oracles, samples
from tools.fuzz.mutations import ERRORS, as_rows, damaged_bytes, damaged_table, odd_cell
from tools.fuzz.oracles import agree, ask, check_message, require
from tools.fuzz.saving import as_text_file, damaged_saving, saved, temporary_files

_SPOT, _DATE, _RATE, _YIELD = 2500.0, "2027-01-15", 0.04, 0.015
_NO_QUOTES = (None, "", "-", "n/a", "#N/A", "junk", True, "1_0", "inf", *ERRORS)
_BY_DELTA: tuple[list[list[Any]], ...] = (
    [["Tenor", "ATM", "25D RR", "25D BF"], ["1M", 10.0, -1.0, 0.3], ["6M", 11.0, -1.2, 0.4], ["2Y", 12.0, -1.5, 0.5]],
    [["Tenor", "10P", "25P", "ATM", "25C", "10C"],
     ["3M", 13.0, 11.5, 10.5, 10.1, 10.3], ["1Y", 14.0, 12.5, 11.0, 10.6, 10.9]],
    [["expiry", "delta", "vol"],
     *([term, delta, 0.2 + 0.1 * delta] for term in ("3M", "1Y") for delta in (0.25, 0.5, 0.75))],
)  # fmt: skip
_SETTINGS = (None,) * 6 + (
    "style=american",
    "filters=off",
    "arbitrage=drop",
    "output=dropped",
    "strangle=broker",
    "premium_included=1",
)


@functools.cache
def _layouts() -> list[list[list[Any]]]:
    """The tests' one chain, in each of their layouts."""
    module = importlib.import_module("tests.quotes.layouts")
    tables = (module.TITLED | module.DATED | module.WITH_MARKET).values()
    return [[[float(cell) if isinstance(cell, float) else cell for cell in row] for row in rows] for rows in tables]


def case(random: Random) -> None:
    kinds = (_table, _gap, _saved_chain, _chain_file, _calibrate, _history, _rearranged_history, _price)
    random.choices(kinds, (40, 8, 8, 24, 4, 2, 1, 14))[0](random)


def _any_chain(random: Random) -> list[list[Any]]:
    return as_rows(random.choice(_BY_DELTA if random.random() < 0.15 else _layouts()))


def _market(random: Random) -> dict[str, Any]:
    market = {"price_u": _SPOT, "d_mkt": _DATE, "df_crv_std": [_RATE, 6], "df_crv_hld": [_YIELD, 6]}
    return {name: value for name, value in market.items() if random.random() < 0.75}


def _table(random: Random) -> None:
    settings = random.choice(_SETTINGS)
    answer = ask(
        "hxQuotes", {"chain": damaged_table(random, _any_chain(random)), "settings": settings, **_market(random)}
    )
    if not isinstance(answer, InputError) and settings != "output=dropped":
        for row in answer[1:]:
            quote = dict(zip(answer[0], row, strict=True))
            amounts = [quote[name] for name in ("strike", "implied_vol", "years", "forward", "discount")]
            require(all(isinstance(x, float) and x > 0.0 for x in amounts), "a quote was kept that is none", row)


def _gap(random: Random) -> None:
    """A missing quote loses its row or stops the reading. It does not change the others."""
    rows = as_rows(random.choice(_layouts()))
    # Any number; and any date or text that is written on each row, so that a blank cannot mean "as above".
    places = [
        (row, n)
        for row, below in itertools.pairwise([*rows[2:], []])
        for n, cell in enumerate(row)
        if isinstance(cell, float) or (cell and below[n : n + 1] == [cell])
    ]
    if not places:
        return
    call = {"price_u": _SPOT, "d_mkt": _DATE, "df_crv_std": [_RATE, 6], "df_crv_hld": [_YIELD, 6]}
    whole = ask("hxQuotes", {"chain": as_rows(rows), **call})
    row, place = random.choice(places)
    row[place] = random.choice(_NO_QUOTES)
    answer = ask("hxQuotes", {"chain": rows, **call})
    if not isinstance(answer, InputError) and not isinstance(whole, InputError):
        for quote in answer[1:]:
            known = any(agree([quote[:3]], [other[:3]], 1e-6) for other in whole[1:])
            require(known, "a missing quote changed another", row, quote)


def _read(data: bytes) -> oracles.Answer:
    with temporary_files(data) as [path]:
        try:
            kept = read_chain(read_tables(path), PartialMarket.checked(_SPOT, _DATE, _RATE, _YIELD), {}).kept
        except InputError as error:
            oracles.trace(error)
            check_message("a chain file", str(error), "nan")
            return error
    columns = (kept.years, kept.strikes, kept.vols, kept.forwards, kept.discounts)
    quotes = sorted(map(list, zip(*(column.tolist() for column in columns), strict=True)))
    require(
        all(0.0 < x < math.inf for quote in quotes for x in quote), "a quote was kept from a file that is none", quotes
    )
    return quotes


def _saved_chain(random: Random) -> None:
    """However a table is saved, it holds the same quotes."""
    rows = random.choice([rows for rows in (*_layouts(), *_BY_DELTA) if len(rows[-1]) != 1 or len(rows[0]) != 1])
    first, second = (_read(saved(random, as_rows(rows))) for _ in range(2))
    require(not isinstance(first, InputError), "a good file was refused", first)
    require(agree(first, second), "the way of saving changed the quotes", first, second)


def _chain_file(random: Random) -> None:
    _read(damaged_saving(random, _any_chain(random)))


def _command(*arguments: str) -> tuple[int, str]:
    oracles.trace(arguments)
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        status = main(arguments)
    oracles.trace(status, out.getvalue(), err.getvalue())
    require(status == 0 or (status == 2 and err.getvalue()), f"{arguments[0]} failed without a message", status)
    require("fault of heston-xl" not in err.getvalue(), f"{arguments[0]} met a fault", err.getvalue())
    return status, out.getvalue()


def _calibrate(random: Random) -> None:
    with temporary_files(damaged_saving(random, _any_chain(random))) as [path]:
        flags = ["--spot", str(_SPOT), "--date", _DATE, "--set", "max_iterations=3", *["--json"] * random.randrange(2)]
        _, printed = _command("calibrate", path, *flags)
    for line in printed.splitlines() if "--json" in flags else ():
        json.loads(line, parse_constant=lambda name: require(False, "calibrate printed no JSON number", name))


def _history(random: Random) -> None:
    rows = damaged_table(random, samples.history())
    if random.random() < 0.3:  # The lines of a file, pasted into one column
        rows = [[line] for line in as_text_file(random, rows).replace(b"\0", b"").decode("latin-1").splitlines()]
    ask("hxEstimate", {"history": rows, "output": random.randint(1, 3)})


def _rearranged_history(random: Random) -> None:
    """Neither the order of the columns nor a further one changes the prices and their dates."""
    header, *body = samples.history()
    first, step = 10.0 ** random.uniform(0, 12), random.choice((1.0, -1.0, 10.0 ** random.uniform(-3, 6)))
    rows = [
        [*header, random.choice(("Volume", "Shares", "Id"))],
        *([*row, first + n * step] for n, row in enumerate(body)),
    ]
    order = random.sample(range(len(rows[0])), len(rows[0]))
    rows = [[row[place] for place in order] for row in rows]
    if random.random() < 0.5:
        rows = [[",".join(map(str, row))] for row in rows]
    oracles.trace(rows)
    usual, other = (read_prices(history_table(cells), []) for cells in ([header, *body], rows))
    same = np.array_equal(usual.values, other.values) and np.array_equal(usual.dates, other.dates)  # type: ignore[arg-type]
    require(same, "the arrangement of a history changed its prices or dates", rows[:3])


def _price(random: Random) -> None:
    tables: list[Any] = [
        samples.trades(random, slow_share=0.0),
        random.choice(samples.MODELS),
        [["date", "cash"], ["2Y", 1.5]],
    ]
    contents = [saved(random, rows) for rows in tables]
    chosen = random.choice((0, 0, 1, 1, 2))
    contents[chosen] = damaged_saving(random, tables[chosen])
    if chosen == 1 and random.random() < 0.6:
        contents[1] = _damaged_json(random, tables[1])
    with temporary_files(*contents) as [trades, model, dividends]:
        flags = ["--spot", "100", "--date", _DATE, "--stat", "value", "--set", "max_seconds=0.2; threads=1"]
        _, printed = _command("price", trades, "--model", model, *flags, *["--dividends", dividends] * (chosen == 2))
    for row in list(csv.reader(io.StringIO(printed, newline="")))[1:]:
        require(row[-2] == "#N/A" or math.isfinite(float(row[-2])), "price printed no finite number", row)
        require(not any(cell.lstrip().startswith(("=", "@")) for cell in row), "price printed a formula", row)


def _damaged_json(random: Random, table: list[list[Any]]) -> bytes:
    records: Any = [dict(zip(table[0], row, strict=True)) for row in table[1:]]
    odd: Any = random.choice((odd_cell(random), odd_cell(random), [], {}, [[]], [{}], {"a": [1]}, [1, 2]))
    if random.random() < 0.8:
        random.choice(records)[random.choice(table[0])] = odd
    else:
        records = odd
    data = json.dumps({"params": records}, default=str).encode(random.choice(("utf-8", "utf-16")))
    return damaged_bytes(random, data) if random.random() < 0.3 else data
