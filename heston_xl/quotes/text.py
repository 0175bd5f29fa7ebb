"""Facts that lie inside text: dates in titles and names, and a spot, a forward or a rate above a table."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from heston_xl.errors import show
from heston_xl.parsing.dates import MONTHS, date_readings
from heston_xl.parsing.lenient import DATE_IN_TEXT, amount, dates_in, is_number, is_serial, with_plain_dates
from heston_xl.parsing.numbers import is_blank
from heston_xl.quotes.carry import speaks_of_carry
from heston_xl.quotes.headers import heading, side_named, words
from heston_xl.quotes.ratios import has_ratio
from heston_xl.quotes.remarks import is_in_basis_points

_TOTALS = {"total", "totals", "tot", "grand total", "sum", "summe", "average"}
_SPOT_WORDS = {"spot", "last", "underlying", "close", "price", "index", "level"}
_NOT_SPOT_WORDS = {"change", "chg", "high", "low", "open", "size", "volume", "strike", "target", "id"}
_EARLIER_WORDS = {"previous", "prev", "prior"}
_LABELLED = re.compile(
    r"([^\W\d][^\d:=,;|]*?)\s*([:=]?)\s*[$€£]?(?<![\w.,/])(-?(?:\d+(?:[.,]\d+)*|\.\d+)(?: ?%)?)( ?bps?)?(?![\w:/-])"
)
_INDEX_NAME = re.compile(
    r"\b(?:s ?& ?p(?:/\w+)?|russell|nikkei|ftse|stoxx|nasdaq|nifty|kospi|csi|sse|cac|dax|ibex|asx|omxs?|topix)"
    r"[- ]?(?:20|25|30|35|40|50|60|100|200|225|250|300|400|500|600|1000|2000|3000)\b(?![.,]\d)"
)
_EXPIRY_WORD = re.compile(r"expir|\bexp\b|matur|verfall|[ée]ch[ée]ance|vencim|scadenza|到期|満期|만기", re.IGNORECASE)
_DAYS_TO_MONTH = re.compile(rf"\s*(?:{'|'.join(MONTHS)})[a-z]*[- ]\d{{2,4}} \((\d+) ?d(?:ays)?\)")  # Mar 27 (63d)
_SAVED_WORD = re.compile(r"(?:as ?of|saved|download(?:ed)?|quoted?|snapshot)\W*$")
_AMERICAN = re.compile(r"american[- ](?:style|exercise|options?|calls?|puts?)\b|(?:style|exercise)\W+american")


def is_total(row: Sequence[object]) -> bool:
    """Whether a row sums those above it."""
    first = next((cell for cell in row if not is_blank(cell)), None)
    return isinstance(first, str) and first.strip().rstrip(":").lower() in _TOTALS


def says_american(text: str) -> bool:
    """Of the options, that is, and not of American Express."""
    return _AMERICAN.search(text.lower().replace("_", " ")) is not None


def expiry_in_name(name: str) -> str | None:
    """The expiry in the name of a file or a sheet. The day on which it was saved may be there too, and is earlier."""
    rest, candidates = with_plain_dates(name), []
    for date in dates_in(name):
        before, _, rest = rest.partition(date)
        if not _SAVED_WORD.search(before):
            is_labelled = _EXPIRY_WORD.search(before[-15:]) is not None
            candidates.append((is_labelled, min(date_readings(date).values()), date))
    return max(candidates)[2] if candidates else None


@dataclass
class Titles:
    """What the rows above a table, or between its parts, say. Values stay as cells until the table is understood."""

    dates: list[object] = field(default_factory=list)
    expiry: object = None
    side: int = 0
    values: dict[str, object] = field(default_factory=dict)  # spot, forward, rate and yield
    unlabelled: list[object] = field(default_factory=list)  # numbers that may be the spot, the likeliest first
    words: set[str] = field(default_factory=set)
    american: bool = False
    ratio: str = ""  # text that defines moneyness, such as S/K
    strike_base: float | None = None  # the strike of 100%, in a row of strikes under a matrix's moneyness
    labels: dict[str, str] = field(default_factory=dict)  # those of the values
    unread_carry: list[str] = field(default_factory=list)  # as in `QuoteColumns`

    def complete_from(self, outer: "Titles") -> None:
        """Takes what these titles leave unsaid from the text around them, such as that of a web page."""
        self.dates += outer.dates
        self.expiry = self.expiry or outer.expiry
        self.values = outer.values | self.values
        self.unlabelled += outer.unlabelled
        self.american |= outer.american
        self.ratio = self.ratio or outer.ratio
        self.labels = outer.labels | self.labels
        self.unread_carry += outer.unread_carry


def read_titles(rows: Sequence[Sequence[object]]) -> Titles:
    titles, unlikely = Titles(), list[object]()
    for above, row in zip([[], *rows], rows, strict=False):
        label, is_record = "", _is_record(row, above)
        for place, cell in enumerate(row):
            if is_blank(cell):
                continue
            over = above[place] if place < len(above) and isinstance(above[place], str) else ""
            if isinstance(cell, datetime.date) or is_number(cell):
                if not _labelled_value(titles, label or str(over), cell) and label:
                    is_beside_name = place == 1 and above == [] and not _NOT_SPOT_WORDS & set(words(label))
                    if is_beside_name or _EARLIER_WORDS & set(words(label)):
                        unlikely.append(cell)
                label = ""
            elif isinstance(cell, str):
                _sentence(titles, label or str(over), cell)
                label = "" if is_record else cell
                titles.ratio = titles.ratio or (cell if has_ratio(cell) else "")
        text = " ".join(cell for cell in row if isinstance(cell, str))
        titles.side = side_named(text) or titles.side
        titles.words.update(words(text))
        titles.american |= says_american(text[:1000])
    titles.unlabelled += unlikely
    return titles


def _is_record(row: Sequence[object], above: Sequence[object]) -> bool:
    """Whether a row stands under headings of its own. Then its text is a value, such as an exchange, and no label."""
    places = [place for place, cell in enumerate(row) if not is_blank(cell)]
    if len(places) < 3 or places[-1] >= len(above):
        return False
    if not all(isinstance(above[n], str) and not is_blank(above[n]) and not is_number(above[n]) for n in places):
        return False
    over_numbers = (str(above[n]) for n in places if is_number(row[n]))
    return any(len(text) > 1 and (heading(text) or _NOT_SPOT_WORDS & set(words(text))) for text in over_numbers)


def _sentence(titles: Titles, label: str, text: str) -> None:
    rest = plain = with_plain_dates(text)
    for date in dates_in(text):
        before, _, rest = rest.partition(date)
        _labelled_value(titles, before if before.strip() else label, text if date_readings(text) else date)
    if rest is plain and (days := _DAYS_TO_MONTH.match(plain)):
        titles.expiry = f"{days[1]}D"
    undated = _INDEX_NAME.sub("index", DATE_IN_TEXT.sub(";", plain))
    for found in _LABELLED.finditer(undated):
        name, sign, value, basis_points = found.groups()
        name += " (bp)" if basis_points else ""
        if sign or not re.match(r" ?(?:index|options?|etf|futures?)\b", undated[found.end() :]):  # As in "XY 30 Index"
            # Bloomberg writes its rate in percent without the sign, however small it is.
            _labelled_value(
                titles, name, f"{value}%" if name == "r" and "ifwd" in plain and "%" not in value else value
            )


def _labelled_value(titles: Titles, label: str, cell: object) -> bool:
    """Whether the label says what the cell is."""
    parts, in_basis_points = words(label), is_in_basis_points(label)
    parts = [part for part in parts if part not in ("bp", "bps", "basis", "points")] if in_basis_points else parts
    parts = parts[:-1] if parts[1:] and parts[-1] in ("of", "is", "at") else parts
    found = (
        heading(" ".join(parts[-count:])) for count in (3, 2, 1) if len(parts[-1:] and parts[-1]) > 1 or count == 3
    )
    meaning = next((known.meaning for known in found if known and not known.side), None)
    meaning = "date" if parts in (["reference"], ["today"]) and is_serial(cell) else meaning
    is_level = "%" not in str(cell) and not (_NOT_SPOT_WORDS | _EARLIER_WORDS) & set(parts[-2:])
    is_market_data = meaning in ("rate", "yield") or (meaning in ("spot", "forward") and is_level)
    if not is_number(cell) or meaning in ("date", "expiry") or (isinstance(cell, str) and date_readings(cell)):
        if _EXPIRY_WORD.search(label):
            titles.expiry = cell
        else:
            titles.dates.insert(0 if meaning == "date" else len(titles.dates), cell)
    elif is_market_data and meaning not in titles.values:
        titles.values[str(meaning)], titles.labels[str(meaning)] = cell, label.strip()
    elif speaks_of_carry(" ".join(parts[-3:])) and not (is_level and _SPOT_WORDS & set(parts[-1:])):
        if amount(cell) not in (0.0, amount(titles.values.get(str(meaning)))):
            titles.unread_carry.append(f"the title {show(f'{label.strip()} {cell}')}")
    elif is_market_data:
        pass  # The first one holds.
    elif is_level and _SPOT_WORDS & set(parts):
        titles.unlabelled.append(cell)
    else:
        return "%" in str(cell)
    return True
