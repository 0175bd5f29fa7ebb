"""The add-in's wrappers and buttons, run in an interpreter against the real `CallUDF`."""

import datetime

import pytest
from pyopenvba.interpreter import VBAErrorValue

from tests.hosts.excel import cell_calls, vba_stand_in
from tests.hosts.excel.vba_stand_in import press
from tests.support import FINCAD

PRICE = "aaOption_Heston_eu_p(50, 2, 50, 39264, 39083, Array(0.5, 0.75, 1, 1, -0.5), 0.075, {}, , 1{})"
GOOD = PRICE.format(0.025, "")
SLOW = "aaOption_Heston_p(50, 3, 50, 39264, 39083, Array(0.5, 0.75, 1, 1, -0.5), 0.075, 0.025, option_style:=1)"
START = [0.3, 0.3, 1.5, 0.5, -0.5]
VALUE, NULL = VBAErrorValue(2015), VBAErrorValue(2000)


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
    server.refusals = 1
    blank.freeze_clock(datetime.datetime(2030, 1, 1))
    assert [blank.evaluate(GOOD) for _ in range(3)] == [VALUE] * 3
    assert "could not be started: no such file" in blank.evaluate("hxErrors()")
    assert server.starts == 1  # The DLL waits two minutes for each start that hangs.
    blank.freeze_clock(datetime.datetime(2030, 1, 1, 0, 1))
    assert blank.evaluate(GOOD) == pytest.approx(7.821858222)


def test_a_python_that_dies_is_started_again(blank, server):
    server.crashes = 1
    assert blank.evaluate(GOOD) == pytest.approx(7.821858222)
    server.crashes = 2
    assert blank.evaluate(GOOD) == NULL
    assert blank.evaluate(GOOD) == pytest.approx(7.821858222)


def test_a_dead_python_that_windows_still_lists_is_passed_by(blank, server):
    blank.evaluate(GOOD)
    server.crashes, server.dead_but_listed = 1, {"1899-12-30 ."}
    assert blank.evaluate(GOOD) == pytest.approx(7.821858222)


def test_ending_python_does_not_start_the_long_call_again(blank, server):
    blank.freeze_clock(datetime.datetime(2030, 1, 1))
    server.crashes, server.before_crash = 1, lambda: blank.freeze_clock(datetime.datetime(2030, 1, 1, 0, 0, 20))
    assert [blank.evaluate(SLOW) for _ in range(3)] == [NULL] * 3
    assert server.called == ["aaOption_Heston_p"]
    assert blank.evaluate(GOOD) == pytest.approx(7.821858222)
    blank.freeze_clock(datetime.datetime(2030, 1, 1, 0, 0, 24))
    assert blank.evaluate(SLOW) == pytest.approx(6.6684, abs=1e-3)


def test_a_stopped_cell_says_so_and_is_not_calculated_again_to_explain_it(blank, server, pythons, monkeypatch):
    cell_calls.connect(blank, monkeypatch)
    monkeypatch.setattr(pythons.of("1899-12-30 ."), "call", lambda *_: "#HX!2000 It was stopped with Esc.")
    blank.sheet(1).set_value("A1", '=hxPrice("a long book")')
    assert blank.evaluate('Range("A1").Text') == "#NULL!"
    assert press(blank, "Explain").startswith("It was stopped with Esc.")
    assert server.called == ["hxPrice"]


def test_a_call_leaves_a_macros_escape_key_as_it_was(blank):
    run(blank, "CancelKey = xlErrorHandler")
    blank.evaluate(GOOD), blank.evaluate(PRICE.format('Range("A1,A3")', ""))
    assert blank.evaluate("CancelKey = xlErrorHandler")


@pytest.mark.parametrize(("formulas", "waits"), [("B1:B2", True), ("B1", False), ("A1:B2", True)])
def test_an_uncalculated_formula_among_typed_cells_is_not_read_as_a_blank(files, server, formulas, waits):
    """Excel shows a function such a cell as blank. Here B2 is made to look so."""
    app = vba_stand_in.excel(
        files[0], server, edits={"values = area.Value2": "values = area.Value2: values(2, 2) = Empty"}
    )
    run(app, f'Range("A1:A2").Value2 = 0.5\nRange("{formulas}").Formula = "=50"')
    app.evaluate('aaOption_Heston_iv(50, Range("A1:B2"), 39083, Array(0.5, 0.75, 1, 1, -0.5), 0.075)')
    assert (server.called == [], "not been calculated" in app.evaluate("LostCall")) == (waits, waits)


def test_the_addin_starts_the_python_that_install_noted(blank, server):
    assert blank.evaluate("ServerCommand()").startswith(r'"<LOCALAPPDATA>\heston-xl\python\pythonw.exe" -I -m')
    server.settings["programs"] = r"D:\Our Python"
    assert blank.evaluate("ServerCommand()").startswith(r'"D:\Our Python\pythonw.exe" -I -m')


def test_calibrate_writes_the_parameters_and_they_can_be_had_back(template):
    assert press(template, "Calibrate") == ""
    assert column(template, "C") == pytest.approx(FINCAD["calibration"]["exact"]["params"], abs=1e-4)
    assert column(template, "F") == START
    assert "Converged" in template.sheet(3).value("L5")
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
    assert template.sheet(3).value("L5") == "Not calibrated yet."


def test_a_sheets_own_name_comes_first(template):
    template.sheet(1).set_value("Z1", -1)
    template.evaluate('ActiveSheet.Names.Add("hx_price_u", "=Calibration!$Z$1").Name')
    assert "price_u is -1" in press(template, "Calibrate")


def test_explain_gives_the_latest_message(blank):
    blank.evaluate(PRICE.format(3.5, ""))
    assert "Did you mean 3.5%?" in press(blank, "Explain")


def test_repair_points_our_formulas_at_this_addin_and_no_other(blank, monkeypatch):
    cell_calls.connect(blank, monkeypatch)
    fill(blank.sheet(1), A1="=_xll.hxErrors()", A2="=_xll.aaBond(2)", A3="=_xll.aaBond(2)+hxAbout()")
    said = press(blank, "Repair")
    assert said.startswith("Formulas repaired: 1. Formulas that still show #NAME?")
    assert said.endswith(": 1.")
    assert [blank.sheet(1).formula(f"A{row}").replace("@", "") for row in (1, 2, 3)] == [
        "=HestonXL.xlam!hxErrors()",
        "=_xll.aaBond(2)",
        "=_xll.aaBond(2)+HestonXL.xlam!hxAbout()",
    ]


def fill(sheet, **cells):
    for place, value in cells.items():
        sheet.set_value(place, value)


def run(app, statements):
    name = f"Macro{abs(hash(statements))}"
    app.add_module(f"Sub {name}()\n{statements}\nEnd Sub", name=f"Of{name}")
    app.interpreter.run(name, [])


def test_a_workbook_from_1904_mixes_its_serials_with_text_dates(blank, server):
    price = GOOD.replace("39264, 39083", '"2007-07-01", Range("A1")')
    fill(blank.sheet(1), A1=39083)
    assert blank.evaluate(price) == pytest.approx(7.821858222)
    server.books_from_1904.add(blank.evaluate("ActiveWorkbook.Name"))
    fill(blank.sheet(1), A1=39083 - 1462)
    assert blank.evaluate(price) == pytest.approx(7.821858222)
    fill(blank.sheet(1), A1=39300 - 1462)
    assert blank.evaluate(price) == VALUE
    assert "the value date, 2007-08-06" in press(blank, "Explain")


def test_ranges_from_both_date_systems_are_refused(blank, server):
    first = blank.evaluate("ActiveWorkbook.Name")
    server.books_from_1904.add(first)
    blank.add_workbook()
    assert (
        blank.evaluate(GOOD.replace("39264, 39083", f'Workbooks("{first}").Sheets(1).Range("A1"), Range("A1")'))
        == VALUE
    )
    assert "from 1904 with one that counts from 1900" in blank.evaluate("LostCall")


def test_calibrate_in_a_workbook_from_1904(template, server):
    server.books_from_1904.add(template.evaluate("ActiveWorkbook.Name"))
    for row in range(7, 7 + len(FINCAD["calibration"]["smile_tbl"])):
        template.sheet(1).set_value(f"H{row}", template.evaluate(f'Range("H{row}").Value2') - 1462)
    fill(template.sheet(1), C21="'2007-01-01")
    assert press(template, "Calibrate") == ""
    assert column(template, "C") == pytest.approx(FINCAD["calibration"]["exact"]["params"], abs=1e-4)


def test_with_a_decimal_comma_a_dot_in_text_may_group_thousands(blank, server):
    price = GOOD.replace("(50, 2, 50", '("50.000", 2, "50,0"')
    assert blank.evaluate(price) == pytest.approx(7.821858222)
    server.decimal_mark = ","
    assert blank.evaluate(price) == VALUE
    assert "could be 50 or 50000" in blank.interpreter.run("hxErrors", []).items[0]


def test_whole_columns_are_cut_to_one_height_after_the_last_cell(blank, server):
    fill(blank.sheet(1), A1=50, B1=0.5, A300=60, B2=0.25, C5000="not in the range")
    blank.evaluate('hxBlack("call", Range("A:A"), Range("B:B"), 0.2, 50, 39083, 0.05)')
    strikes, expiries = server.sent[1:3]
    assert (len(strikes), len(expiries), strikes[299]) == (512, 512, (60,))


def test_whole_rows_are_cut_after_the_last_cell(blank, server):
    fill(blank.sheet(1), A1=0.5, B1=0.75, C1=1, D1=1, E1=-0.5, ZZ2="not in the range")
    price = GOOD.replace("Array(0.5, 0.75, 1, 1, -0.5)", 'Range("1:1")')
    assert (blank.evaluate(price), len(server.sent[5][0])) == (pytest.approx(7.821858222), 64)
    fill(blank.sheet(1), XFD1=7)
    assert (blank.evaluate(price), server.sent[5][0][-1]) == (VALUE, 7)


def test_calibrate_takes_whole_columns(template):
    quotes = [[template.evaluate(f'Range("{c}{row}").Value2') for c in "HIJK"] for row in range(7, 22)]
    for row, cells in enumerate(quotes, 1):
        fill(template.sheet(1), **{f"{c}{row}": cell for c, cell in zip("STUV", cells, strict=True)})
    template.evaluate('ActiveWorkbook.Names.Add("hx_smile_tbl", "=Calibration!$S:$V").Name')
    assert press(template, "Calibrate") == ""
    assert column(template, "C") == pytest.approx(FINCAD["calibration"]["exact"]["params"], abs=1e-4)


def test_one_locked_cell_on_a_protected_sheet_stops_every_write(template):
    run(template, 'Range("C6:F10").Locked = False\nRange("F10").Locked = True\nActiveSheet.Protect')
    assert "hx_previous is locked on the protected sheet Calibration" in press(template, "Calibrate")
    assert column(template, "C") == START
    run(template, 'ActiveSheet.Unprotect\nRange("F10").Locked = False\nActiveSheet.Protect')
    assert press(template, "Calibrate") == ""
    assert column(template, "F") == START


def test_calibrate_does_not_write_into_a_spill(template):
    run(template, 'Range("S1").Formula2 = "={1;2;3;4;5;6}"')
    template.evaluate('ActiveWorkbook.Names.Add("hx_previous", "=Calibration!$S$2:$S$6").Name')
    assert "hx_previous holds a formula" in press(template, "Calibrate")


def test_text_that_a_button_copies_stays_text(template):
    fill(template.sheet(1), C6="'=1+1", C7="'1/2")
    assert press(template, "Calibrate") == ""
    assert column(template, "F")[:2] == ["=1+1", "1/2"]


def test_repair_names_the_protected_sheets(blank):
    fill(blank.sheet(1), A1="=_xll.aaOption_Heston_iv(1)")
    run(blank, "ActiveSheet.Protect")
    assert press(blank, "Repair") == "Formulas repaired: 0. Protected sheets were left as they are: Sheet1."
    assert "_xll." in blank.sheet(1).formula("A1")


def test_the_buttons_need_no_dynamic_arrays(files, server, monkeypatch):
    old = vba_stand_in.excel(files[0], server, files[1], lacking=("Formula2", "HasSpill", "SpillParent"))
    assert press(old, "Calibrate") == ""
    assert column(old, "F") == START
    old.add_workbook()
    cell_calls.connect(old, monkeypatch)
    old.sheet(1).set_value("A1", "=_xll.aaOption_Heston_iv(1,2,3,4,5)")
    assert press(old, "Repair") == "Formulas repaired: 1."
    assert old.evaluate('Range("A1").Formula') == "=HestonXL.xlam!aaOption_Heston_iv(1,2,3,4,5)"


def test_calibrate_says_when_the_quotes_go_on_below_their_range(template):
    template.evaluate('ActiveWorkbook.Names.Add("hx_smile_tbl", "=Calibration!$H$7:$K$19").Name')
    assert "the quotes go on below the range hx_smile_tbl" in press(template, "Calibrate")
    assert "Converged" in template.sheet(3).value("L5")
