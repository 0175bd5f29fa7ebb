"""What each column of a list of quotes means: by its heading, and where that leaves a doubt, by its cells."""

import datetime
import itertools
import re
from collections import Counter

from heston_xl.parsing.dates import date_readings, tenor
from heston_xl.parsing.lenient import amount, is_missing, is_number
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.tables import Table
from heston_xl.quotes.expiries import TERMS
from heston_xl.quotes.headers import Heading, heading, side_named, sign_of, words
from heston_xl.quotes.settings import QuoteKeywords, column_meanings
from heston_xl.quotes.symbols import symbol_parts

POSITIONS = ("strike", "forward_moneyness", "moneyness", "log_moneyness", "delta")
VALUES = ("bid", "ask", "price", "vol", "bid_vol", "ask_vol")
CHOSEN = -1  # The rank of a heading that the user has named
_BY_CELLS = 100  # The rank of a meaning that only the cells show
_SAMPLE = 50  # rows
_CLOCK = re.compile(r"\s*\d\d?:\d\d")


def heading_of(cell: object, settings: QuoteKeywords) -> Heading | None:
    if not isinstance(cell, str):
        return None
    if meaning := _chosen_meaning(cell, settings):
        return None if meaning == "ignore" else Heading(meaning, CHOSEN, side_named(cell))
    return heading(cell)


def _chosen_meaning(label: str, settings: QuoteKeywords) -> str | None:
    return column_meanings(settings["columns"]).get("".join(words(label))) if "columns" in settings else None


def is_expiry(cell: object) -> bool:
    return isinstance(cell, datetime.date) or (isinstance(cell, str) and bool(tenor(cell) or date_readings(cell)))


def confirmed_headings(labels: list[object], body: Table, settings: QuoteKeywords) -> dict[int, Heading]:
    """By place. Only cells or neighbours can settle "Calls", "Symbol", "Underlying", "Time", "Vol" or "k"."""
    headings = {place: found for place, cell in enumerate(labels) if (found := heading_of(cell, settings))}
    has_bids = any(found.meaning == "bid" for found in headings.values())
    confirmed = {}
    for place, found in headings.items():
        if found.rank == CHOSEN:
            pass
        elif found.meaning in ("price", "symbol", "underlying"):
            sample = _sample(body, place)
            if any(map(symbol_parts, sample[:3])):
                found = found._replace(meaning="symbol")
            elif found.meaning == "symbol" or (found.meaning == "underlying" and not any(map(is_number, sample))):
                # A name for each option, or a kind of instrument, is not the name of an underlying.
                if len(set(sample)) > len(sample) / 2 or found.rank == 0:
                    continue
                found = found._replace(meaning="ticker", rank=2)
        elif found.meaning == "vol" and found.rank > 0 and has_bids:
            found = found._replace(meaning="volume")
        elif labels[place] == "k" and "K" in labels:
            found = Heading("log_moneyness", 0)
        elif found.meaning == "expiry" and _are_trade_times(place, labels[place], headings, body, settings):
            found = Heading("traded", _BY_CELLS, found.side)
        confirmed[place] = found
    confirmed = _without_feeds(confirmed, body)
    confirmed = {n: found for n, found in confirmed.items() if not _is_belied(n, confirmed, body)}
    unknown = [n for n, cell in enumerate(labels) if n not in headings and not _chosen_meaning(str(cell), settings)]
    return dict(sorted((confirmed | _shown_by_cells(unknown, confirmed, body)).items()))


def _sample(body: Table, place: int) -> list[object]:
    return [row[place] for row in body.rows[:_SAMPLE] if place < len(row) and not is_blank(row[place])]


def _are_trade_times(
    place: int, label: object, headings: dict[int, Heading], body: Table, settings: QuoteKeywords
) -> bool:
    """A column headed Time may hold the time to expiry, the expiry, or the time of each option's last trade."""
    if "time" not in words(str(label)) or {"to", "left"} & set(words(str(label))):
        return False
    sample = _sample(body, place)
    if any(isinstance(cell, datetime.time) or _CLOCK.match(str(cell)) for cell in sample):
        return True
    if "expiry" in settings and words(str(label)) == ["time"]:
        return True
    if any(is_number(cell) or tenor(cell) for cell in sample) or words(str(label)) != ["time"]:
        return False
    if any(found.meaning in (*TERMS, "symbol") for n, found in headings.items() if n != place):
        return any(found.meaning in TERMS for n, found in headings.items() if n != place) or _is_scattered(sample)
    return any(map(is_missing, sample)) or _is_scattered(sample)


def _is_scattered(cells: list[object]) -> bool:
    """Expiries come in runs or in a cycle, while the days of last trades come in no order."""
    return not any(
        3 * sum(cell != later for cell, later in zip(cells, cells[period:], strict=False)) <= len(cells) - period
        for period in range(1, len(cells) // 2 + 1)
    )


def _without_feeds(headings: dict[int, Heading], body: Table) -> dict[int, Heading]:
    """The tickers that feed a vendor's formulas may stand beside the quotes, under the same headings."""
    values = [found.meaning for found in headings.values() if found.meaning in VALUES]
    if len(set(values)) == len(values):
        return headings
    counts = Counter(values)
    samples = {place: _sample(body, place) for place, found in headings.items() if counts[found.meaning] > 1}
    numeric = {headings[place].meaning for place, sample in samples.items() if any(map(is_number, sample))}
    feeds = {n for n, sample in samples.items() if headings[n].meaning in numeric and holds_only_names(sample)}
    return {place: found for place, found in headings.items() if place not in feeds}


def _is_belied(place: int, headings: dict[int, Heading], body: Table) -> bool:
    """Whether a column's cells show that it is not what its heading says, while another column can stand in for it."""
    found = headings[place]
    if found.rank == CHOSEN or found.meaning not in ("type", "price"):
        return False
    others = {n: other.meaning for n, other in headings.items() if n != place}
    if found.meaning == "type":  # It may be the kind of instrument, such as "option".
        marks = [n for n, meaning in others.items() if meaning == "type" and any(map(sign_of, _sample(body, n)))]
        return bool(marks) and bool(sample := _sample(body, place)) and not any(map(sign_of, sample))
    strike = next((n for n, meaning in others.items() if meaning == "strike"), None)
    return strike is not None and not set(VALUES).isdisjoint(others.values()) and _is_underlying(place, strike, body)


def _is_underlying(place: int, strike: int, body: Table) -> bool:
    """The underlying's price stays the same from strike to strike, and lies among the strikes."""
    rows = body.rows[: 2 * _SAMPLE]
    quotes = [(amount(row[strike]), amount(row[place])) for row in rows if max(strike, place) < len(row)]
    quotes = [quote for quote in quotes if quote[0] > 0.0 and quote[1] > 0.0]
    same = [first[1] == second[1] for first, second in itertools.pairwise(quotes) if first[0] != second[0]]
    return len(same) >= 4 and sum(same) > 0.8 * len(same) and quotes[0][1] > 0.5 * min(quotes)[0]


def holds_only_names(cells: list[object]) -> bool:
    """Whether the cells are text that differs from row to row, as tickers do and marks for a missing quote do not."""
    texts = [cell for cell in cells if not is_missing(cell)]
    return 2 * len(set(texts)) > max(len(texts), 2) and not any(map(is_number, texts))


def _shown_by_cells(places: list[int], headings: dict[int, Heading], body: Table) -> dict[int, Heading]:
    """Symbols, and the words call and put, are known under any heading. They only supply what the table lacks."""
    meanings, found = {known.meaning for known in headings.values()}, {}
    lacks_type = "type" not in meanings and not any(known.side for known in headings.values())
    lacks_symbol = "symbol" not in meanings and (lacks_type or "strike" not in meanings or not meanings & set(TERMS))
    for place in places[:_SAMPLE] if lacks_type or lacks_symbol else ():
        sample = _sample(body, place)
        if lacks_symbol and 2 * sum(map(bool, map(symbol_parts, sample))) > len(sample):
            found[place] = Heading("symbol", _BY_CELLS)
        elif lacks_type and sample and all(str(cell).strip().lower() in ("call", "put") for cell in sample):
            found[place] = Heading("type", _BY_CELLS)
    return found
