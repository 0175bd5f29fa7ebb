"""Calc set to German, with workbooks that count from 1904, use whole columns, or are protected."""

import datetime
import io

import pytest
import xlsxwriter

from heston_xl.hosts import templates
from heston_xl.sheet import hxBlack
from tests.hosts.calc.office import MISSING, Calc, differences, uno_python
from tests.support import FINCAD, ROOT

pytestmark = pytest.mark.skipif(not uno_python(), reason=MISSING)

PRICE = "aaOption_Heston_eu_p(50,2,50,{},{},{{0.5,0.75,1,1,-0.5}},0.075,0.025,3,1)"
FINCADS = pytest.approx(7.821858222)
START = [0.3, 0.3, 1.5, 0.5, -0.5]
FITTED = pytest.approx(FINCAD["calibration"]["exact"]["params"], abs=1e-4)


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with Calc(tmp_path_factory.mktemp("german"), locale="de-DE") as running:
        yield running


def workbook(cells, protected=False, **options):
    """Formulas are in Excel's English. One in braces is an array formula."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd", **options}) as book:
        sheet = book.add_worksheet("Mine")
        for place, content in cells.items():
            sheet.write(place, content)
        if protected:
            sheet.protect("secret")
    return file.getvalue()


def test_formulas_are_typed_with_decimal_commas(calc):
    calc.open()
    calc.type("A1", '=aaOption_Heston_eu_p(50;2;50;39264;39083;{0,5;0,75;1;1;-0,5};"7,5%";0,025;;1)')
    calc.type("A2", '=hxBlack("call";"1.250";0,5;0,2;1250;39083;0,05)')
    assert (calc.shown("A1")[:6], calc.shown("A2")) == ("7,8218", "#VALUE!")
    calc("document().CurrentController.select(cells('A2'))")
    assert calc.press("explain").startswith('hxBlack: strike holds the text "1.250", which could be 1.25 or 1250')


@pytest.mark.parametrize("name", templates.NAMES)
def test_a_template_saved_for_excel_recalculates(calc, name):
    saved = (ROOT / "workbooks" / f"{name}.xlsx").read_bytes()
    calc.open(saved)
    assert differences(calc, saved) == []


@pytest.mark.parametrize("date_1904", [False, True])
def test_serials_text_dates_and_tenors_agree_in_either_date_system(calc, date_1904):
    cells = {"A1": datetime.date(2007, 1, 1), "A2": datetime.date(2007, 7, 1)}
    pairs = (("A2", "A1"), ('"2007-07-01"', "A1"), ("A2", '"2007-01-01"'), ('"6M"', "A1"))
    cells |= {f"B{row}": "=" + PRICE.format(*pair) for row, pair in enumerate(pairs, 1)}
    calc.open(workbook(cells, date_1904=date_1904))
    calc("document().calculateAll()")
    assert calc.values("A1") == [39083 - 1462 * date_1904]
    assert calc.values("B1:B4") == [FINCADS] * 4


def test_a_date_system_that_calc_does_not_offer_is_refused(calc):
    calc.open()
    calc("count_from(2000, 1, 1)")
    calc.type("A1", "=hxErrors()")
    assert "counts dates from 2000-01-01, but must" in calc.shown("A1")


def test_calibrate_writes_dates_in_the_workbooks_own_system(calc):
    calc.open((ROOT / "tests" / "release" / "0.1.0" / "option_chain.xlsx").read_bytes())
    calc("count_from(1904, 1, 1)")
    calc("document().Sheets['Chain']['E4'].setValue(document().Sheets['Chain']['E4'].Value - 1462)")
    calc.type("C20", "piecewise")
    assert calc.press("calibrate") == ""
    assert calc.values("C6") == [pytest.approx(0.19, abs=0.01)]
    assert calc("cells('hx_model').getCellByPosition(6, 1).String") == "2027-03-19"


def test_whole_columns_are_paired_row_by_row(calc):
    calc.open(workbook({"A1": 50, "A2": 55, "A2000": 60, "B1": 0.5, "B2": 0.25}))
    formula = '=hxBlack("call";A:A;B:B;0.2;50;39083;0.05)'
    calc(f"cells('D1:D3').setArrayFormula({formula!r})")
    prices = hxBlack("call", [[50], [55]], [[0.5], [0.25]], 0.2, 50, 39083, 0.05)
    assert calc.values("D1:D2") == pytest.approx([price for (price,) in prices])
    assert calc.shown("D3") == "#VALUE!"


def test_calibrate_takes_whole_columns(calc):
    calc.open(templates.workbook("calibration", "calc"))
    calc("cells('S1:V1000').setDataArray(cells('hx_smile_tbl').DataArray)")
    calc("document().NamedRanges.getByName('hx_smile_tbl').setContent('$Calibration.$S$1:$V$1048576')")
    assert calc.press("calibrate") == ""
    assert calc.values("hx_model") == FITTED


def test_one_locked_cell_on_a_protected_sheet_stops_every_write(calc):
    calc.open(templates.workbook("calibration", "calc"))
    calc("lock('B6:F16', False), lock('F10', True), document().Sheets[0].protect('')")
    assert "hx_previous is locked on the protected sheet Calibration" in calc.press("calibrate")
    assert calc.values("hx_model") == START
    calc("document().Sheets[0].unprotect(''), lock('F10', False), document().Sheets[0].protect('')")
    assert calc.press("calibrate") == ""
    assert calc.values("hx_model") == FITTED


def test_a_protected_sheet_calculates_explains_and_is_named_by_repair(calc):
    price = "_xll." + PRICE.format(39264, 39083)
    calc.open(workbook({"A1": "=" + price.replace("(50", "(-50"), "A2": f"={price}", "A3": f"{{={price}}}"}, True))
    assert calc.values("A2") == [FINCADS]
    assert calc.press("explain").startswith("aaOption_Heston_eu_p: price_u is -50")
    assert "Protected sheets were left as they are: Mine." in calc.press("repair")


def test_a_read_only_workbook_calculates_and_is_not_written(calc):
    saved = (ROOT / "workbooks" / "volatility_surface.xlsx").read_bytes()
    calc.open(saved, ReadOnly=True)
    assert differences(calc, saved) == []
    assert all("is read-only" in calc.press(button) for button in ("calibrate", "restore", "repair"))
    assert not calc("document().isModified()")


def test_explain_reaches_any_cell_of_an_array_formula(calc):
    calc.open()
    formula = '=hxBlack("call";{50|-1};0.5;0.2;50;39083;0.05)'
    calc(f"cells('A1:A3').setArrayFormula({formula!r}), document().CurrentController.select(cells('A2'))")
    assert calc.press("explain").startswith("hxBlack: Row 2: strike is -1")
    assert (calc("document().CurrentSelection.CellAddress.Row"), calc.shown("A3")) == (1, "#N/A")
