"""A warning reaches the user of each front end once, and a clean input gives none."""

import csv
import io

import pytest

import heston_xl as hx
from heston_xl.cli.main import main
from heston_xl.hosts import regional, templates
from heston_xl.input_warnings import collecting_warnings
from heston_xl.sheet import CATALOGUE, catalogue, hxErrors
from tests.inputs.warned import CALL, CALL_VALUE, MODEL, TODAY, example, priced

HESTON, IN_PERCENT = hx.Heston(*MODEL), hx.Heston(20, 25, 1.5, 0.6, -0.7)
MARKET = hx.Market(100, TODAY)
OPTION = hx.Option(kind="call", strike=100, expiry=1)
MODEL_FILE, TRADES_FILE = "v0,kappa,theta,sigma,rho\n0.04,1.5,0.0625,0.6,-0.7\n", "type,strike,expiry\ncall,100,1Y\n"


def test_a_warning_outlasts_a_long_list_of_errors():
    priced(CALL | {"Side": "Sell"}, *[CALL | {"strike": -1}] * 150)
    assert any('"Side"' in message for message, *_ in hxErrors())


def test_one_product_has_its_warnings_in_its_remark():
    assert hx.value(OPTION, HESTON, MARKET).remark == ""
    remark = hx.value(hx.Option(kind="call", strike=1.1, expiry=1), IN_PERCENT, MARKET, paths=100).remark
    assert remark.startswith("Warning: strike is 1.1")
    assert remark.count("Warning: ") == 3


def test_a_table_has_its_warnings_in_the_rows_that_they_bear_on():
    trades = [CALL | {"Side": "Sell"}, CALL]
    assert [bool(text) for text in hx.price_trades(HESTON, trades, 100, TODAY).message] == [True, False]
    found = hx.price_trades(IN_PERCENT, trades, 100, TODAY, dividends={"2026-06-01": 1})
    assert [text.count("Warning: ") for text in found.message] == [3, 2]


def test_one_valuation_does_not_inherit_the_warnings_of_another():
    with collecting_warnings() as warned:
        hx.value(OPTION, IN_PERCENT, MARKET)
        assert hx.value(OPTION, HESTON, MARKET).remark == ""
    assert len(warned) == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hx.price(IN_PERCENT, 100, 1, 100), "not percent"),
        (lambda: hx.greeks(IN_PERCENT, 100, 1, 100), "not percent"),
        (lambda: hx.implied_vol(HESTON, [0.9, 1.1], 1, 100), "far from the spot"),
        (lambda: hx.price(HESTON, 100, 90, 100), "read as years"),
        (lambda: hx.black_price(20, 100, 1, 100), "read as 2,000%"),
        (lambda: hx.surface("call", IN_PERCENT, MARKET, 1, 100), "not percent"),
        (lambda: hx.simulate_paths(IN_PERCENT, MARKET, 0.01), "not percent"),
        (lambda: hx.Market(100, TODAY, dividends={0.5: 55}), "55% of the spot"),
        (lambda: hx.Heston.from_variances(v0=4, theta=6.25, kappa=1, vol_of_vol=1, rho=0), "not percent"),
    ],
)
def test_python_warns_where_it_has_no_message(call, words):
    with pytest.warns(hx.InputWarning, match=words) as caught:
        call()
    assert [warning.filename for warning in caught] == [__file__]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `price` on these texts of files. It returns the status, the rows and the lines on the console."""
    monkeypatch.chdir(tmp_path)

    def run(**texts):
        texts = {"trades": TRADES_FILE, "model": MODEL_FILE} | texts
        for name, text in texts.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        flags = [word for name in texts.keys() - {"trades"} for word in (f"--{name}", name)]
        status = main(["price", "trades", *flags, "--spot", "100", "--date", TODAY, "--rate", "0.0392207"])
        printed = capsys.readouterr()
        return status, list(csv.DictReader(io.StringIO(printed.out))), printed.err.splitlines()

    return run


def test_the_command_prints_a_warning_once_and_succeeds(command):
    trades = "type,strike,expiry,Side\n" + "call,1.1,1Y,Sell\n" * 500
    status, rows, lines = command(trades=trades, model="a,b,c,d,e\n20,25,1.5,0.6,-0.7\n")
    assert status == 0
    assert {row["message"].count("Warning: ") for row in rows} == {4}
    assert len(lines) == 3 + 20 + 1
    assert lines[3].startswith("heston-xl: Warning: trades row 2: strike is 1.1")
    assert "480 more trades" in lines[-1]


def test_files_with_titles_and_footers(command):
    status, [row], lines = command(
        trades=f"Book\nAs of,{TODAY}\n\n{TRADES_FILE}\nTotal,100\nExported by the desk, London\n",
        model=f"Heston fit\nDate,{TODAY}\n\n{MODEL_FILE}\n1 row\n",
        dividends="ACME\nCurrency,USD\n\nex-date,amount\n2029-01-01,1\nTotal,1\n",
    )
    assert (status, lines, row["message"]) == (0, [], "")
    assert float(row["value"]) == pytest.approx(CALL_VALUE, abs=5e-4)


@pytest.mark.parametrize("last", ["call,,", "cal,100,", "cal,ATM,June"])
def test_a_bad_last_trade_is_no_footer(command, last):
    status, rows, _ = command(trades=f"{TRADES_FILE}{last}\n")
    assert (status, len(rows)) == (2, 2)


def test_a_percentage_stays_one_when_its_decimal_mark_is_settled(command, monkeypatch):
    _, rows, _ = command(trades="type;strike;expiry\ncall;110,000%;1Y\ncall;99,5;1Y\n")
    assert "not a percentage" in rows[0]["message"]
    monkeypatch.setattr(regional, "_decimal_comma", True)
    assert regional.settled(["1.125%", "0.5"], "strikes") == ["1.125%", "0.5"]


@pytest.mark.parametrize("name", CATALOGUE)
def test_no_example_gives_a_warning(name):
    assert example(name)[1] == []


@pytest.mark.parametrize("name", templates.NAMES)
def test_no_template_gives_a_warning(name, monkeypatch):
    logged = []
    monkeypatch.setattr(catalogue.error_log, "record", lambda _, message: logged.append(message))
    templates.workbook(name, "excel")
    assert [message for message in logged if message.startswith("Warning")] == []
