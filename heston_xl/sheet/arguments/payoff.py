"""The arguments that describe what an option pays."""

from typing import Annotated

from heston_xl.errors import InputError, percent_hint, refusal, show
from heston_xl.parsing import numbers
from heston_xl.parsing.switches import Switch
from heston_xl.products.payoff import CALL, PUT, Leg, Payoff
from heston_xl.products.strategies import STRATEGIES, Strategy
from heston_xl.sheet.cells import Cells
from heston_xl.sheet.tables import one_cell, one_row, table

_PORTFOLIO = 1
PAYOFF_TYPES = Switch({_PORTFOLIO: ["portfolio"]} | {code: [*strategy.names] for code, strategy in STRATEGIES.items()})
_OPTION_TYPES = Switch({1: ["call", "c"], 2: ["put", "p"]})

PayoffType = Annotated[
    Cells,
    "1 portfolio, 2 call, 3 put, 4 binary call, 5 binary put, or a strategy from 6 to 28. Names work too.",
]
StrikeTable = Annotated[
    Cells,
    "The strikes, rising, then a binary's cash, a ratio spread's two counts or a participating forward's "
    "fraction. For a portfolio: rows of signed quantity, 1 call or 2 put, and strike.",
]
PayoffTable = Annotated[
    Cells,
    "Rows of underlying (rising) and payoff, joined by straight lines that go on past both ends. "
    "Two rows at one underlying make a jump.",
]


def named_payoff(payoff_type: object, strike_tbl: object) -> Payoff:
    code = PAYOFF_TYPES.code(one_cell(payoff_type, "payoff_type"), "payoff_type")
    return _portfolio(strike_tbl) if code == _PORTFOLIO else _strategy(STRATEGIES[code], strike_tbl)


def _portfolio(strike_tbl: object) -> Payoff:
    cells = table(strike_tbl, "strike_tbl")
    if cells.width != 3:
        raise cells.wrong_shape("have three columns for a portfolio: signed quantity, 1 call or 2 put, strike")
    legs = cells.decode(
        lambda quantity, kind, strike: Leg(
            numbers.number(quantity, "the quantity"),
            CALL if _OPTION_TYPES.code(kind, "the option type") == 1 else PUT,
            numbers.positive(strike, "the strike"),
        )
    )
    return Payoff(tuple(leg for leg in legs if leg.quantity))


def _strategy(strategy: Strategy, strike_tbl: object) -> Payoff:
    name, count = strategy.names[0], len(strategy.terms)
    cells = one_row(strike_tbl, "strike_tbl", count, count, f'{", ".join(strategy.terms)} for "{name}"')
    terms = [_term(cell, term) for cell, term in zip(cells, strategy.terms, strict=True)]
    strikes = sum(term.startswith("K") for term in strategy.terms)
    for n in range(1, min(strikes, strategy.rising)):
        if terms[n] <= terms[n - 1]:
            raise refusal(
                f"strike_tbl: strike K{n + 1}", terms[n], f'be above K{n}, {show(terms[n - 1])}, for "{name}"'
            )
    if strikes == 2 and terms[0] == terms[1]:
        raise refusal("strike_tbl: strike K2", terms[1], f'differ from K1 for "{name}"')
    return strategy.payoff(*terms)


def _term(cell: object, term: str) -> float:
    if term.startswith("K"):
        return numbers.positive(cell, f"strike_tbl: strike {term}")
    if term.startswith("n"):
        return numbers.whole(cell, f"strike_tbl: the count {term}", 1, 10**12)
    value = numbers.number(cell, f"strike_tbl: the {term}")
    if term == "fraction" and not 0.0 <= value <= 1.0:
        raise refusal("strike_tbl: the fraction", value, "lie between 0 and 1", percent_hint(max(value, 0.0), 1.0))
    return value


def payoff_points(payoff_tbl: object) -> list[tuple[float, float]]:
    """Points that `piecewise_linear` accepts."""
    cells = table(payoff_tbl, "payoff_tbl")
    if cells.width != 2 or len(cells.rows) < 2:
        raise cells.wrong_shape("have two columns, underlying and payoff, and at least two rows")
    points = cells.decode(
        lambda level, payoff: (numbers.number(level, "the underlying"), numbers.number(payoff, "the payoff"))
    )
    levels = [level for level, _ in points]
    for index, level in enumerate(levels):
        subject = f"{cells.place(index)}the underlying"
        if level < 0.0:
            raise refusal(subject, level, "be 0 or more")
        if index >= 1 and level < levels[index - 1]:
            raise refusal(subject, level, f"not be below the row above it, {show(levels[index - 1])}")
        if index >= 2 and level == levels[index - 2]:
            raise InputError(f"{subject} is {show(level)} for the third time, but a jump must be two rows.")
        if index in (1, len(levels) - 1) and level == levels[index - 1]:
            raise InputError(
                f"{subject} is {show(level)} twice at an end of the table, which leaves the payoff beyond it "
                "without a slope. Add a row on the outer side of the jump."
            )
    return points
