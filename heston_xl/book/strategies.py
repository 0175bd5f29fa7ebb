"""Checks the terms of a named strategy, from `strike_tbl` or from a book's strike columns."""

from collections.abc import Sequence

from heston_xl.errors import percent_hint, refusal, show
from heston_xl.parsing import numbers
from heston_xl.products.payoff import Payoff
from heston_xl.products.strategies import Strategy


def strategy_payoff(strategy: Strategy, cells: Sequence[object], subjects: Sequence[str], where: str = "") -> Payoff:
    """`cells` and the `subjects` that name them go with `strategy.terms`. `where` leads any message."""
    name = strategy.names[0]
    terms = [
        _term(cell, term, where + subject) for cell, term, subject in zip(cells, strategy.terms, subjects, strict=True)
    ]
    strikes = sum(term.startswith("K") for term in strategy.terms)
    for n in range(1, min(strikes, strategy.rising)):
        if terms[n] <= terms[n - 1]:
            raise refusal(
                where + subjects[n], terms[n], f'be above {subjects[n - 1]}, {show(terms[n - 1])}, for "{name}"'
            )
    if strikes == 2 and terms[0] == terms[1]:
        raise refusal(where + subjects[1], terms[1], f'differ from {subjects[0]} for "{name}"')
    return strategy.payoff(*terms)


def _term(cell: object, term: str, subject: str) -> float:
    if term.startswith("K"):
        return numbers.positive(cell, subject)
    if term.startswith("n"):
        return numbers.whole(cell, subject, 1, 10**12)
    value = numbers.number(cell, subject)
    if term == "fraction" and not 0.0 <= value <= 1.0:
        raise refusal(subject, value, "lie between 0 and 1", percent_hint(max(value, 0.0), 1.0))
    return value
