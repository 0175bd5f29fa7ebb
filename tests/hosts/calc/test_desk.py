"""The Desk and the Structured note in a real Calc."""

import datetime
import math

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.hosts import templates
from heston_xl.reports.templates.desk_parts.fit import MOST_CHARTED_EXPIRIES, MOST_CHARTED_QUOTES
from tests.hosts.calc.office import MISSING, Calc, uno_python
from tests.support import ROOT

pytestmark = [pytest.mark.skipif(uno_python() is None, reason=MISSING)]

MODEL, TODAY = hx.Heston(0.19, 0.23, 2.0, 0.7, -0.65), datetime.date(2027, 4, 1)
NO_INPUTS = ("hx_out_", "hx_load_sheet")
FIRST_SPARE_ROW = 31  # of a typed table, under its header and its yellow rows


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with Calc(tmp_path_factory.mktemp("desk")) as running:
        yield running


@pytest.fixture
def desk(calc):
    calc.open(templates.stored("desk", "calc"))
    return calc


def at(calc, sheet, place):
    return calc(f"document().Sheets[{sheet!r}][{place!r}].String")


def put(calc, name, rows, top=0):
    cells = tuple(tuple("" if cell is None else cell for cell in row) for row in rows)
    part = f"getCellRangeByPosition(0, {top}, {len(rows[0]) - 1}, {top + len(rows) - 1})"
    calc(f"cells({name!r}).{part}.setDataArray({cells!r})")


def table(calc, name, height):
    return calc(
        f"cells({name!r}).getCellRangeByPosition(0, 0, cells({name!r}).Columns.Count - 1, {height - 1}).DataArray"
    )


def alerts(calc):
    return calc.shown("fit_alert"), calc.shown("run_alert")


def write_chain(path, days, strikes):
    lines = [f"Quote date,{TODAY},Spot,100", "expiry,strike,implied_vol,forward"]
    for day in days:
        levels = 100 * np.exp(0.2 * math.sqrt(day / 365) * np.linspace(-1.2, 0.8, strikes))
        vols = hx.implied_vol(MODEL, levels, day / 365, 100)
        lines += (
            f"{TODAY + datetime.timedelta(day)},{k:.6f},{vol:.9f},100" for k, vol in zip(levels, vols, strict=True)
        )
    path.write_text("\n".join(lines))
    return path


def test_a_morning_from_files_survives_saving(desk, tmp_path):
    examples = ROOT / "examples"
    assert "Press Calibrate next" in desk.press("load_chain", examples / "chain_monday.csv")
    assert all("the chain changed" in alert for alert in alerts(desk))
    assert (desk.press("calibrate"), desk.shown("fit_alert")) == ("", "")
    assert "spot 4,012.5" in at(desk, "Fit", "B2")
    desk.press("keep")
    desk.press("load_chain", examples / "chain_tuesday.csv")
    put(desk, "hx_history", [line.split(",") for line in (examples / "history.csv").read_text().splitlines()[1:]], 1)
    desk.press("calibrate")
    desk.press("load_blotter", examples / "blotter.csv")
    desk.type("hx_run_settings", "tolerance=0.003")
    assert desk.press("run") == ""
    assert "12 trades given, 12 valued" in at(desk, "Book", "B2")
    before, after, paid, total, *causes, lacking = desk.values("hx_out_pnl_total")
    assert (total, total, lacking) == (pytest.approx(after + paid - before), pytest.approx(sum(causes)), "")
    assert after == pytest.approx(desk.values("hx_out_book_total")[0], rel=0.01)
    assert table(desk, "hx_out_book", 13)[12] == [""] * 15  # The example had a thirteenth trade.
    for ending, kind in (("xlsx", "Calc MS Excel 2007 XML"), ("ods", "calc8")):
        desk(f"save({(tmp_path / f'saved.{ending}').as_uri()!r}, {kind!r})")
    for ending in ("xlsx", "ods"):
        desk(f"load({(tmp_path / f'saved.{ending}').as_uri()!r})")
        desk("document().calculateAll()")
        assert alerts(desk) == ("", "")
        assert desk.press("calibrate") == ""


def test_it_takes_5000_quotes_and_1000_trades_and_says_what_a_chart_leaves_out(desk, tmp_path):
    desk.press("load_chain", write_chain(tmp_path / "chain.csv", range(30, 300, 30), MOST_CHARTED_QUOTES + 1))
    desk.type("hx_df_crv_std", "0")
    assert desk.press("calibrate") == ""
    assert "5,409 quotes given, 5,409 used" in at(desk, "Fit", "B2")
    assert [row[1] for row in table(desk, "hx_out_parameters", 5)] == pytest.approx(MODEL.values, rel=1e-5)
    assert at(desk, "Fit", "L7") == "The chart leaves out the last 1 quotes."
    strikes = np.linspace(80, 120, 1001)
    put(
        desk,
        "hx_trades",
        [["type", "strike", "expiry", *[None] * 11], *(["put", k, 0.5, *[None] * 11] for k in strikes.tolist())],
    )
    assert desk.press("run") == ""
    assert desk.values("hx_out_book_total")[0] == pytest.approx(
        hx.price(MODEL, strikes, 0.5, 100, kind="put").sum(), rel=1e-5
    )
    assert alerts(desk) == ("", "")
    put(desk, "hx_quotes", [["a word"]], 30_000)
    assert "the chain changed" in desk.shown("fit_alert")

    desk.press("load_chain", write_chain(tmp_path / "chain.csv", range(30, 31 + MOST_CHARTED_EXPIRIES), 5))
    desk.press("calibrate")
    assert (at(desk, "Fit", "L7"), at(desk, "Fit", "P7")) == ("", "The chart leaves out the last 1 expiries.")


def test_a_row_below_the_yellow_ones_is_used_or_refused(desk):
    put(desk, "hx_scenarios", [["Late", 0.01]], FIRST_SPARE_ROW)
    put(desk, "hx_rate_curve", [["1Y", 0.05]], FIRST_SPARE_ROW)
    put(desk, "hx_yield_curve", [["1Y", 0.025]], FIRST_SPARE_ROW)
    put(desk, "hx_dividends", [["2027-05-03", 0.5]], FIRST_SPARE_ROW)
    put(desk, "hx_history", [["2027-03-12", 4001.25]], FIRST_SPARE_ROW)
    put(desk, "hx_trades", [["N", "XYZ", "Buy", 1, 1, "call", 4000, None, "2027-06-18"]], 1)
    desk("cells('hx_trades').getCellRangeByPosition(0, 2, 13, 20).clearContents(7)")
    assert desk.press("calibrate") + desk.press("run") == ""
    assert table(desk, "hx_out_scenarios", 6)[5][0] == "Late"
    stored = {tuple(row[1:3]) for row in table(desk, "hx_snapshot", 800)}
    assert {("2027-05-03", 0.5), ("2027-03-12", 4001.25)} <= stored
    _, days, _, forward, rate, *_ = table(desk, "hx_out_expiries", 1)[0]
    assert (forward, rate) == pytest.approx((3968.2 * (1.05 / 1.025) ** (days / 365), 0.05))
    desk("setattr(document().Sheets['Surface']['B18'], 'String', '3Y')")
    assert at(desk, "Surface", "C18").startswith("1 more typed below the table")


def test_the_note_takes_dates_and_formulas_below_the_yellow_rows(calc):
    calc.open(templates.stored("structured_note", "calc"))
    calc.type("hx_run_settings", "paths=4096")
    put(calc, "hx_observations", [["27M"]], FIRST_SPARE_ROW)
    put(calc, "hx_formulas", [["issuer_ends", 1e6]], FIRST_SPARE_ROW)
    calc.type("hx_note_barrier_watch", "fixings")
    assert (calc.press("run"), alerts(calc)) == ("", ("", ""))
    assert table(calc, "hx_out_flows", 9)[8][3] > 0.01
    calc.type("A50", "=ROWS(snapshot)")
    assert calc.values("A50")[0] > 400
    header, first = table(calc, "hx_out_custom_schedule", 2)
    assert (header[11], first[8]) == ("issuer_ends", "OR(PREV(knocked), S<=barrier*S0)")


@pytest.mark.parametrize("name", ["desk", "structured_note"])
def test_each_input_flags_the_stored_results_until_it_is_put_back(calc, name):
    calc.open(templates.stored(name, "calc"))
    names = [each for each in calc("document().NamedRanges.ElementNames") if each.startswith("hx_")]
    inputs = [each for each in names if not each.startswith(NO_INPUTS) and not each.endswith("_row")]
    assert len(inputs) >= 20
    for each in inputs:
        cell = f"cells({each!r}).getCellByPosition(0, min(3, cells({each!r}).Rows.Count - 1))"
        old = calc(f"{cell}.Formula")
        for typed in ("0", "=NA()"):
            calc(f"setattr({cell}, 'Formula', {typed!r})")
            assert calc.shown("run_alert").startswith("OUT OF DATE"), each
            assert calc.values("run_level") == [2]
        calc(f"setattr({cell}, 'Formula', {old!r})")
        assert alerts(calc) == ("", ""), each


def test_the_live_sheets_follow_their_inputs_and_the_fit(desk):
    snapshot = hx.make_snapshot(hx.calibrate(ROOT / "examples" / "chain_monday.csv"))
    desk.press("load_chain", ROOT / "examples" / "chain_monday.csv")
    desk.press("calibrate")
    trade = {
        "type": "call",
        "strike": "105%",
        "expiry": "3M",
        "barrier_type": "up-and-out",
        "barrier": "120%",
        "rebate": 5,
    }
    for term, value in trade.items():
        desk(f"setattr(cells('trade_{term}'), 'String', {str(value)!r})")
    [value] = hx.value_blotter([trade | {"quantity": 100}], snapshot)["value"]
    assert desk("document().Sheets['Pricer']['F7'].Value") == pytest.approx(value, rel=1e-6)
    desk.type("trade_expiry", "soon")
    assert at(desk, "Pricer", "F7") == "none"
    assert "soon" in at(desk, "Pricer", "E17")

    desk("setattr(document().Sheets['Surface']['B9'], 'String', '5M')")
    desk("setattr(document().Sheets['Surface']['V6'], 'Value', 0.1)")
    [[vol]] = hx.surface("implied_vol", snapshot.model, snapshot.market, "5M", 4012.5 * 1.1)
    assert desk("document().Sheets['Surface']['T9'].Value") == pytest.approx(vol, rel=1e-6)
    desk.type("chosen_expiry", "2027-06-01")
    quotes = [row for row in table(desk, "hx_out_quotes", 400) if row[1] == 46556]
    points = desk("document().Sheets['Workings']['O5:S604'].DataArray")
    assert (at(desk, "Fit", "K7"), points[0], points[-1]) == ("2027-06-18", quotes[0][3:8], quotes[-1][3:8])


def test_a_protected_sheet_or_a_formula_stops_every_write(desk):
    desk.type("hx_df_crv_std", "0.05")
    before = desk("everything()")
    desk("document().Sheets['Quotes'].protect('')")
    assert "protected sheet Quotes" in desk.press("calibrate")
    assert desk("everything()") == before
    desk("document().Sheets['Quotes'].unprotect(''), setattr(document().Sheets['Quotes']['J3000'], 'Formula', '=1')")
    assert "holds a formula" in desk.press("calibrate")


def test_loaded_text_stays_text(desk, tmp_path):
    (tmp_path / "trades.csv").write_text("id,type,strike,expiry\n=1+1,call,4000,2027-06-18\n")
    desk.press("load_blotter", tmp_path / "trades.csv")
    desk.press("run")
    assert (at(desk, "Blotter", "A7"), at(desk, "Book", "B8")) == ("=1+1", "=1+1")
