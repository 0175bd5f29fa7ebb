"""Lines that say loudly what a sheet has found, or what it has left out."""

from xlsxwriter.utility import xl_col_to_name

from heston_xl.reports.kit import look
from heston_xl.reports.kit.book import LAST_ROW, Worksheet, corners
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.kit.look import Style

RED: Style = {"bg_color": look.RED, "font_color": "#FFFFFF"}
AMBER: Style = {"bg_color": look.AMBER}


def banner(sheet: Worksheet, place: str, words: CellFormula, colours: dict[str, Style], height: float = 24) -> None:
    """A line that is green unless a condition in `colours` holds. Those can read another sheet only by a name."""
    sheet.put(place, words, {**look.TEXT, "bold": True, "bg_color": look.GREEN, "shrink": True})
    sheet.xlsx.set_row(corners(place)[0], height)
    for condition, style in colours.items():
        sheet.restyle_if(place, condition, style)


def rows_below(sheet: Worksheet, table: str) -> CellFormula:
    """The number of filled rows under a table. It is a difference, so that a row inserted at the edge counts too."""
    top, left, bottom, right = corners(table)
    counts = (
        "COUNTA({})-COUNTA({})".format(*(sheet.cells(f"{c}{top + 1}:{c}{end}") for end in (LAST_ROW, bottom + 1)))
        for c in map(xl_col_to_name, range(left, right + 1))
    )
    return CellFormula(f"MAX({','.join(counts)})", 0)


def left_out(count: CellFormula, what: str, advice: str) -> CellFormula:
    """Empty text while `count` is 0. `what` is a plural."""
    return CellFormula(f'IF({count}>0,"{what.upper()} LEFT OUT: "&({count})&". {advice} ","")', "")
