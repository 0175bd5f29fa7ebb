"""What the buttons of the Desk and the Structured note write, held against the worksheet functions and Python."""

import math
import re
import threading
import warnings

import numpy as np
import pytest

import heston_xl as hx
from heston_xl import sheet
from heston_xl.errors import InputError
from heston_xl.hosts import buttons, jobs
from heston_xl.hosts.range_buttons import press_on_ranges
from heston_xl.progress import checkpoint
from heston_xl.reports.templates.desk_parts.example_market import MONDAY, TUESDAY, example_chain
from heston_xl.sheet.cells import CellError, ErrorKind
from tests.risk.test_real_chains import CHAINS
from tests.support import ROOT, market_data

BLANK = [[None]]
RESULTS = """market quality parameters expiries quotes fit_messages fit_status fit_checks replaced book book_total vega
vega_total ladder scenarios pnl pnl_total pnl_period run_messages run_status note flows deltas custom custom_schedule"""
TRADES = [
    ["Trade", "B/S", "Qty", "Multiplier", "Type", "Strike", "Expiry"],
    ["=1+1", "sell", 10, 100, "call", 4100, "2027-06-18"],
    ["B", "buy", 5, 100, "put", 3700, "2027-12-17"],
    ["expired", "buy", 5, 100, "put", 3700, "2027-03-01"],
]


class Workbook(dict):
    def __init__(self, **ranges):
        super().__init__({f"out_{name}": BLANK for name in RESULTS.split()}, snapshot=BLANK, **ranges)

    def press(self, button, path="", **changes):
        self.update({name: cells if isinstance(cells, list) else [[cells]] for name, cells in changes.items()})
        outcome = press_on_ranges(button, self, str(path))
        for name, rows in outcome.tables.items():
            width = max(map(len, rows), default=0)
            self[name] = [[*row, *[None] * (width - len(row))] for row in rows] or BLANK
        return outcome.message

    def column(self, name, place):
        return [row[place] for row in self[f"out_{name}"]]


@pytest.fixture(scope="module")
def fitted():
    desk = Workbook(before=BLANK, trades=TRADES)
    desk.press("calibrate", quotes=example_chain(MONDAY))
    desk.press("keep")
    desk.press("calibrate", quotes=example_chain(TUESDAY))
    return desk


@pytest.fixture
def desk(fitted):
    (copy := Workbook()).update(fitted)
    return copy


def test_the_fit_is_that_of_hxcalibrate(desk):
    chain = example_chain(TUESDAY)
    assert desk.column("parameters", 1) == pytest.approx(sheet.hxCalibrate(chain)[1][1:], rel=1e-6)
    misses = [row[4] for row in sheet.hxCalibrate(chain, output="fit")[1:]]
    assert desk["out_quality"][0][0] == pytest.approx(100 * math.sqrt(np.mean(np.square(misses))), rel=1e-6)
    assert sum(desk.column("expiries", 2)) == len(misses)
    assert f"{len(desk['out_quotes']):,} quotes given, {len(misses)} used" in desk["out_fit_status"][0][0]
    assert desk.column("expiries", 4) == pytest.approx([math.expm1(0.038)] * 12, abs=1e-3)
    assert all(bid < mid < ask for *_, bid, mid, ask in (row[:7] for row in desk["out_quotes"][: len(misses)]))


def test_the_heat_map_puts_a_dear_put_among_the_puts(desk):
    chain = example_chain(TUESDAY)
    for row in chain:
        if row[0] == "2027-12-17" and 3500 <= row[3] <= 3700:
            row[1:3], row[4:6] = [each + 10 for each in row[1:3]], [each + 10 for each in row[4:6]]
    desk.press("calibrate", quotes=chain)
    misses = np.array([row[9:] for row in desk["out_expiries"]], float)
    row, bucket = np.unravel_index(np.nanargmin(misses), misses.shape)
    assert (desk["out_expiries"][row][1], bucket) == (pytest.approx(276), 2)


def test_a_rate_of_zero_is_a_rate(desk):
    desk.press("calibrate", df_crv_std=0.0)
    assert desk.column("expiries", 4) == pytest.approx([0.0] * 12, abs=1e-12)


def test_the_book_is_that_of_the_worksheet_functions(desk):
    moves = [["name", "spot", "vol"], ["Sell-off", -0.1, 0.05]]
    desk.press("run", scenarios=moves)
    today, names = desk["snapshot"], ["value", "error", "cash_delta", "cash_gamma", "market_vega", "theta", "rho_rate"]
    values = np.array(sheet.hxValue(TRADES, today, names)[1:])
    assert np.array([row[7:14] for row in desk["out_book"]]) == pytest.approx(values, rel=1e-6, abs=1e-6)
    assert desk["out_book"][0][:7] == ["=1+1", "sell", 10, "call", 4100, "2027-06-18", "× 100"]
    assert desk["out_book_total"][0][:-1] == pytest.approx(values.sum(axis=0), rel=1e-6, abs=1e-6)
    assert np.array(desk["out_vega"])[:, :6] == pytest.approx(np.array(sheet.hxRisk(TRADES, today, "vega grid")[1:]))
    gain = sheet.hxScenarios(TRADES, today, moves)[1][1]
    assert (desk["out_scenarios"][0][1], desk["out_ladder"][3][2]) == pytest.approx((gain, gain))
    assert (desk["out_ladder"][3][0], desk["out_ladder"][0][2]) == (0.05, -0.1)
    explained = np.array([row[1:] for row in sheet.hxPnL(TRADES, desk["before"], today)[1:]])
    assert np.array([row[4:14] for row in desk["out_pnl"]]) == pytest.approx(explained)


def test_a_bad_trade_marks_every_total_and_is_named_by_its_row_of_the_sheet(desk):
    desk.press("run", trades=[*TRADES, ["bad", "buy", 1, 1, "call", -5, "2027-06-18"]], trades_row=6)
    assert desk["out_book"][3][7] == "failed"
    for name in ("book_total", "vega_total", "pnl_total"):
        assert desk[f"out_{name}"][0][-1] == "INCOMPLETE: lacks 1 trade"
    assert desk["out_ladder"][1][-1] == "INCOMPLETE: lacks 1 trade"
    line, worst, errors = desk.column("run_status", 0)
    assert "4 trades given, 3 valued, 1 failed" in line
    assert ("Blotter row 10, trade bad:" in worst, errors) == (True, 1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"before": BLANK}, "is empty"),
        ({"set_underlying": "SPX"}, "another underlying (XYZ)"),
        ({"d_mkt": "2027-03-12"}, "is later"),
    ],
)
def test_there_is_no_pnl_from_a_snapshot_that_does_not_belong(desk, changes, words):
    desk.press("run")
    chain = [row for row in example_chain(TUESDAY) if row[0] != "Quote date"]
    desk.press("calibrate", **{"quotes": chain, "d_mkt": "2027-03-16", "price_u": TUESDAY.spot, **changes})
    desk.press("run")
    assert words in desk["out_pnl_period"][0][0]
    assert desk["out_pnl"] == desk["out_pnl_total"] == BLANK


def test_the_pnl_says_why_its_value_is_not_the_books(desk):
    desk.press("run")
    assert "differs" not in desk["out_pnl_period"][0][0]
    desk.press("run", trades=[*TRADES, ["new", "buy", 1, 1, "call", "ATM", "3M"]])
    assert "differs from Book for 1 trade." in desk["out_pnl_period"][0][0]


def test_keep_loses_no_snapshot_even_if_pressed_twice(desk):
    monday = desk["before"]
    assert "XYZ 2027-03-16" in desk.press("keep")
    assert "already" in desk.press("keep")
    assert (desk["before"], desk["out_replaced"]) == (desk["snapshot"], monday)


@pytest.mark.parametrize(
    ("button", "changes", "message"),
    [
        ("calibrate", {"quotes": BLANK}, "The sheet Chain is empty"),
        ("calibrate", {"price_u": -1}, r"Spot price \(sheet Market\) is -1"),
        ("calibrate", {"df_crv_std": 0.03, "rate_curve": [["Maturity", "Zero rate"], [1, 0.03]]}, "both as one rate"),
        ("calibrate", {"settings": "robustt=yes"}, "robust"),
        ("run", {"snapshot": BLANK}, "Press Calibrate first"),
        ("run", {"trades": BLANK}, "The sheet Blotter is empty"),
        ("restore", {}, "keeps no previous fit"),
    ],
)
def test_a_refusal_speaks_of_the_sheets(desk, button, changes, message):
    with pytest.raises(InputError, match=message):
        desk.press(button, **changes)


def test_the_desks_buttons_say_where_they_work():
    with pytest.raises(InputError, match="works in the Desk"):
        press_on_ranges("run", {"model": [[0.2]]})


_CELLS = {"spot": "price_u", "date": "d_mkt", "sheet": "load_sheet", "type": "set_type"}
_LOADED = [(name, given) for name, given in CHAINS if given.get("sheet") != "SPX" and "NIFTY" not in name]


@pytest.mark.parametrize(("name", "given"), _LOADED)
def test_a_loaded_chain_is_fitted_as_its_file_is(name, given):
    path, desk = market_data(f"chains/{name}"), Workbook(quotes=BLANK)
    typed = {_CELLS[key]: value for key, value in given.items() if key in _CELLS}
    rates = {"df_crv_std": given.get("rate"), "df_crv_hld": given.get("dividend_yield")}
    desk.press("load_chain", path, **typed, **{cell: math.expm1(rate) for cell, rate in rates.items() if rate})
    desk.press("calibrate")
    with warnings.catch_warnings(action="ignore"):
        assert desk["out_quality"][0][0] == pytest.approx(100 * hx.calibrate(path, **given).rmse_vol, rel=1e-6)


def test_loading_makes_numbers_only_of_what_has_one_reading(tmp_path):
    desk = Workbook(quotes=BLANK, trades=BLANK)
    (tmp_path / "chain.csv").write_text("Strike;Price;Days\n1.250;3,5;30\n")
    assert "the spot" in desk.press("load_chain", tmp_path / "chain.csv", price_u=100)
    assert desk["quotes"][1] == ["1.250", "3,5", 30]
    (tmp_path / "trades.csv").write_text("id,type,strike,expiry\n1.10,call,1.25,2027-06-18\n007,put,105%,3M\n")
    desk.press("load_blotter", tmp_path / "trades.csv")
    assert desk["trades"][1:] == [["1.10", "call", 1.25, "2027-06-18"], ["007", "put", "105%", "3M"]]


def test_the_examples_are_the_desks_own_chains():
    desk = Workbook(quotes=BLANK)
    desk.press("load_chain", ROOT / "examples" / "chain_tuesday.csv")
    assert sheet.hxChecksum(desk["quotes"]) == sheet.hxChecksum(example_chain(TUESDAY))


def note(desk, **changes):
    from heston_xl.reports.templates import structured_note

    desk.pop("trades")
    terms = {f"note_{name}": value for name, _, value, _ in structured_note.TERMS}
    formulas = [["Name", "Formula", "Last"], *map(list, structured_note.FORMULAS)]
    formulas[5][1] = structured_note.KNOCKED[changes.get("note_barrier_watch", "expiry")]
    dates = [["Observation", "Payment", "Trigger"], ["6M", "6M7D", "none"], ["12M", None, 1.0], ["18M", None, 0.9]]
    given = {"observations": dates, "formulas": formulas, "issue_price": 0.99, "run_settings": "paths=8192"}
    desk.press("run", **{**terms, "note_barrier": 0.85, "note_coupon_barrier": 0.95, **given, **changes})
    return desk


@pytest.mark.parametrize(
    "changes", [{}, {"note_memory": "no", "note_barrier_watch": "fixings"}, {"note_barrier_watch": "continuous"}]
)
def test_the_custom_payoff_is_the_same_note(desk, changes):
    note(desk, **changes)
    (value, error, *_), (twin, twin_error, _) = desk.column("note", 0), desk.column("custom", 0)
    assert abs(value - twin) < error + twin_error < 0.01 * value
    assert sum(desk.column("flows", 3)) == pytest.approx(1.0)
    assert sum(desk.column("flows", 2)) == pytest.approx(value)


def test_the_fair_coupon_gives_the_issue_price_and_the_delta_is_the_notes(desk):
    coupon = note(desk)["out_note"][3][0]
    desk.press("run", note_coupon=coupon)
    value, error, *_ = desk.column("note", 0)
    assert value == pytest.approx(990, abs=2 * error)
    terms = {name[5:]: cells[0][0] for name, cells in desk.items() if name.startswith("note_")}
    trade = [["type", "fixings", *terms], ["autocallable", "note", *terms.values()]]
    dates = [["schedule", "date", "pay_date", "trigger"], *(["note", *row] for row in desk["observations"][1:])]
    cash_delta = sheet.hxValue(trade, desk["snapshot"], "cash_delta", "paths=32768", dates)[1][0]
    [hedge] = [hedge for move, _, hedge in desk["out_deltas"] if abs(move) < 1e-9]
    assert hedge == pytest.approx(cash_delta / 1000, rel=0.1)


def test_a_fault_in_the_formulas_leaves_the_notes_own_results(desk):
    note(desk, formulas=[["Name", "Formula", "Last"], ["pay", "MAX(S-", None]])
    assert (desk["out_custom"][0], desk["out_run_status"][2]) == (["failed"], [1])
    assert desk["out_note"][0][0] > 900


def test_long_work_reports_progress_and_another_button_stops_it(monkeypatch):
    stopped = threading.Event()

    def endless(button, *_):
        if button == "keep":
            raise InputError("Nothing to keep.")
        jobs.begin_stage("Counting")
        try:
            while not stopped.wait(0.01):
                checkpoint()
        finally:
            stopped.set()

    monkeypatch.setattr(buttons, "press_on_ranges", endless)
    monkeypatch.setattr(jobs, "_ANSWER_SECONDS", 0.2)
    running = buttons.press("run", "calc", [])
    assert buttons.press("wait", "calc", [running.result]).progress.startswith("Counting")
    assert buttons.press("keep", "calc", []).failed
    assert stopped.wait(5)
    assert "was stopped" in buttons.press("wait", "calc", [running.result]).message


@pytest.mark.parametrize(
    "other", [[[1, "a"], [0, 2.5]], [["a", 1], [None, 2.5]], [[1, "A"], [None, 2.5]], [["1", "a"], [None, 2.5]],
              [[1, "a"], [2.5, None]], [[1, "a"], [None, 2.5 + 1e-13]], [[1, "a"], [CellError(ErrorKind.NA, ""), 2.5]]],
)  # fmt: skip
def test_a_checksum_sees_any_change_but_not_spare_cells(other):
    own = sheet.hxChecksum([[1, "a"], [None, 2.5]])
    assert own == sheet.hxChecksum([[True, "a", ""], ["", 2.5, ""], ["", "", ""]]) != sheet.hxChecksum(other)


def test_the_manuals_changed_payoff_is_worth_more_than_the_note(desk):
    [formula] = re.findall(r"(?m)^notional\*.*", (ROOT / "docs" / "price-a-note.md").read_text("utf-8"))
    formulas = [[*row[:2], formula] if row[0] == "pay" else row for row in note(desk)["formulas"]]
    desk.press("run", formulas=formulas)
    _, error, protection = desk.column("custom", 0)
    assert protection > error + desk["out_note"][1][0]
