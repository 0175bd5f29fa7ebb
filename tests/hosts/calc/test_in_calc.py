"""The extension, installed by `heston-xl install` into a real LibreOffice."""

import csv
import io
import os
import re
import signal
import sys
import threading
import time
from pathlib import Path
from unittest import mock

import pytest
import xlsxwriter

import heston_xl as hx
from heston_xl.hosts import templates
from heston_xl.hosts.calc import office
from heston_xl.products.strategies import STRATEGIES
from heston_xl.sheet import CATALOGUE, aaOption_Heston_eu_p
from tests.hosts.calc.office import MISSING, Calc, differences, heston_xl, private_environment, uno_python
from tests.support import FINCAD, ROOT

pytestmark = pytest.mark.skipif(not uno_python(), reason=MISSING)
linux = pytest.mark.skipif(sys.platform != "linux", reason="processes are found through /proc")

PRICE = "=aaOption_Heston_eu_p({};2;50;39264;39083;{{0.5,0.75,1,1,-0.5}};0.075;0.025;;1)"
START = [0.3, 0.3, 1.5, 0.5, -0.5]


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Zoë & co")
    assert heston_xl(folder, "install", "--host", "calc")[0] == 0
    with Calc(folder, command=None) as running:
        yield running
    if sys.platform == "linux":
        wait_until(lambda: not running.engines())
    assert heston_xl(folder, "doctor")[0] == 0
    assert heston_xl(folder, "uninstall")[0] == 0
    assert not (folder / "data" / "heston-xl").exists()
    with mock.patch.dict(os.environ, private_environment(folder)):
        assert not office.has_extension()


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError


@pytest.mark.parametrize("name", templates.NAMES)
def test_a_template_recalculates_to_the_engines_values(calc, name):
    workbook = templates.stored(name, "calc")
    calc.open(workbook)
    calc("document().calculateAll()")
    assert differences(calc, workbook) == []


def test_the_validation_template_follows_the_style(calc):
    calc.open(templates.workbook("validation", "calc"))
    calc.type("C7", "american")
    names, values = calc.values("E22:E33"), calc.values("F22:F33")
    assert (names[0], names[-1]) == ("pde", "chiarella-ziogas")
    assert values == pytest.approx([values[0]] * 12, rel=0.03)
    points = [row[6] for row in calc("everything()")["Workings"][4:]]
    assert sorted(filter(None, points)) == list(range(2, 13))


def test_the_manuals_morning_in_cells(calc):
    """The formulas are those of the page. Each result has spare cells, which Calc fills with #N/A."""
    files = {"closes": "history", **{name: name for name in ("chain_monday", "chain_tuesday", "blotter", "scenarios")}}
    formulas = re.findall(r"^=hx.*", (ROOT / "docs" / "run-a-book.md").read_text("utf-8"), re.MULTILINE)
    results = dict(zip(("monday", "tuesday", "values", "vegas", "gains", "explained"), formulas, strict=True))
    with xlsxwriter.Workbook(made := io.BytesIO(), {"strings_to_numbers": True}) as book:
        for name in (*files, *results):
            sheet = book.add_worksheet(name)
            book.define_name(name, f"={name}!$A$1:${'K' if name in results else 'T'}$800")
            if name in files:
                lines = (ROOT / "examples" / f"{files[name]}.csv").read_text("utf-8").splitlines()
                lines = lines[:2] if name == "scenarios" else lines  # Only the first is looked at, and each is slow.
                for row, cells in enumerate(csv.reader(lines)):
                    sheet.write_row(row, 0, cells)
    calc.open(made.getvalue())
    for name, formula in results.items():
        in_calc = re.sub(r"\b(monday|tuesday)\b", r'IFNA(\1,"")', formula).replace(",", ";")
        calc(f"cells({name!r}).setArrayFormula({in_calc!r})")
    examples, found = ROOT / "examples", calc("everything()")
    tuesday = hx.make_snapshot(hx.calibrate(examples / "chain_tuesday.csv"), history=examples / "history.csv")
    expected = hx.value_blotter(examples / "blotter.csv", tuesday, stat=["value", "market_vega"])
    assert [row[1] for row in found["values"][1:13]] == pytest.approx(expected["value"].tolist(), rel=1e-6)
    assert [row[2] for row in found["explained"][1:13]] == pytest.approx(expected["value"].tolist(), rel=1e-3)
    assert sum(cell for row in found["vegas"][1:13] for cell in row[1:6]) == pytest.approx(
        expected["market_vega"].sum(), rel=1e-4
    )
    assert found["gains"][1][0] == "Crash"
    assert found["gains"][1][1] < 0
    calc(
        """cells('A900:A901').setArrayFormula('=hxSurface("call";"1Y";"ATM";;;IFNA(tuesday;""))'),"""
        """cells('B900:B901').setArrayFormula('=hxPrice({"type";"strike";"expiry"|"call";3968.2;"1Y"};;;IFNA(tuesday;""))')"""
    )
    assert calc.values("A900") == pytest.approx(calc.values("B900"))


def test_the_self_test_passes(calc):
    calc.open(templates.stored("calibration", "calc"))
    before = calc("everything()")
    calc("press('self_test')")
    report = (calc.folder / "data" / "heston-xl" / "scratch" / "self-test.txt").read_text("utf-8")
    assert report.startswith("The self-test of heston-xl passed"), report
    assert "LibreOffice" in report
    assert calc("len(list(desktop.Components))") == 1
    calc("activate(next(iter(desktop.Components)))")
    assert calc("everything()") == before


def test_the_comparison_sees_a_changed_input(calc):
    workbook = templates.workbook("volatility_surface", "calc")
    calc.open(workbook)
    calc.type("hx_price_u", "65.0001")
    assert len(differences(calc, workbook)) >= 8 * 13


def test_a_workbook_in_excels_form_works_too(calc):
    workbook = (ROOT / "workbooks" / "volatility_surface.xlsx").read_bytes()
    calc.open(workbook)
    calc("document().calculateAll()")
    assert differences(calc, workbook) == []


def test_bare_names_recalculate_and_survive_saving(calc, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "plain.xlsx") as book:
        book.add_worksheet().write_formula("A1", PRICE.format("B1+50").replace(";", ","), None, 1234)
    calc.open((tmp_path / "plain.xlsx").read_bytes())
    calc("document().calculateAll()")
    assert round(calc.values("A1")[0], 9) == 7.821858222
    calc(f"save({(tmp_path / 'saved.xlsx').as_uri()!r}, 'Calc MS Excel 2007 XML')")
    calc.open((tmp_path / "saved.xlsx").read_bytes())
    calc.type("B1", "1")
    assert 8.4 < calc.values("A1")[0] < 8.5


@pytest.mark.parametrize("function", CATALOGUE.values(), ids=CATALOGUE)
def test_each_function_is_there_with_its_help(calc, function):
    described = calc(f"described({function.name!r})")
    assert described == [function.summary, [[argument.name, argument.help] for argument in function.arguments]]


def test_a_bad_input_is_an_error_value_with_a_message(calc):
    calc.open()
    for place, formula in {"A1": PRICE.format(-7), "A2": "=SUM(A1)", "A3": '=IFERROR(A1;"caught")'}.items():
        calc.type(place, formula)
    calc.type("A4", "=hxErrors()")
    assert [calc.shown(f"A{row}") for row in (1, 2, 3)] == ["#VALUE!", "#VALUE!", "caught"]
    assert calc.shown("A4") == "price_u is -7, but must be above 0."


def test_a_bad_row_fails_alone_and_an_error_is_no_blank(calc):
    calc.open()
    formula = "=aaOption_Heston_iv(50;{0.5;50|0.5;-1};39083;{0.5;0.75;1;1;-0.5};0.075;E1:E2)"
    calc(f"cells('A1:C2').setArrayFormula({formula!r})")
    assert 0.5 < calc.values("C1")[0] < 0.6
    assert calc.shown("C2") == "#VALUE!"
    calc.type("E1", "=NA()")
    assert calc.values("C1") == [None]


def test_every_choice_in_the_pricer_gives_a_price(calc):
    calc.open(templates.workbook("option_pricer", "calc"))
    calc("document().Sheets.removeByName('Profile')")  # for speed
    terms = {"K": 50, "K1": 50, "K2": 55, "K3": 60, "K4": 65, "cash": 1, "n1": 1, "n2": 2, "fraction": 0.5}
    for code, strategy in STRATEGIES.items():
        calc.type("strategy", strategy.names[0])
        trade = {"payoff_type": code, "strike_tbl": [terms[term] for term in strategy.terms], "method": 2, "stat": 1}
        assert calc.values("G7") == pytest.approx(
            aaOption_Heston_eu_p(**FINCAD["common"], **trade, price_u=50, d_exp=39264)[0]
        )
    for place in ("C21", "C22"):
        for choice in calc(f"cells({place!r}).Validation.Formula1").split(";"):
            calc.type(place, choice.strip('"'))
            assert type(calc.values("G7")[0]) is float, choice


def test_calibrate_fits_and_can_be_taken_back(calc):
    calc.open(templates.workbook("calibration", "calc"))
    assert calc.values("C14")[0] > 0.1
    calc("press('calibrate')")
    assert calc.values("hx_model") == pytest.approx(FINCAD["calibration"]["exact"]["params"], abs=1e-4)
    assert calc.values("C14")[0] < 0.002
    assert "Converged" in calc.shown("hx_status")
    calc("press('restore')")
    assert calc.values("hx_model") == START
    calc("document().UndoManager.undo(), document().UndoManager.undo()")
    assert calc.values("hx_model") + calc.values("hx_previous") == START + [""] * 5


@pytest.mark.parametrize(("place", "content"), [("J8", "-0.2"), ("K9", "=NA()"), ("F10", "=1+1")])
def test_a_failed_fit_changes_no_cell(calc, place, content):
    calc.open(templates.workbook("calibration", "calc"))
    calc.type(place, content)
    before = calc("everything()")
    calc("press('calibrate')")
    assert calc("everything()") == before


def test_the_templates_button_opens_an_unsaved_copy(calc):
    calc.open()
    calc("press('templates.free_style_payoff')")
    opened = calc("[(d.URL, d.Sheets[0]['G7'].Value) for d in desktop.Components if d.Sheets[0].Name == 'Payoff']")
    assert opened == [["", pytest.approx(FINCAD["butterfly"]["exact"][0])]]


@linux
def test_killing_python_costs_at_most_one_recalculation(calc):
    calc.open()
    calc.type("A1", PRICE.format("50+0*ROW()"))
    calc("cells('A1:A1000').fillAuto(0, 1)")
    (engine,) = calc.engines("1899-12-30")

    def bytes_read():
        return int(Path(f"/proc/{engine}/io").read_text().split()[1])

    idle = bytes_read()
    killer = threading.Thread(target=lambda: (wait_until(lambda: bytes_read() > idle), os.kill(engine, signal.SIGKILL)))
    killer.start()
    calc("document().calculateAll()")
    killer.join()
    prices = [price for price in calc.values("A1:A1000") if price is not None]
    assert len(prices) >= 999
    assert prices == pytest.approx([7.821858222] * len(prices))
    calc("document().calculateAll()")
    assert calc.values("A1:A1000") == pytest.approx([7.821858222] * 1000)
    (successor,) = calc.engines("1899-12-30")
    assert successor != engine
