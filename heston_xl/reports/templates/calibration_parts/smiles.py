"""The charts of the calibration: three smiles, and the miss of every quote. Each skips a point that is #N/A."""

from heston_xl.reports.kit import following, look
from heston_xl.reports.kit.book import Worksheet
from heston_xl.reports.kit.charts import Series
from heston_xl.reports.kit.curve_charts import smile_chart, zero_of_axis
from heston_xl.reports.kit.formulas import CellFormula
from heston_xl.reports.templates.calibration_parts.quotes import FIRST, LAST, ROOM, JudgedQuotes, Volatilities

_SMILES = "IJK"  # Each has a column of the workings, with its expiry, its range of strikes and its quotes.
_POINTS = 25  # along each of the model's lines
_FAR = "1E+99"


def add_charts(
    sheet: Worksheet, data: Worksheet, quotes: JudgedQuotes, spot: CellFormula, priced: Volatilities
) -> None:
    """It takes columns F to T of `data`."""

    def judged(letter: str, heading: str, text: str, values: list[float], otherwise: str = "NA()") -> CellFormula:
        data.put(f"{letter}6", heading, look.HEADER)
        content = CellFormula(f"IF(ISNUMBER({quotes.differences}),{text},{otherwise})", [[each] for each in values])
        return data.spill(f"{letter}{FIRST}", content, [look.TEXT], ROOM)

    days, strikes, vols, differences = (
        [cell for (cell,) in cells.value[: quotes.count]]
        for cells in (quotes.expiries, quotes.strikes, quotes.vols, quotes.differences)
    )
    expiries = judged("F", "Expiry", quotes.expiries.text, days, '""')
    moves = judged("G", "Against spot", f"{quotes.strikes}/{spot}-1", [each / spot.value - 1 for each in strikes])
    misses = judged("H", "Miss", f"100*{quotes.differences}", [100 * each for each in differences])

    _choose_expiries(sheet, data, expiries, quotes.strikes)
    shown = data.cells(f"{_SMILES[0]}3:{_SMILES[-1]}3")
    zero = zero_of_axis(sheet, "O5", quotes.vols)
    points = [
        [100 * (vol - zero.value) if day == each else None for each in shown.value[0]]
        for day, vol in zip(days, vols, strict=True)
    ]
    text = f"IF({expiries}={shown},100*({quotes.vols}-{zero}),NA())"
    data.spill(f"{_SMILES[0]}{FIRST}", CellFormula(text, points), [look.TEXT] * len(_SMILES), ROOM)
    dots = [
        Series("Market", moves, data.cells(f"{letter}{FIRST}:{letter}{LAST}"), colour, "circle")
        for colour, letter in enumerate(_SMILES)
    ]
    lines = _model_lines(data, spot, zero, priced)
    smile_chart(sheet, "O6:O23", "Market (dots) and model (lines)", [*lines, *dots])
    everything = [Series("Difference", moves, misses, marker="circle")]
    smile_chart(sheet, "O24:O37", "Model less market, all quotes", everything)


def _choose_expiries(sheet: Worksheet, data: Worksheet, expiries: CellFormula, strikes: CellFormula) -> None:
    """Whatever is typed picks the nearest expiry that has quotes."""
    days = sorted(day for (day,) in expiries.value if day)
    middle = f"SMALL({expiries},ROUNDUP(COUNT({expiries})/2,0))"
    defaults = (
        CellFormula(f"MIN({expiries})", days[0]),
        CellFormula(f"IFERROR({middle},0)", days[(len(days) - 1) // 2]),
        CellFormula(f"MAX({expiries})", days[-1]),
    )
    sheet.heading("E19:F19", "Expiries to chart")
    sheet.inputs("F20:F22", [], [look.MATURITY])
    sheet.put("E23:F25", "Type over one, and the nearest that has quotes is charted.", look.PARAGRAPH)
    for n, (letter, default) in enumerate(zip(_SMILES, defaults, strict=True)):
        sheet.put(f"E{20 + n}", f"Smile {n + 1}")
        chosen = following.enter(sheet, f"F{20 + n}", default, look.MATURITY)
        distances = f"IF(ISNUMBER({expiries}),ABS({expiries}-{chosen}),{_FAR})"
        nearest = CellFormula(f"MAX(IF({distances}=MIN({distances}),{expiries},0))", [[chosen.value]])
        shown = data.spill(f"{letter}3", nearest, [look.result(look.MATURITY_FORMAT)])
        own = [strike for (strike,), day in zip(strikes.value, expiries.value, strict=True) if day == [chosen.value]]
        for row, pick in ((4, min), (5, max)):
            end = CellFormula(f'{pick.__name__.upper()}(IF({expiries}={shown},{strikes},""))', [[pick(own)]])
            data.spill(f"{letter}{row}", end, [look.TEXT])


def _model_lines(data: Worksheet, spot: CellFormula, zero: CellFormula, priced: Volatilities) -> list[Series]:
    """Each runs across the strikes of its own expiry."""
    data.row("M6", ["Expiry", "Strike", "Against spot", None, "Expiry", "Strike", "Model", "Charted"], look.HEADER)
    tops = [FIRST + n * _POINTS for n in range(len(_SMILES))]
    last = tops[-1] + _POINTS - 1
    for top, letter in zip(tops, _SMILES, strict=True):
        expiry, low, high = (data.cells(f"{letter}{row}") for row in (3, 4, 5))
        for step in range(_POINTS):
            strike = low + (high - low) * (step / (_POINTS - 1))
            move = CellFormula(f"N{top + step}/{spot}-1", strike.value / spot.value - 1)
            data.row(f"M{top + step}", [expiry, strike, move])
    data.spill(f"Q{FIRST}", priced(data.relative(f"M{FIRST}:N{last}")), [look.TEXT] * 3)
    vols = data.relative(f"S{FIRST}:S{last}")
    points = CellFormula(f"IFERROR(100*({vols}-{zero}),NA())", [[100 * (vol - zero.value)] for (vol,) in vols.value])
    data.spill(f"T{FIRST}", points, [look.TEXT])
    lines = []
    for colour, (top, letter) in enumerate(zip(tops, _SMILES, strict=True)):
        x, y = (data.cells(f"{column}{top}:{column}{top + _POINTS - 1}") for column in "OT")
        lines.append(Series(data.cells(f"{letter}3"), x, y, colour))
    return lines
