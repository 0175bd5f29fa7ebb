"""Files of trades, of a model and of dividends, as people save them."""

import csv
import io
import json

import pandas as pd
import pytest

from heston_xl.cli.main import main
from heston_xl.hosts import regional
from tests.inputs.warned import CALL_VALUE, TODAY

MODEL_FILE, TRADES_FILE = "v0,kappa,theta,sigma,rho\n0.04,1.5,0.0625,0.6,-0.7\n", "type,strike,expiry\ncall,100,1Y\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `price` on these texts of files. It returns the status, the rows and the lines on the console."""
    monkeypatch.chdir(tmp_path)

    def run(**texts):
        texts = {"trades": TRADES_FILE, "model": MODEL_FILE} | texts
        for name, text in texts.items():
            (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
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


def saved_as(form, text):
    frame, data = pd.read_csv(io.StringIO(text)), io.BytesIO()
    if form == "xlsx":
        with pd.ExcelWriter(data, engine="openpyxl") as book:
            pd.DataFrame({"Notes": ["Checked on", TODAY]}).to_excel(book, sheet_name="Notes", index=False)
            frame.to_excel(book, sheet_name="Data")
    elif form == "parquet":
        frame.to_parquet(data)
    else:
        return frame.to_html() if form == "html" else frame.to_json(orient="records")
    return data.getvalue()


@pytest.mark.parametrize("form", ["xlsx", "parquet", "html", "json"])
def test_other_formats(command, form):
    texts = {"trades": TRADES_FILE, "model": MODEL_FILE, "dividends": "amount,ex_date\n1.5,2027-06-18\n"}
    _, [expected], _ = command(**texts)
    status, [row], lines = command(**{name: saved_as(form, text) for name, text in texts.items()})
    assert (status, lines, row["value"]) == (0, [], expected["value"])
    assert float(row["value"]) < CALL_VALUE - 0.5


PARAMETERS = {"v0": 0.04, "kappa": 1.5, "theta": 0.0625, "sigma": 0.6, "rho": -0.7}


@pytest.mark.parametrize(
    "texts",
    [
        {"model": json.dumps(PARAMETERS)},
        {"model": f'```json\n// Monday\n{{"format": "1", "params": {json.dumps(PARAMETERS)},}}\n```'},
        {"model": "v0,kappa,theta,sigma,rho\n-,-,-,-,-\n0.04,1.5,0.0625,0.6,(0.7)\n"},
        {"model": "value;name\n0,04;v0\n1,5;kappa\n0,0625;theta\n0,6;sigma\n0,7-;rho\n"},
        {"trades": "type,strike,expiry\n,$,\n\N{FULLWIDTH LATIN SMALL LETTER C}all,$100.00,1Y\n"},
    ],
)
def test_other_habits(command, texts):
    status, [row], lines = command(**texts)
    assert (status, lines) == (0, [])
    assert float(row["value"]) == pytest.approx(CALL_VALUE, abs=5e-4)


@pytest.mark.parametrize("rows", ["call,$100,1Y\ncall,€100,1Y\n", ",%,\ncall,100,1Y\n"])
def test_units_that_would_change_a_number_are_not_dropped(command, rows):
    assert command(trades=f"type,strike,expiry\n{rows}")[0] == 2
