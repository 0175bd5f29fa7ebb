"""The columns of a trades table that are not read. Each is named in a warning, unless it only labels the rows."""

import re
from collections.abc import Iterator, Mapping, Sequence

from heston_xl.book.columns import COLUMNS, says_something
from heston_xl.engines.statistics import ALL_STATISTICS
from heston_xl.errors import listed, show
from heston_xl.parsing.headings import is_label_heading, words
from heston_xl.parsing.numbers import is_blank, number_or_nan
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table
from heston_xl.pricing.book import BookWarning
from heston_xl.products.strategies import STRATEGIES

_OUTPUTS = {plain(name) for name in (*ALL_STATISTICS, "message")}
_STRATEGY_NAMES = {plain(name) for strategy in STRATEGIES.values() for name in strategy.names}
_ONE_MARKET = r"(underlying|underlier|ticker|symbol|root|asset|pair|currency|ccy)( (name|ticker|symbol|pair|code))?"
_TRADE_DATE = r"(trade|deal|entry|booking|booked|traded)( (date|day|on|time))|traded|booked"

_SALE = "Every trade counts as bought unless its quantity is negative, so give a sale a negative quantity."
_SIZE = "Each value is for the column quantity alone, so multiply that by the size."
_ARGUMENT = "The market and the model are the same for every row, and come from the other arguments."

# By a pattern of the words of a heading: the column that we would read in its place, or else what to do.
_MEANT = (
    (r"(barrier|knock|touch|\bk[io]\b).*\b(type|kind|style|dir|side)|\b(up down|in out)\b|^knock$", "barrier_type"),
    (r"\b(side|b s|l s|direction|action|buy|sell|bought|sold|long short)\b", _SALE),
    (r"multipl|\bmult\b|(lot|contract) size|point value|notional|nominal|leverage|participation", _SIZE),
    (r"\b(pay|payment|settle\w*|delivery) (date|day|lag)|^pay$|settlement", "A payment is taken to be made at expiry, "
     "or at the touch for a one touch or a rebate."),
    (r"^payout$", 'A sum of cash goes in a column headed "cash", and is paid in the currency of the strike.'),
    (r"rebate", "rebate"),
    (r"\b(touched|hit|knocked|breached|triggered)\b", "touched"),
    (r"(barrier|\blevel).*\b2\b|(second|upper|high) barrier|barrier (upper|high)", "barrier2"),
    (r"barrier|knock|trigger|\b(k[io]|level)\b", "barrier"),
    (r"strike|exercise price|^k$", "strike"),
    (r"style|exercise|american|european", "style"),
    (r"quantity|\b(qty|contracts|lots|units|size|position|shares|amount|volume)\b", "quantity"),
    (r"\bexp|maturity|tenor|end date", "expiry"),
    (r"\b(start|effective|begin|inception|issue)\b", "start"),
    (r"(last|previous|initial) (fix|level|price)", "last_fixing"),
    (r"accru|reali[sz]ed|so far|running", "accrued"),
    (r"fixing|observ|monitor|\b(freq\w*|resets?)\b", "fixings"),
    (r"averag", "average"),
    (r"floor", "floor"),
    (r"\bcap\b", "cap"),
    (r"cash|payout|payoff", "cash"),
    (r"\b(type|kind|product|c p|cp|call put|put call|right)\b", "type"),
    (r"\b(spot|rate|yield|div\w*|vol\w*|iv|underlying|model|value date|valuation date)\b", _ARGUMENT),
)  # fmt: skip

_KNOCKS = r"\b((up|down) (and |n )?(in|out)|knock ?(in|out))\b"
_CLUES = ("sell", "sold", "short", "american", "bermudan", "knock", "up", "down")  # A quick test for a stated term
_TRADE_WORDS = {
    *("sell", "sold", "short", "american", "bermudan", "european", "call", "put", "calls", "puts", "option"),
    *("options", "style", "exercise", "to", "open", "close", "at", "a", "an", "the", "trade", "position", "leg"),
    *("spread", "straddle", "strangle", "binary", "asian", "vanilla", "barrier", "swap", "variance"),
}


def unread_columns(trades: Table, places: Mapping[str, int]) -> Iterator[BookWarning]:
    """A warning for each, with the rows in which it holds something."""
    header, read = trades.header or [], set(places.values())
    for place, heading in enumerate(header):
        if place in read or _is_output(heading):
            continue
        cells, said = trades.column(place), words(heading)
        column = f"column {place + 1}, which has no heading," if is_blank(heading) else f"the column {show(heading)}"
        lead = f"{trades.name}: {column}"
        if re.fullmatch(_ONE_MARKET, said) and not any(number_or_nan(cell) > 0.0 for cell in cells[:1]):
            yield from _several_markets(lead, cells)
        elif re.fullmatch(_TRADE_DATE, said):
            yield from _trade_dates(lead, cells, trades, places)
        elif is_label_heading(heading) or (
            is_blank(heading) and place == 0
        ):  # An index is saved under a blank heading.
            yield from _terms_in_labels(lead, cells, trades, places)
        elif rows := [row for row, cell in enumerate(cells) if not is_blank(cell)]:
            advice = _advice(said, [cells[row] for row in rows[:100]], places)
            yield BookWarning(f"{lead} is not read, so it changes no value. {advice}", rows)


def _is_output(heading: object) -> bool:
    """One of our own results, in a table that is priced again. pandas numbers a repeated heading."""
    return plain(re.sub(r"\.\d+$", "", str(heading))) in _OUTPUTS


def _advice(heading: str, cells: Sequence[object], places: Mapping[str, int]) -> str:
    stated = (_stated_term(cell) for cell in cells)
    meant = next((each for pattern, each in _MEANT if re.search(pattern, heading)), None)
    if (term := next(filter(None, stated), None)) and not (term == "quantity" and meant == _SIZE):
        meant = _SALE if term == "quantity" else term
    if meant is None:
        return 'If it holds a term, use our heading for that. If it is only a label, begin its heading with "note".'
    if meant not in COLUMNS:
        return meant
    return f'The column "{meant}" is read instead.' if meant in places else f'To have it read, head it "{meant}".'


def _stated_term(cell: object) -> str | None:
    """The column of the term that a text states. "American put" states a style, and "American Express" none."""
    if not isinstance(cell, str):
        return None
    if re.search(_KNOCKS, text := words(cell)):
        return "barrier_type"
    found = {word for word in text.split() if word.isalpha() and len(word) > 1}
    if not found <= _TRADE_WORDS:
        return None
    return "style" if found & {"american", "bermudan"} else "quantity" if found & {"sell", "sold", "short"} else None


def _terms_in_labels(lead: str, cells: list[object], trades: Table, places: Mapping[str, int]) -> Iterator[BookWarning]:
    """Labels that state a term which their row does not have."""
    texts = {cell for cell in cells if type(cell) is str}
    everything = "\n".join(texts).lower()
    if not any(clue in everything for clue in _CLUES):
        return
    terms = {text: _stated_term(text) for text in texts if any(clue in text.lower() for clue in _CLUES)}
    missing: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        if type(cell) is str and (term := terms.get(cell)):
            given = trades.rows[row][places[term]] if term in places else None
            if not (number_or_nan(given) < 0.0 if term == "quantity" else says_something(term, given)):
                missing.setdefault(term, []).append(row)
    for term, rows in missing.items():
        advice = _SALE if term == "quantity" else f'To price that, give it in a column headed "{term}".'
        yield BookWarning(f"{lead} says {show(cells[rows[0]])}, but is only a label, and is not read. {advice}", rows)


def _several_markets(lead: str, cells: list[object]) -> Iterator[BookWarning]:
    """An option's own symbol begins with that of its underlying."""
    texts = dict.fromkeys(cell for cell in cells if type(cell) is str)
    roots = dict.fromkeys(re.split(r"(?<=[A-Z])[\W_]*\d|\s", text.strip().upper(), maxsplit=1)[0] for text in texts)
    if len(found := [root for root in roots if root]) > 1:
        yield BookWarning(
            f"{lead} names {listed(map(show, found))}, but is not read: every row is priced with the same spot, curves "
            "and model. Price each on its own."
        )


def _ignores_the_path(type_name: object) -> bool:
    return plain(str(type_name)) in _STRATEGY_NAMES


def _trade_dates(lead: str, cells: list[object], trades: Table, places: Mapping[str, int]) -> Iterator[BookWarning]:
    """The day of the deal is only a label, unless the trade watches the price and has no start."""

    def may_need_start(row: Sequence[object]) -> bool:
        filled = {name for name in places.keys() & {"start", "barrier"} if says_something(name, row[places[name]])}
        return "start" not in filled and (bool(filled) or not _ignores_the_path(row[places["type"]]))

    if rows := [n for n, row in enumerate(trades.rows) if not is_blank(cells[n]) and may_need_start(row)]:
        yield BookWarning(f'{lead} is not read, so a trade with no "start" begins on the value date.', rows)
