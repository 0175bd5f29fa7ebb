"""The columns of a trades table that are not read. Each is named in a warning, unless it only labels the rows."""

import re
from collections.abc import Iterator, Mapping, Sequence

from heston_xl.book.columns import COLUMNS, says_something
from heston_xl.engines.statistics import ALL_STATISTICS, MESSAGE
from heston_xl.errors import listed, show
from heston_xl.parsing.headings import is_label_heading, words
from heston_xl.parsing.margins import is_value
from heston_xl.parsing.numbers import is_blank, number_or_nan
from heston_xl.parsing.switches import plain
from heston_xl.parsing.tables import Table
from heston_xl.pricing.book import BookWarning
from heston_xl.products.payoff import SIGNS
from heston_xl.products.strategies import STRATEGIES

_OUTPUTS = {plain(name) for name in (*ALL_STATISTICS, MESSAGE)}
_STRATEGY_NAMES = {plain(name) for strategy in STRATEGIES.values() for name in strategy.names}
ONE_MARKET = r"(underlying|underlier|ticker|symbol|root|asset|pair|currency|ccy)( (name|ticker|symbol|pair|code))?"
TRADE_DATE = r"(trade|deal|entry|booking|booked|traded)( (date|day|on|time))|traded|booked"

_BLOTTER = "Or use hxValue, which reads such columns."
_AS_NEGATIVE = "Every trade counts as bought unless its quantity is negative, so give a sale a negative quantity."
_SALE = f"{_AS_NEGATIVE} {_BLOTTER}"
_SIZE = f"Each value is for the column quantity alone, so multiply that by the size. {_BLOTTER}"
_PAYMENT = f"A payment is taken to be made at expiry, or at the touch for a one touch or a rebate. {_BLOTTER}"
_PAYOUT = f'A sum of cash goes in a column headed "cash", and is paid in the currency of the strike. {_BLOTTER}'
_EACH_ALONE = "Price each on its own, or use hxValue with a snapshot of each."
_ARGUMENT = "The market and the model are the same for every row, and come from the other arguments."

# By a pattern of the words of a heading: the column that we would read in its place, or else what to do.
_MEANT = (
    (r"\bquanto\b.*\bvar", "quanto_variance_correlation"),
    (r"\bquanto\b.*\b(corr|rho)", "quanto_correlation"),
    (r"\bquanto\b.*\brate", "quanto_rate"),
    (r"\bquanto\b", "quanto_vol"),
    (r"(barrier|knock|touch|\bk[io]\b).*\b(type|kind|style|dir|side)|\b(up down|in out)\b|^knock$", "barrier_type"),
    (r"\b(side|b s|l s|direction|action|buy|sell|bought|sold|long short)\b", _SALE),
    (r"multipl|\bmult\b|(lot|contract) size|point value|notional|nominal|leverage|participation", _SIZE),
    (r"\b(pay|payment|settle\w*|delivery) (date|day|lag)|^pay$|settlement", _PAYMENT),
    (r"^payout$", _PAYOUT),
    (r"rebate", "rebate"),
    (r"\b(touched|hit|knocked|breached|triggered)\b", "touched"),
    (r"(barrier|\blevel).*\b2\b|(second|upper|high) barrier|barrier (upper|high)", "barrier2"),
    (r"barrier|knock|trigger|\b(k[io]|level)\b", "barrier"),
    (r"strike|exercise price|^k$", "strike"),
    (r"style|exercise|american|european", "style"),
    (r"quantity|\b(qty|contracts|lots|units|size|position|shares|amount|volume|number|num|contract)\b", "quantity"),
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

# By the column of a term, the words that state it in a label. "American put" does, and "American Express" does not.
_OPTION = r"(calls?|puts?|options?|spread|straddle|strangle|binary|vanilla|style|exercise|european|american)\b"
_STATEMENTS = {
    "barrier_type": r"\b((up|down) (and |n )?(in|out)|knock ?(in|out))\b|^k[io]\b"
    r"|\b(r?k[io]|[ud]a?[io]|barrier) (at )?\d",
    "style": rf"\bbermudan\b|\bamer(ican)?( {_OPTION}|$)",
    "quantity": rf"^(sell|sold|sale|short)( \d| {_OPTION}| to (open|close)|$)|\b(calls?|puts?) (sold|short)$"
    r"|(^|\bwe )(sold|wrote|written)\b(?! (by|to us))",
    "type": r"\b(asian|lookback|binary|digital) (call|put|option)|^(asian|lookback|binary|digital)$",
    "quanto_vol": r"(?<!non )(?<!not )(?<!no )\bquanto\b",
}
# Each statement holds one of these, which are far quicker to look for in a large book.
_CLUES = (
    "sell", "sold", "sale", "short", "amer", "bermudan", "knock", "ko", "ki", "up", "down", "asian", "lookback",
    "binary", "digital", "barrier", "wrote", "written", "quanto",
    *(f"{code} " for code in ("uo", "ui", "do", "di", "ao", "ai")),
)  # fmt: skip
# A label that names one option, as "Put" and "1Y 100 put" do. A leg of a "put spread" may be a call.
_NAMES_ONE = r"^(european |american )?{0}( option| \d.*)?$|\d\w* {0}( option| \d.*)?$"
_OTHER_UNITS = (
    r"\bin (thousands|millions|hundreds|lots|percent|%|cents|pence|bps?|basis points|days|months)(?!\w)|\b000s\b"
    r"|(%|percent) of|\b(multiplier|contract size|lot size)\b"
)
_SAMPLE = 100  # rows
_MAY_BE_A_SIZE = ("number", "num", "contract", "option")


def unread_columns(trades: Table, places: Mapping[str, int]) -> Iterator[BookWarning]:
    """A warning for each, with the rows in which it holds something."""
    header, read = trades.header or [], set(places.values())
    yield from terms_in_titles(trades, places)
    for place, heading in enumerate(header):
        if place in read or is_output(heading):
            continue
        cells, said = trades.column(place), words(heading)
        column = f"column {place + 1}, which has no heading," if is_blank(heading) else f"the column {show(heading)}"
        lead = f"{trades.name}: {column}"
        if re.fullmatch(ONE_MARKET, said) and not any(number_or_nan(cell) > 0.0 for cell in cells[:1]):
            yield from several_markets(lead, cells, _EACH_ALONE)
        elif re.fullmatch(TRADE_DATE, said):
            yield from _trade_dates(lead, cells, trades, places)
        elif is_label(heading, place, cells):
            yield from terms_in_labels(lead, cells, trades, places)
            yield from other_kinds(lead, cells, trades, places)
        elif rows := [row for row, cell in enumerate(cells) if not is_blank(cell)]:
            advice = _advice(said, [cells[row] for row in rows[:_SAMPLE]], places)
            yield BookWarning(f"{lead} is not read, so it changes no value. {advice}", rows)


def term_suggested_by(heading: object) -> str | None:
    """The blotter's column for what a heading seems to hold."""
    meant = _meant_by(words(heading))
    terms = {_SALE: "side", _SIZE: "multiplier", _PAYMENT: "pay_date", _PAYOUT: "cash"}
    return meant if meant in COLUMNS else terms.get(meant or "")


def _meant_by(heading: str) -> str | None:
    return next((each for pattern, each in _MEANT if re.search(pattern, heading)), None)


def is_output(heading: object) -> bool:
    """One of our own results, in a table that is priced again. pandas numbers a repeated heading, and we rename it."""
    return plain(re.sub(r"(\.\d+| \(input( \d+)?\))$", "", str(heading))) in _OUTPUTS


def _advice(heading: str, cells: Sequence[object], places: Mapping[str, int]) -> str:
    stated = (stated_term(cell) for cell in cells)
    meant = _meant_by(heading)
    if (term := next(filter(None, stated), None)) and not (term == "quantity" and meant == _SIZE):
        meant = _SALE if term == "quantity" else term
    if meant is None:
        return 'If it holds a term, use our heading for that. If it is only a label, begin its heading with "note".'
    if meant not in COLUMNS:
        return meant
    return f'The column "{meant}" is read instead.' if meant in places else f'To have it read, head it "{meant}".'


def stated_term(cell: object) -> str | None:
    """The column of the term that a text states, if it states one."""
    text = words(cell) if isinstance(cell, str) else ""
    return next((term for term, pattern in _STATEMENTS.items() if re.search(pattern, text)), None)


def is_label(heading: object, place: int, cells: Sequence[object]) -> bool:
    if words(heading) in _MAY_BE_A_SIZE:  # As a label it is text, or counts the rows.
        return all(number_or_nan(cell) in (n, n + 1) for n, cell in enumerate(cells[:_SAMPLE]) if is_value(cell))
    return is_label_heading(heading) or (is_blank(heading) and place == 0)  # An index is saved with no heading.


def _has_term(term: str, given: object) -> bool:
    if term == "type":
        return plain(str(given)) not in SIGNS
    return number_or_nan(given) < 0.0 if term == "quantity" else says_something(term, given)


def terms_in_labels(lead: str, cells: list[object], trades: Table, places: Mapping[str, int]) -> Iterator[BookWarning]:
    """Labels that state a term which their row does not have."""
    texts = [cell for cell in cells if type(cell) is str]
    is_repetitive = len(set(texts[:_SAMPLE])) < _SAMPLE / 2  # A set of unique ids is slow, and no shorter.
    everything = "\n".join(set(texts) if is_repetitive else texts).lower()
    if not (clues := "|".join(clue for clue in _CLUES if clue in everything)):
        return
    has_clue = re.compile(clues, re.IGNORECASE).search
    terms = {text: stated_term(text) for text in filter(has_clue, set(texts))}
    missing: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        if type(cell) is str and (term := terms.get(cell)):
            given = trades.rows[row][places[term]] if term in places else None
            if not _has_term(term, given):
                missing.setdefault(term, []).append(row)
    for term, rows in missing.items():
        advice = _AS_NEGATIVE if term == "quantity" else f'To price that, give it in a column headed "{term}".'
        yield BookWarning(f"{lead} says {show(cells[rows[0]])}, but is only a label, and is not read. {advice}", rows)


def other_kinds(lead: str, cells: list[object], trades: Table, places: Mapping[str, int]) -> Iterator[BookWarning]:
    """Labels that say put beside the type call, or the reverse."""
    everything = "\n".join([cell for cell in cells if type(cell) is str]).lower()
    for said, other in (("put", "call"), ("call", "put")):
        if said not in everything:
            continue
        types, pattern = trades.column(places["type"]), _NAMES_ONE.format(said)
        rows = [n for n, cell in enumerate(cells) if other in str(types[n]).lower() and said in str(cell).lower()]
        if rows := [n for n in rows if other not in (text := words(cells[n])) and re.search(pattern, text)]:
            text = f'{lead} says {show(cells[rows[0]])}, but is only a label. The column "type" says {other}.'
            yield BookWarning(text, rows)


def terms_in_titles(trades: Table, places: Mapping[str, int]) -> Iterator[BookWarning]:
    """Titles that state a unit, or a term that no row has."""
    for title in (cell for row in trades.titles for cell in row if isinstance(cell, str)):
        terms = [term for term, pattern in _STATEMENTS.items() if re.search(pattern, words(title))]
        lacking = [
            term
            for term in terms
            if term not in places or not any(_has_term(term, row[places[term]]) for row in trades.rows)
        ]
        if lacking or re.search(_OTHER_UNITS, words(title)):
            yield BookWarning(
                f"{trades.name}: the line {show(title)} is not read, so it changes no value. Give each term in its "
                "column, in plain units, and give a sale a negative quantity."
            )


def several_markets(lead: str, cells: list[object], advice: str) -> Iterator[BookWarning]:
    """An option's own symbol begins with that of its underlying."""
    texts = dict.fromkeys(cell for cell in cells if type(cell) is str)
    roots = dict.fromkeys(re.split(r"(?<=[A-Z])[\W_]*\d|\s", text.strip().upper(), maxsplit=1)[0] for text in texts)
    if len(found := [root for root in roots if root]) > 1:
        yield BookWarning(
            f"{lead} names {listed(map(show, found))}, but is not read: every row is priced with the same spot, curves "
            f"and model. {advice}"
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
