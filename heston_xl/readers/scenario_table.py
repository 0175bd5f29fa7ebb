"""A table of scenarios, a row each."""

import re
from collections.abc import Sequence

from heston_xl.errors import InputError, refusal, require_at_most
from heston_xl.parsing.headings import is_label_heading, words
from heston_xl.parsing.margins import could_hold_values, is_remark, is_value, without_footer
from heston_xl.parsing.numbers import is_blank
from heston_xl.parsing.switches import suggestion
from heston_xl.parsing.table_files import read_tables
from heston_xl.parsing.tables import Table, are_labels, grid
from heston_xl.readers.file_text import filled_rows, refuse_split_numbers, understood
from heston_xl.risk.scenarios import BadMove, MarketMove

_MOST_SCENARIOS, _MOST_COLUMNS = 10_000, 100
_HEADINGS = ("name", "spot", "vol", "skew", "rate", "yield", "days")
_ABOUT_A_MOVE = r"\b(spot|price|vol|skew|rate|ir\b|yield|div|day|underl|ticker|symbol|asset|unit|sticky)"
_SAYS_A_MOVE = r"^[-+]?[\d.,]+ ?(bps?|pts?|points?|vols?|d|days?|[wmy])$|^(abs(olute)?|rel(ative)?)$"
_FIELDS = {
    **{name: name for name in _HEADINGS}, "scenario": "name", "scenario name": "name", "volatility": "vol",
    "rates": "rate", "yield": "dividend_yield", "dividend yield": "dividend_yield",
}  # fmt: skip


def read_scenarios(cells: Table) -> list[MarketMove | BadMove]:
    """A row that cannot be read keeps its place, with the reason."""
    body = _under_header(cells)
    if body is None or not body.rows:
        raise cells.wrong_shape(f"have a header with any of {', '.join(_HEADINGS)}, and a row for each scenario")
    _check_size(body)
    places = _places(body)
    return [_move(body, index, places) for index in range(len(body.rows))]


def read_scenario_file(path: str) -> list[MarketMove | BadMove]:
    found = [body for sheet in read_tables(path) if (body := _under_header(filled_rows(sheet)))]
    if len(found) != 1:
        raise InputError(
            f"{path} has {len(found)} tables headed with any of {', '.join(_HEADINGS)}, but must have one."
        )
    body = found[0].take([index for index, row in enumerate(found[0].rows) if row != found[0].header])
    header = body.header or []
    moves = [place for place, heading in enumerate(header) if _field(heading) not in (None, "name")]
    # A scenario that moves nothing has only its name, but unlike a footer it has all the separators of its row.
    body = without_footer(body, could_be_data=lambda row: could_hold_values(row, moves) or _is_bare_name(row, header))
    _check_size(body)
    body.refuse_long_rows()
    refuse_split_numbers(body)
    read = understood(body.rows, moves, path)
    rows = [
        [new if n in moves else old for n, (old, new) in enumerate(zip(*pair, strict=True))]
        for pair in zip(body.rows, read, strict=True)
    ]
    return read_scenarios(grid(Table(path, rows, body.numbers, header).with_header_row(), path))


def _check_size(body: Table) -> None:
    require_at_most(body.name, len(body.rows), _MOST_SCENARIOS, "scenarios")
    headings = [place for place, heading in enumerate(body.header or [], 1) if not is_blank(heading)]
    require_at_most(body.name, max(headings), _MOST_COLUMNS, "columns")


def _is_bare_name(row: Sequence[object], header: Sequence[object]) -> bool:
    filled = [place for place, cell in enumerate(row) if not is_blank(cell)]
    is_short = len(filled) == 1 and len(words(row[filled[0]]).split()) <= 2 and not is_remark([row[filled[0]], 1.0])
    return is_short and len(row) == len(header) and _field(header[filled[0]]) == "name"


def _field(heading: object) -> str | None:
    return _FIELDS.get(re.sub(r" (shift|move|shock|change|bump)$", "", words(heading)))


def _under_header(cells: Table) -> Table | None:
    def is_header(index: int) -> bool:
        row = cells.rows[index]
        names_a_move = any(_field(cell) not in (None, "name") for cell in row)
        return are_labels(row) and (names_a_move or (sum(map(bool, row)) > 1 and any(map(_field, row))))

    return next(cells.under_headers(is_header), None)


def _places(body: Table) -> dict[str, int]:
    """A column that is not understood is refused, since its move would be left out."""
    places: dict[str, int] = {}
    for place, heading in enumerate(body.header or []):
        cells = body.column(place)
        is_index = place == 0 and is_blank(heading)
        is_label = is_label_heading(heading) or _is_plain_text(heading, cells)
        if (field := _field(heading)) is None and not (is_index or is_label):
            rule = f"be one of: {', '.join(_HEADINGS)}. Each move is a decimal, and 0.1 is 10%"
            raise refusal(
                f"{body.name}: the heading of column {place + 1}", heading, rule, suggestion(heading, _HEADINGS)
            )
        if field is not None and places.setdefault(field, place) != place:
            raise InputError(f"{body.name} has two columns for {field}, but must have one.")
    return places


def _is_plain_text(heading: object, cells: Sequence[object]) -> bool:
    """Whether a column is blank, or holds only words that cannot bear on a move."""
    filled = [cell for cell in cells if not is_blank(cell)]
    return not filled or not (
        re.search(_ABOUT_A_MOVE, words(heading))
        or any(is_value(cell) or re.search(_SAYS_A_MOVE, str(cell).strip().lower()) for cell in filled)
    )


def _move(body: Table, index: int, places: dict[str, int]) -> MarketMove | BadMove:
    cells = {field: cell for field, place in places.items() if not is_blank(cell := body.rows[index][place])}
    label = cells.pop("name", "")
    name = f"{label:g}" if isinstance(label, float) else str(label).strip()
    try:
        return MarketMove(name=name, **cells)  # type: ignore[arg-type]
    except InputError as error:
        return BadMove(name or f"row {body.numbers[index]}", f"{body.place(index)}{error}")
