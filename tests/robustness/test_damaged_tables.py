"""Slips in snapshots, blotters, schedules, scenarios and curves that could pass for other numbers."""

import math

import pytest

import heston_xl as hx
from heston_xl.book.blotter_columns import _CONTRACT_SYMBOL
from heston_xl.parsing.formats.writing import as_csv
from heston_xl.readers.files import read_blotter_file, read_schedules_file, read_trades
from heston_xl.readers.scenario_table import read_scenario_file
from heston_xl.risk.scenarios import BadMove
from heston_xl.sheet import CATALOGUE, hxCalibrate, hxCurve, hxErrors, hxPrice, hxSnapshot, hxValue

MODEL, TODAY = [0.2, 0.25, 1.5, 0.6, -0.7], "2027-01-15"


@pytest.fixture
def file_of(tmp_path):
    def write(text):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return str(path)

    return write


@pytest.fixture(scope="module")
def snapshot():
    return hxSnapshot(MODEL, 100, TODAY, 0.03, dividends=[["2027-03-15", 2.25]], history=[["2027-01-14", 99.5]])


@pytest.fixture(scope="module")
def fitted():
    return hxCalibrate(**CATALOGUE["hxCalibrate"].example | {"output": "snapshot"})


def message(snapshot, schedules=None, **trade):
    return hxValue([[*trade], [*trade.values()]], snapshot, "message", None, schedules)[1][0]


@pytest.mark.parametrize("last", [",0.1o", "Rally,tbd", ",#REF!"])
def test_a_mistyped_last_scenario_is_no_footer(last, file_of):
    _, bad = read_scenario_file(file_of(f"name,spot\nCrash,-0.2\n{last}\n"))
    assert isinstance(bad, BadMove)
    assert "row 3: spot" in bad.reason


@pytest.mark.parametrize("name", ["End of year", "Updated forecast"])
def test_a_last_scenario_may_be_named_like_a_footer(name, file_of):
    assert [move.spot for move in read_scenario_file(file_of(f"name,spot\nCrash,-0.2\n{name},0.1\n"))] == [-0.2, 0.1]


@pytest.mark.parametrize("footer", ["Total,-0.2", "Source: risk", "Generated,2027-01-15", "Made by the risk team"])
@pytest.mark.parametrize("table", ["name,spot\nCrash,-0.2", "spot,vol\n-0.2,0.1"])
def test_a_footer_is_still_no_scenario(table, footer, file_of):
    assert [move.spot for move in read_scenario_file(file_of(f"{table}\n{footer}\n"))] == [-0.2]


def test_a_mistyped_last_date_of_a_schedule_is_no_footer(file_of):
    schedules = file_of("schedule,date\nq,2027-04-15\n,2027-07-15\n,2027-1O-15\nSource: the term sheet\n")
    trades = {"type": ["asian call"], "strike": [100], "fixings": ["q"]}
    market = hx.make_snapshot(hx.Heston(*MODEL), spot=100, date=TODAY)
    found = hx.value_blotter(trades, market, schedules=schedules, stat=["value", "message"])
    assert 'row 4: date is "2027-1O-15"' in found["message"][0]


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_scenario_file, "name,rate,days\nA week,,7\nRates up,0,01,\n"),
        (read_schedules_file, "schedule,date,barrier,rebate\nq,6M,120,1\n,1Y,130,5,\n"),
        (lambda path: read_blotter_file(path, ""), "type,expiry,strike,qty\nput,1Y,90,2\ncall,1Y,92,5,\n"),
        (hx.read_curve, "Date,1 Mo,1 Yr,5 Yr\n2027-01-14,4.3,4.1,\n2027-01-15,4,3,4.1,\n"),
    ],
)
def test_a_number_that_the_separator_splits_is_refused(read, text, file_of):
    with pytest.raises(hx.InputError, match="row 3 has more cells than the rows around it"):
        read(file_of(text))


def test_a_plain_table_of_trades_gets_a_warning_for_it(file_of):
    with pytest.warns(hx.InputWarning, match="row 3 has more cells than the rows around it"):
        assert len(read_trades(file_of("type,strike,expiry\nput,90,2\ncall,100,1,\n")).rows) == 2


@pytest.mark.parametrize("rows", ["A,0,7,\nB,0,14,\n", "A,0,7\nB,,14,\n"])
def test_a_separator_may_end_the_lines(rows, file_of):
    assert [move.days for move in read_scenario_file(file_of(f"name,rate,days\n{rows}"))] == [7, 14]


@pytest.mark.parametrize("number", ["-0.7", "2.25", "99.5"])
@pytest.mark.parametrize("keeps_width", [False, True])
def test_a_snapshot_with_a_split_number_is_refused(number, keeps_width, snapshot, file_of):
    text = as_csv(snapshot)
    assert text.count(number) == 1
    edited = text.replace(f"{number}," if keeps_width else number, number.replace(".", ","))
    with pytest.raises(hx.InputError, match="in a column that is not read" if keeps_width else "has more cells"):
        hx.read_snapshots(file_of(edited))


def test_a_remark_may_stand_beside_a_value_of_a_snapshot(snapshot):
    remarked = [[*row[:2], "the close", *row[3:]] if row[0] == "spot" else row for row in snapshot]
    assert hxSnapshot(remarked) == hxSnapshot(snapshot)


def test_a_snapshot_refuses_a_fit_setting_that_is_given_twice(fitted):
    with pytest.raises(hx.InputError, match='give "robust" twice'):
        hxSnapshot([["", "robust", "TRUE", *row[3:]] if row[1] == "feller" else row for row in fitted])


def test_a_snapshot_refuses_an_expiry_that_it_could_not_write(fitted):
    with pytest.raises(hx.InputError, match="the expiry is 1e-16, but must be at least a thousandth of a second"):
        hxSnapshot([*fitted[:-2], ["", 1e-16, *fitted[-2][2:]], fitted[-1]])


@pytest.mark.parametrize("day", ["2027-01-1S", "15 Jnu 2027", "#REF", None])
def test_a_download_with_a_bad_date_is_not_read_as_zero_rates(day):
    with pytest.raises(hx.InputError, match="row 2: the date is"):
        hxCurve([["Date", "3 Mo", "1 Yr", "5 Yr"], [day, 4.3, 4.0, 4.1]], TODAY)


def test_rates_may_still_run_across_under_the_heading_date():
    found = hxCurve([["Date", "1Y", "2Y"], ["Zero rate (%)", 4.0, 4.1]], TODAY)
    assert found[1][1] == pytest.approx(1 / 1.04)


def test_days_in_a_schedule_are_not_read_as_years_in_silence(snapshot):
    schedules = [["schedule", "date"], ["q", 30], [None, 60], [None, 90]]
    said = message(snapshot, schedules, type="asian call", strike=100, fixings="q")
    assert "schedules row 4: date is 90, which is read as years" in said


@pytest.mark.parametrize(("expiry", "is_questioned"), [(30, True), ("30Y", False)])
def test_nor_is_an_expiry_beside_a_frequency(expiry, is_questioned):
    trades = [["type", "strike", "fixings", "average", "expiry"], ["asian call", 100, "yearly", "geometric", expiry]]
    [[said]] = hxPrice(trades, 100, TODAY, MODEL, 0.03, stat="message")
    assert ("expiry is 30, which is read as years" in said) == is_questioned


def test_true_is_no_date_even_after_the_same_schedule_with_1(snapshot):
    trade = {"type": "asian call", "strike": 100, "fixings": "q"}
    assert "date is" not in message(snapshot, [["schedule", "date"], ["q", 1.0]], **trade)
    assert "row 2: date is TRUE" in message(snapshot, [["schedule", "date"], ["q", True]], **trade)


@pytest.mark.parametrize(
    ("heading", "cell", "said"),
    [("trigger", math.nan, "trigger is nan"), ("notional", "1.000", "which could be 1 or 1000")],
)
def test_a_doubtful_term_of_a_schedule_is_refused(heading, cell, said, snapshot):
    schedules = [["schedule", "date", heading], ["q", "6M", 1.0], [None, "1Y", cell]]
    assert said in message(snapshot, schedules, type="autocallable", fixings="q", coupon=0.04)


def test_misspelt_holidays_get_a_warning(snapshot):
    message(snapshot, [["schedule", "date"], ["holidyas", "2027-02-15"]], type="call", strike=100, expiry=1)
    assert '"holidyas" is read as a schedule of fixings' in str(hxErrors())


def test_a_size_with_an_exponent_has_one_reading(snapshot):
    trades = [["type", "quantity"], ["stock", "1.000E+2"]]
    assert hxValue(trades, snapshot)[1] == [pytest.approx(10_000)]


@pytest.mark.parametrize(("name", "is_a_slip"), [("stesp 1", True), ("steps 2", False), ("coupons", False)])
def test_a_slip_in_one_row_of_a_schedules_name_is_questioned(name, is_a_slip, snapshot):
    schedules = [["schedule", "date"], ["steps 1", "3M"], [name, "6M"], ["steps 1", "9M"]]
    said = message(snapshot, schedules, type="asian call", strike=100, fixings="steps 1")
    assert ('so "steps 1" lacks that date' in (said or "")) == is_a_slip


@pytest.mark.parametrize(("last", "is_doubtful"), [("1Y", True), (1, True), ("2Y", False)])
def test_a_pay_date_that_may_be_days_is_questioned(last, is_doubtful, snapshot):
    schedules = [["schedule", "date", "pay_date"], ["q", 0.5, 2], [None, last, 2]]
    said = message(snapshot, schedules, type="range accrual", barrier=90, barrier2=110, cash=1, fixings="q")
    assert ("not as days after the fixing" in (said or "")) == is_doubtful


def test_an_options_last_date_may_have_no_barrier():
    market, model = hx.Market(100, TODAY), hx.Heston(*MODEL)
    unwatched, out_of_reach = (
        hx.value(
            hx.Option(kind="call", strike=100, barrier_type="up-and-out", fixings=schedule), model, market, paths=8192
        )
        for schedule in (hx.Schedule(["3M", "6M"], barrier=[110, last]) for last in ("none", 1000))
    )
    assert unwatched.value == pytest.approx(out_of_reach.value, abs=unwatched.error)
    assert unwatched.value < 0.8 * hx.price(model, 100, 0.5, 100)


def test_a_message_quotes_only_the_start_of_a_padded_type(snapshot):
    said = message(snapshot, type="var" + " " * 9000 + "iance call", strike=0.04, expiry=1, vega_notional=5000)
    assert "has no meaning" in said
    assert len(said) < 200


def test_a_long_ticker_is_not_searched_from_each_letter_to_its_end():
    assert _CONTRACT_SYMBOL.search("SPXW  270319C02500000")
    assert not _CONTRACT_SYMBOL.search("x" + "-" * 100 + "270319")


@pytest.mark.parametrize("separator", [",", "|"])
def test_names_of_three_words_do_not_make_the_space_a_separator(separator, file_of):
    lines = ["name,rate", "A quiet week,-0.005", "A wild week,0.01", "The last week,0.02"]
    moves = read_scenario_file(file_of("\n".join(lines).replace(",", separator)))
    assert [move.rate for move in moves] == [-0.005, 0.01, 0.02]


def test_a_start_in_the_remotest_past_is_refused_beside_a_relative_strike(snapshot):
    assert "start is -1e+300" in message(snapshot, type="put", strike="90%", expiry=1, start=-1e300)


@pytest.mark.parametrize("cell", ["unknown", "1.200", math.nan])
def test_a_message_quotes_only_the_start_of_a_payoffs_heading(cell, snapshot):
    schedules = [["schedule", "date", "x" * 9000, "pay"], ["q", "6M", cell, "S"]]
    assert 0 < len(message(snapshot, schedules, type="custom", fixings="q")) < 500


def test_the_padding_of_an_underlyings_name_is_not_kept():
    assert ["underlying", "7203"] in [row[:2] for row in hxSnapshot(MODEL, 100, TODAY, 0, settings="underlying=7203\0")]


@pytest.mark.parametrize(
    ("trade", "name"),
    [
        ({"type": "call", "strike": 100, "expiry": "1Y", "barrier_type": "up-and-out", "barrier": 130}, "rebate"),
        ({"type": "tarf call", "strike": 95, "expiry": "1Y", "fixings": 4}, "target"),
        ({"type": "tarf call", "strike": 95, "expiry": "1Y", "fixings": 4, "target": 5000}, "accrued"),
        ({"type": "custom", "fixings": "terms"}, "bonus"),
    ],
)
def test_a_sum_that_could_be_in_thousands_is_refused(trade, name, snapshot):
    schedules = [["schedule", "date", "pay"], ["terms", "1Y", "bonus"]]
    assert "could be 1.2 or 1200" in message(snapshot, schedules, **trade, **{name: "1.200"})
    assert "could be" not in message(snapshot, schedules, **trade, **{name: "1.20"})


def test_a_schedules_own_number_that_could_be_in_thousands_is_refused(snapshot):
    schedules = [["schedule", "date", "level", "pay"], ["terms", "1Y", "1.200", "MAX(S-level, 0)"]]
    assert 'level is "1.200", which could be' in message(snapshot, schedules, type="custom", fixings="terms")


@pytest.mark.parametrize(("other", "rebate"), [("130,5", 1200), ("130.5", 1.2)])
def test_another_number_of_the_file_settles_the_thousands(other, rebate, file_of):
    text = f"type;strike;expiry;barrier;rebate\ncall;100;1Y;{other};1.200\n"
    assert read_blotter_file(file_of(text), "").rows[0][-1] == rebate


def test_a_plain_table_warns_of_a_size_that_could_be_in_thousands(file_of):
    with pytest.warns(hx.InputWarning, match='row 3: quantity is "2.500", which could be 2.5 or 2500'):
        read_trades(file_of("type;strike;expiry;quantity\nput;90;1Y;500\ncall;100;1Y;2.500\n"))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("typed", "name"),
    [("EUR\r\nUSD", "EUR USD"), ("72\r03", "72 03"), ("X\x01Y\u200b\uffff\ud800", "XY"), ("=A1", "=A1"),
     ("snapshot", "snapshot"), ("#N/A", "#N/A"), ("1.50", "1.50")],
)  # fmt: skip
def test_an_odd_name_comes_back_from_a_file(typed, name, ending, tmp_path):
    snapshot = hx.make_snapshot(hx.Heston(*MODEL), spot=100, date=TODAY, underlying=typed)
    hx.write_snapshots(snapshot, path := tmp_path / f"today.{ending}")
    assert snapshot.underlying == hx.read_snapshots(path)[0].underlying == name


def test_a_call_put_that_is_no_cell_fails_only_its_row(snapshot):
    trades = [["type", "call_put", "strike", "expiry", "fixings"], *(["asian", kind, 100, 1, 4] for kind in ({}, "C"))]
    [bad], [good] = hxValue(trades, snapshot, "strike")[1:]
    assert ('type is "asian"' in bad.message, good) == (True, 100)


def test_a_snapshot_refuses_a_name_that_no_file_could_hold(snapshot):
    with pytest.raises(hx.InputError, match="the underlying has 40,000 characters, but must have at most 32,766"):
        hxSnapshot([[row[0], "x" * 40_000, *row[2:]] if row[0] == "underlying" else row for row in snapshot])


def test_a_snapshots_blank_note_stays_blank(snapshot):
    rows = hxSnapshot([[*row[:2], None, *row[3:]] if "not fitted" in str(row[2]) else row for row in snapshot])
    assert rows == [[*row[:2], "", *row[3:]] if "not fitted" in str(row[2]) else row for row in snapshot] != snapshot
