"""The add-in's wrappers and buttons, run in an interpreter against the real `CallUDF`."""

import datetime

import pytest
from pyopenvba.interpreter import NOTHING, VBAErrorValue

from heston_xl.hosts import templates
from heston_xl.hosts.excel import runtime, xlam
from tests.hosts.excel import vba_stand_in
from tests.hosts.excel.com_stand_in import UdfServer
from tests.support import FINCAD

PRICE = "aaOption_Heston_eu_p(50, 2, 50, 39264, 39083, Array(0.5, 0.75, 1, 1, -0.5), 0.075, {}, , 1{})"
GOOD = PRICE.format(0.025, "")
START = [0.3, 0.3, 1.5, 0.5, -0.5]
VALUE = VBAErrorValue(2015)


@pytest.fixture(scope="module")
def python():
    with UdfServer() as running:
        yield running


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("excel")
    (folder / "HestonXL.xlam").write_bytes(xlam.build(runtime.STANDARD))
    (folder / "book.xlsx").write_bytes(templates.workbook("calibration", "calc"))
    return folder / "HestonXL.xlam", folder / "book.xlsx"


@pytest.fixture
def server(python):
    return vba_stand_in.Server(python)


@pytest.fixture
def blank(files, server):
    return vba_stand_in.excel(files[0], server)


@pytest.fixture
def template(files, server):
    return vba_stand_in.excel(files[0], server, files[1])


def press(app, button):
    """What it says."""
    app.dialogs.clear()
    app.interpreter.run(f"On{button}", [NOTHING])
    assert app.evaluate("Application.StatusBar") is False
    return " ".join(text for dialog in app.dialogs for text in dialog[1:2])


def column(app, letter):
    return [app.sheet(1).value(f"{letter}{row}") for row in range(6, 11)]


def test_a_wrapper_returns_a_cell_a_row_and_a_table(blank, server):
    assert round(blank.evaluate(GOOD), 9) == 7.821858222
    assert blank.evaluate(PRICE.format(0.025, ", , Array(1, 2)") + "(1)") == pytest.approx(0.641513168, abs=1e-9)
    for place, value in {"A1": 0.5, "B1": 50, "A2": 0.5, "B2": -1}.items():
        blank.sheet(1).set_value(place, value)
    table = 'aaOption_Heston_iv(50, Range("A:B"), 39083, Array(0.5, 0.75, 1, 1, -0.5), 0.075)'
    assert 0.5 < blank.evaluate(f"{table}(0, 2)") < 0.6
    assert blank.evaluate(f"{table}(1, 2)") == VALUE
    assert server.starts == 1


@pytest.mark.parametrize(
    ("holding", "message"),
    [(2.5, "2.5%"), ("CVErr(2042)", "holds an error"), ('Range("A1")', "holds an error")],
)
def test_a_bad_input_is_an_error_value_with_a_message(blank, holding, message):
    blank.sheet(1).set_value("A1", "=1/0")
    assert blank.evaluate(PRICE.format(holding, "")) == VALUE
    assert message in blank.interpreter.run("hxErrors", []).items[0]


def test_several_areas_are_not_read_as_the_first(blank):
    assert blank.evaluate(PRICE.format('Range("A1,A3")', "")) == VALUE
    assert "several ranges" in blank.evaluate("LostCall")


def test_a_python_that_will_not_start_says_why_and_is_tried_later(blank, server):
    server.refusals = 2
    blank.freeze_clock(datetime.datetime(2030, 1, 1))
    assert [blank.evaluate(GOOD) for _ in range(3)] == [VALUE] * 3
    assert "could not be started: no such file" in blank.evaluate("hxErrors()")
    assert server.starts == 2
    blank.freeze_clock(datetime.datetime(2030, 1, 1, 0, 1))
    assert blank.evaluate(GOOD) == pytest.approx(7.821858222)


def test_a_python_that_dies_is_started_again(blank, server):
    server.crashes = 1
    assert blank.evaluate(GOOD) == pytest.approx(7.821858222)
    server.crashes = 2
    assert blank.evaluate(GOOD) == VALUE
    assert blank.evaluate(GOOD) == pytest.approx(7.821858222)


def test_calibrate_writes_the_parameters_and_they_can_be_had_back(template):
    assert press(template, "Calibrate") == ""
    assert column(template, "C") == pytest.approx(FINCAD["calibration"]["exact"]["params"], abs=1e-4)
    assert column(template, "F") == START
    assert "Converged" in template.sheet(1).value("B16")
    assert template.evaluate("Application.Calculation = xlCalculationAutomatic")
    assert press(template, "Restore") == ""
    assert column(template, "C") == START


@pytest.mark.parametrize(
    ("place", "content", "message"),
    [("J8", -0.2, "smile_tbl row 2"), ("C20", "=1/0", "price_u"), ("F10", "=1+1", "holds a formula")],
)
def test_a_failed_fit_changes_no_cell(template, place, content, message):
    template.sheet(1).set_value(place, content)
    assert message in press(template, "Calibrate")
    assert column(template, "C") == START
    assert template.sheet(1).value("B16") == "Not calibrated yet."


def test_a_sheets_own_name_comes_first(template):
    template.sheet(1).set_value("Z1", -1)
    template.evaluate('ActiveSheet.Names.Add("hx_price_u", "=Calibration!$Z$1").Name')
    assert "price_u is -1" in press(template, "Calibrate")


def test_explain_gives_the_latest_message(blank):
    blank.evaluate(PRICE.format(3.5, ""))
    assert "Did you mean 3.5%?" in press(blank, "Explain")


def test_repair_enters_our_formulas_again_and_no_other(blank):
    blank.sheet(1).set_value("A1", "=_xll.aaOption_Heston_iv(1)+_xll.aaBond(2)")
    blank.sheet(1).set_value("A2", "=_xll.aaBond(2)")
    assert press(blank, "Repair") == "Formulas repaired: 1."
    assert blank.sheet(1).formula("A1").replace("@", "") == "=aaOption_Heston_iv(1)+_xll.aaBond(2)"
