"""An option or a strategy, with its Greeks."""

import datetime

from heston_xl.products.strategies import STRATEGIES
from heston_xl.reports.kit import blocks, following, look
from heston_xl.reports.kit.book import Workbook, Worksheet
from heston_xl.reports.kit.formulas import CellFormula

_TERMS = (
    ("K1", "Strike K1", 50, look.PRICE),
    ("K2", "Strike K2", 55, look.PRICE),
    ("K3", "Strike K3", 60, look.PRICE),
    ("K4", "Strike K4", 65, look.PRICE),
    ("cash", "Cash paid by a binary", 1, look.NUMBER),
    ("n1", "Ratio spread: options at K1", 1, look.COUNT),
    ("n2", "Ratio spread: options at K2", 2, look.COUNT),
    ("fraction", "Participating forward: fraction", 0.5, look.FRACTION),
)
_STRIKES = 4  # The terms begin with them.
_LAST = 6 + len(STRATEGIES)
_NOTE = (
    "The strikes follow the spot, and the expiry the value date, until you type over them. "
    "Greyed inputs play no part in the chosen strategy."
)


def build(book: Workbook) -> None:
    subtitle = "A European option or strategy under the Heston model. It opens on FINCAD's example call."
    sheet = book.sheet("Pricer", "Option pricer", subtitle, [33, 26, 2, 37, 9, 18, 18, 2, 66])
    sheet.legend()
    today = blocks.market(sheet, 17, 50, 0.075, 0.025)
    model = blocks.model(sheet, 27)

    data = blocks.profile_sheet(book)
    lists = book.sheet("Strategies", "Strategies", "Which inputs each strategy takes.", [30, 11, 11, 11, 11])
    sheet.heading("B5:C5", "Trade")
    strategy = sheet.field("B6", "Strategy", "call", look.choice_from(lists.cells(f"B7:B{_LAST}")), "strategy")
    half_a_year = following.expiry(today.date, blocks.EXAMPLE_DATE, datetime.date(2007, 7, 1))
    expiry = book.name("expiry", following.field(sheet, 7, "Expiry (date or years)", half_a_year, look.MATURITY))
    for row, (_, label, value, kind) in enumerate(_TERMS, 8):
        following.field(sheet, row, label, following.level(today.spot, value) if kind is look.PRICE else value, kind)
    terms = _chosen_terms(lists, strategy, sheet.cells("C8:C15"))
    sheet.restyle_if(
        "B8:C15", "COUNTIF(terms_used,ROW()-ROW($C$7))=0", {"font_color": "#B6BCC6", "bg_color": "#FFFFFF"}
    )
    sheet.put("B34:C35", _NOTE, look.PARAGRAPH)
    sheet.xlsx.fit_to_pages(1, 1)

    def price(spot: CellFormula, end: CellFormula, method: str, stat: CellFormula | str) -> CellFormula:
        return book.call(
            "aaOption_Heston_eu_p", spot, strategy, terms, end, *today.with_model(model), 3, method, 0, stat
        )

    blocks.statistics(sheet, lambda method, stat: price(today.spot, expiry, method, stat))
    strikes = _outer_strikes(terms)
    blocks.profile(sheet, data, today, expiry, strikes, lambda spot, end, stat: price(spot, end, "exact", stat))


def _outer_strikes(terms: CellFormula) -> tuple[CellFormula, CellFormula]:
    """The lowest and the highest of the chosen strategy. Its terms begin with its strikes, which rise."""
    [[strike, *_]] = terms.value
    count = f"SUMPRODUCT((terms_used>0)*(terms_used<={_STRIKES}))"
    return CellFormula(f"INDEX({terms},1,1)", strike), CellFormula(f"INDEX({terms},1,{count})", strike)


def _chosen_terms(lists: Worksheet, strategy: CellFormula, inputs: CellFormula) -> CellFormula:
    """The `strike_tbl` of the chosen strategy, picked from the inputs."""
    keys = [key for key, *_ in _TERMS]
    places = {
        one.names[0]: [keys.index("K1" if term == "K" else term) + 1 for term in one.terms] + [0] * (4 - len(one.terms))
        for one in STRATEGIES.values()
    }
    lists.put("B6", "Strategy", look.LEFT_HEADER)
    lists.row("C6", [f"Term {n}" for n in range(1, 5)], look.HEADER)
    for row, (name, numbers) in enumerate(places.items(), 7):
        lists.put(f"B{row}", name)
        lists.row(f"C{row}", numbers, look.result("0;;"))
    lists.put(f"B{_LAST + 2}", "Inputs: " + ", ".join(f"{n} {key}" for n, key in enumerate(keys, 1)), look.NOTE)
    lists.put("B3", "Chosen: inputs used")
    lists.put("B4", "Chosen: strike_tbl")
    for column, place in zip("CDEF", places[strategy.value], strict=True):
        lookup = f"INDEX({column}7:{column}{_LAST},MATCH({strategy},$B7:$B{_LAST},0))"
        used = lists.put(f"{column}3", CellFormula(lookup, place), look.result("0;;"))
        cell = f"INDEX({inputs},{used})"
        picked = CellFormula(f'IF({used}=0,"",IF({cell}="","",{cell}))', inputs.value[place - 1][0] if place else "")
        lists.put(f"{column}4", picked, look.result())
    lists.xlsx.hide()
    lists.book.name("terms_used", lists.cells("C3:F3"))
    return lists.book.name("terms", lists.cells("C4:F4"))
