"""The six small templates in a real Calc: no table cuts data off, and no result outlives its inputs unnoticed."""

import io

import numpy as np
import openpyxl
import pytest

from heston_xl.hosts import templates
from heston_xl.reports.kit import look
from heston_xl.reports.templates.calibration_parts.quotes import FIRST, LAST, ROOM
from heston_xl.sheet import aaOption_Heston_iv, aaOption_Heston_payoff_eu_p, hxPrice
from tests.hosts.calc.office import MISSING, Calc, uno_python

pytestmark = pytest.mark.skipif(not uno_python(), reason=MISSING)

SPOT, DAY = 5000, 46157  # 2026-05-15
VERDICT = "B4"
RED = int(look.RED[1:], 16)


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with Calc(tmp_path_factory.mktemp("small")) as running:
        yield running


def open_template(calc, name):
    calc.open(templates.stored(name, "calc"))


def fill(calc, place, rows):
    calc(f"cells({place!r}).setDataArray({rows!r})")


def market(calc):
    """The arguments from the value date on."""
    [day] = calc.values("hx_d_mkt")
    return day, *(calc.values(name) for name in ("hx_model", "hx_df_crv_std", "hx_df_crv_hld"))


def yellow_cells(name):
    """The filled inputs of the first sheet."""
    sheet = openpyxl.load_workbook(io.BytesIO(templates.stored(name, "calc")), data_only=True).worksheets[0]
    filled = (cell for row in sheet for cell in row if cell.value is not None)
    return [cell.coordinate for cell in filled if cell.fill.fgColor.rgb[2:] == look.INPUT["bg_color"][1:]]


def change(calc, place):
    """Types another value that the cell allows."""
    [value] = calc.values(place)
    others = {
        "annual": "continuous", "act/365": "act/360", "call": "put", "put": "call", "exact": "FFT",
        "european": "american", "Levenberg-Marquardt": "downhill simplex",
        "sum of squares": "largest absolute value", "uncertainties": "vega",
    }  # fmt: skip
    if isinstance(value, str):
        calc.type(place, others.get(value, "paths=64; steps=8; spot_points=14; variance_points=6"))
    else:
        is_count = value > 30_000 or calc.shown(place).isdigit()
        calc.type(place, repr(value + 1 if is_count else value * 0.99 + 0.001))


def is_red(calc, place):
    """Whether the first of the cell's conditional formats is red, and holds."""
    rule = f"cells({place!r}).ConditionalFormat.getByIndex(0)"
    calc(f"cells('Z1').setFormula('=' + {rule}.Formula1)")
    colour = calc(f"document().StyleFamilies['CellStyles'][{rule}.StyleName].CellBackColor")
    return calc.values("Z1") == [1] and colour == RED


@pytest.mark.parametrize(
    ("name", "follows"),
    [
        ("option_pricer", {"C7": DAY + 184, "C8": 5000, "C9": 5500}),
        ("free_style_payoff", {"C23": DAY + 92, "B29": 5000, "C29": 1000}),
        ("volatility_surface", {"E7": DAY + 61, "K6": 5000}),
        ("calibration", {"H7": DAY + 92, "I7": 4000, "C13": 15}),
        ("validation", {"C8": 5250}),
        ("model_explained", {"C14": 5000}),
    ],
)
def test_strikes_and_expiries_follow_the_spot_and_the_date(calc, name, follows):
    open_template(calc, name)
    calc.type("hx_price_u", str(SPOT))
    calc.type("hx_d_mkt", str(DAY))
    assert {place: calc.values(place)[0] for place in follows} == follows
    assert "LEFT OUT" not in calc.shown("B4") + calc.shown("E4")
    sheets = calc("everything()")
    for title in calc("[sheet.Name for sheet in document().Sheets if sheet.IsVisible]"):
        rows = sheets[title][:68] if title == "Validation" else sheets[title]  # Its spare rows are a hidden #N/A.
        assert not any(None in row for row in rows), title


@pytest.mark.parametrize(
    ("name", "results", "typed"),
    [
        ("option_pricer", "G7:H17", {"C7": "39264"}),
        ("free_style_payoff", "G7:H17", {"C23": "39173", "C27": "1", "C31": "1"}),
        ("volatility_surface", "F7:R14", {"E7": "39142"}),
        ("validation", "F22:F68", {"B30": "paths=64; steps=8; spot_points=12; variance_points=6", "C9": "46600"}),
        ("model_explained", None, {"C15": "46600"}),
    ],
)
def test_every_input_moves_the_results_and_leaves_none_stale(calc, name, results, typed):
    """What is `typed` first makes every input count: the value date does only once the expiry has stopped following."""
    open_template(calc, name)
    for place, text in typed.items():
        calc.type(place, text)
    unused = {f"C{row}" for row in range(9, 16)} if name == "option_pricer" else set()

    def everything():
        """Validation's times differ in each calculation, and so are left out."""
        return calc.values("E22:G68") + calc.values("G6:G12") if name == "validation" else calc("everything()")

    def shown():
        return calc.values(results) if results else [*everything().values()][1:]

    # Validation's style comes last, since early exercise is slow.
    for place in sorted(yellow_cells(name), key=lambda place: place == "C7"):
        before = shown()
        change(calc, place)
        assert (shown() == before) == (place in unused), place
    after_edits = everything()
    calc("document().calculateAll()")
    assert everything() == after_edits


def test_the_pricers_charts_reach_past_a_far_strike(calc):
    open_template(calc, "option_pricer")
    calc.type("strategy", "strangle")
    fill(calc, "C7:C9", [[0.02], [20], [90]])
    spots = [row[1] for row in calc("everything()")["Profile"][4:]]
    assert 15 < spots[0] < 20
    assert 90 < spots[-1] < 120


def payoff_value(calc, points):
    day, *rest = market(calc)
    return pytest.approx(aaOption_Heston_payoff_eu_p(25, points, calc.values("expiry")[0], day, *rest, stat=1)[0])


def test_the_payoff_takes_inserted_rows_and_rows_typed_below(calc):
    open_template(calc, "free_style_payoff")
    points = [[15, 0], [20, 0], [25, 5], [30, 0], [45, 0]]
    for index, point in ((3, [27, 9]), (0, [5, 4])):
        calc(f"document().Sheets[0].Rows.insertByIndex({26 + index}, 1)")
        fill(calc, f"B{27 + index}:C{27 + index}", [point])
        points.insert(index, point)
        assert calc.values("G7") == payoff_value(calc, points)
    fill(calc, "B45:C45", [[50, 3]])
    assert calc.values("G7") == payoff_value(calc, [*points, [50, 3]])
    assert calc.shown(VERDICT) == ""


def test_the_payoff_counts_the_points_beyond_its_room(calc):
    open_template(calc, "free_style_payoff")
    calc("document().Sheets['Profile']['C5:F65'].clearContents(16)")  # Its 244 calls of 500 points are not needed.
    points = [[10 + n / 10, n % 2] for n in range(501)]
    fill(calc, "B27:C527", points)
    assert calc.values("G7") == payoff_value(calc, points[:500])
    assert calc.shown(VERDICT).startswith("ROWS LEFT OUT: 1.")
    assert calc(f"cells({VERDICT!r}).CharColor") == RED


def test_the_surface_counts_what_it_leaves_out_and_takes_cleared_cells(calc):
    open_template(calc, "volatility_surface")
    calc("cells('E8').clearContents(31), cells('G6').clearContents(31)")
    assert calc.values("F8:R8") + calc.values("G7") == [""] * 14
    assert calc.values("H9") == pytest.approx([aaOption_Heston_iv(65, [["2007-07-01", 50]], *market(calc))[0][2]])
    assert calc.shown("E4") == ""
    calc.type("E15", "5")
    calc.type("S6", "110")
    assert calc.shown("E4") == "EXPIRIES LEFT OUT: 1. The grid holds 8. STRIKES LEFT OUT: 1. The grid holds 13. "
    calc("document().Sheets[0].Rows.insertByIndex(9, 1)")
    calc.type("E10", "0.6")
    assert calc.shown("E4").startswith("EXPIRIES LEFT OUT: 2.")


def test_validation_opens_on_its_verdict_and_can_withhold_it(calc):
    open_template(calc, "validation")
    assert calc.shown(VERDICT).startswith("CONFIRMED")
    assert not is_red(calc, VERDICT)
    assert sum(calc.values("G7:G9")) == sum(isinstance(name, str) for name in calc.values("E23:E80") if name)
    calc.type("C8", "3000")  # So far from the money, only the precise methods agree.
    agree, differ = calc.values("G7:G8")
    assert agree < differ
    assert calc.shown(VERDICT).startswith("CONFIRMED")
    for place, text, verdict in (
        ("B30", "paths=64; steps=1; nodes=2; upper_limit=1; spot_points=10; variance_points=6", "IN DOUBT"),
        ("C9", "=hx_d_mkt", "NOT CHECKED"),
        ("C9", "=hx_d_mkt-1", "NO VALUE"),
    ):
        calc.type(place, text)
        assert calc.shown(VERDICT).startswith(verdict)
        assert is_red(calc, VERDICT)


def test_the_explained_values_are_those_at_each_spot(calc):
    open_template(calc, "model_explained")
    calc.type("C14", "4400")
    for row in calc("everything()")["Spots"][4::20]:
        trade = [["type", "strike", "expiry"], ["call", 4400, 0.5]]
        assert row[2:4] == pytest.approx(hxPrice(trade, row[1], *market(calc), ["value", "delta"])[0], abs=1e-7)


def paste_quotes(calc, count):
    """Heston's own smiles, but for the last expiry's, so that a fit of only the first rows misses widely."""
    options = [[0.25 * (1 + n // 201), 1000 + 2.5 * (n % 201)] for n in range(count)]
    day, _, *curves = market(calc)
    rows = aaOption_Heston_iv(1250, options, day, [0.17, 0.2, 3.6, 1.2, -0.8], *curves)
    quotes = [[*option, vol + 0.02 * (option[0] > 1), 0.01] for option, (*_, vol) in zip(options, rows, strict=True)]
    fill(calc, f"H{FIRST}:K{FIRST + count - 1}", quotes)
    return quotes


def test_calibration_fits_and_judges_all_its_room_and_counts_the_rest(calc):
    open_template(calc, "calibration")
    quotes = paste_quotes(calc, ROOM + 1)[:ROOM]
    assert calc.shown(VERDICT).startswith("ROWS LEFT OUT: 1.")
    assert is_red(calc, VERDICT)
    calc(f"cells('H{LAST + 1}:K{LAST + 1}').clearContents(7)")
    assert calc.press("calibrate") == ""
    fitted = aaOption_Heston_iv(1250, [quote[:2] for quote in quotes], *market(calc))
    misses = np.array(fitted)[:, 2] - np.array(quotes)[:, 2]
    assert calc.values("C13:C15") == pytest.approx([ROOM, np.sqrt(np.mean(misses**2)), abs(misses).max()])
    assert calc.values("C14")[0] < 0.008  # The model that made the first rows misses by 0.0089.
    assert calc.shown(VERDICT).startswith(f"Converged on all {ROOM} quotes")
    assert not is_red(calc, VERDICT)


def test_a_gap_or_a_bad_row_shifts_no_quote_and_is_counted(calc):
    open_template(calc, "calibration")
    before = calc.values("L7:L21")
    fill(calc, "H7:K9", [["Expiry", "Strike", "Vol", ""], ["", "", "", ""], [39000, 1200, 0.2, 0.01]])
    assert calc.values("L7:L9") == ["no quote", "", "none"]
    assert calc.values("L10:L21") == pytest.approx(before[3:])
    assert calc.shown(VERDICT).startswith("ROWS LEFT OUT: 2.")
    calc("cells('hx_smile_tbl').clearContents(31)")
    assert calc.values("C13:C15") == [0, "", ""]
    assert calc.shown(VERDICT).startswith("Not calibrated yet")


def test_a_bound_that_stops_the_fit_is_said_in_red(calc):
    open_template(calc, "calibration")
    calc.type("E9", "0.3")
    calc.press("calibrate")
    assert calc.shown(VERDICT).startswith("STOPPED BY A BOUND: volatility of variance.")
    assert is_red(calc, VERDICT)
    calc.type("D9", "0.3")  # Equal bounds hold it on purpose.
    calc.press("calibrate")
    assert calc.shown(VERDICT).startswith("Converged")


def test_every_input_of_the_calibration_puts_its_fit_out_of_date(calc):
    open_template(calc, "calibration")
    calc.press("calibrate")
    charted = ("F20", "F21", "F22")
    for place in yellow_cells("calibration"):
        if place[0] in "HIJK" and place[1:] not in ("7", "21"):
            continue
        formula = calc(f"cells({place!r}).FormulaLocal")
        value = formula if formula.startswith("=") else str(calc.values(place)[0])
        change(calc, place)
        assert calc.shown(VERDICT).startswith("Converged" if place in charted else "OUT OF DATE"), place
        assert ("Converged" in calc.shown("B16")) == (place in charted)
        calc.type(place, value)
        assert calc.shown(VERDICT).startswith("Converged"), place
    fill(calc, "H22:K22", [[1, 1250, 0.2, 0.01]])
    assert calc.shown(VERDICT).startswith("OUT OF DATE: the quotes")
    assert is_red(calc, VERDICT)


def test_undo_and_previous_fit_leave_the_verdict_truthful(calc):
    open_template(calc, "calibration")
    calc.press("calibrate")
    calc.type("J7", "0.25")
    calc.press("calibrate")
    calc.press("restore")
    assert calc.shown(VERDICT).startswith("OUT OF DATE: the parameters")
    for verdict in ("Converged", "OUT OF DATE: the quotes", "Converged", "Not calibrated yet"):
        calc("document().UndoManager.undo()")
        assert calc.shown(VERDICT).startswith(verdict)
