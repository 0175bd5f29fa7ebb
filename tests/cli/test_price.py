import codecs
import csv
import io
import json
import math

import openpyxl
import pytest

import heston_xl as hx
from heston_xl.cli.main import main
from heston_xl.parsing.formats.writing import as_csv_file, as_workbook

MODEL = hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7)
TRADES = "Book\n\nnote;type;strike;expiry;quantity\n=cmd();call;1.100;13/06/2027;-2\n@x;put;950,5;01/07/2027;1\n"
CALL = -2 * hx.price(MODEL, 1100, 160 / 365, 1000, rate=0.03)
PUT = hx.price(MODEL, 950.5, 178 / 365, 1000, kind="put", rate=0.03)


@pytest.fixture
def price(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.json").write_text(json.dumps({"params": [{"model": "heston", **MODEL.records()[0]}]}), "utf-16")
    (tmp_path / "model.csv").write_text("model,v0,theta,kappa,vol_of_vol,rho\nheston,0.04,0.0625,1.5,0.6,-0.7\n")

    def price(*more, trades=TRADES, model="model.json"):
        (tmp_path / "trades.csv").write_text(trades)
        return main(
            ["price", "trades.csv", "--model", model, "--spot", "1000", "--date", "2027-01-04", "--rate", "3%", *more]
        )

    return price


@pytest.mark.parametrize("model", ["model.json", "model.csv"])
def test_prints_the_trades_with_their_values(price, capsys, model):
    assert price("--stat", "value,delta", "3", model=model) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert list(rows[0])[5:] == ["value", "delta", "gamma", "message"]
    assert [float(row["value"]) for row in rows] == pytest.approx([CALL, PUT], rel=1e-12)
    assert [(row["note"], row["quantity"]) for row in rows] == [("'=cmd()", "-2"), ("'@x", "1")]


def test_a_bad_row_is_an_error_value_in_the_workbook(price, capsys):
    assert price("--out", "out.xlsx", trades=TRADES + ";cal;1;1;1\n") == 2
    assert capsys.readouterr().err.startswith('heston-xl: trades.csv row 6: type is "cal"')
    sheet = openpyxl.load_workbook("out.xlsx", data_only=True).active
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["F4"].data_type) == ("=cmd()", "s", "e")
    assert sheet["F3"].value == pytest.approx(PUT, rel=1e-12)


def test_it_reads_back_what_calibrate_printed(price, capsys, tmp_path):
    quotes = [
        f"{t},{k},{hx.implied_vol(MODEL, k, t, 1000)}" for t in (0.25, 0.75, 1.5) for k in (800, 900, 1000, 1100, 1200)
    ]
    (tmp_path / "quotes.csv").write_text("\n".join(["expiry,strike,implied_vol", *quotes]))
    main(
        [
            "calibrate",
            "quotes.csv",
            "--spot",
            "1000",
            "--rate",
            "0",
            "--date",
            "2027-01-04",
            "--model",
            "piecewise",
            "--json",
        ]
    )
    (tmp_path / "fit.json").write_text(capsys.readouterr().out)
    assert price("--out", "out.csv", model="fit.json") == 0
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert [float(row["value"]) for row in rows] == pytest.approx([CALL, PUT], rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "changes", "message"),
    [
        (["--out", "trades.csv"], {}, "must not overwrite"),
        (["--out", "absent/out.csv"], {}, "in a folder that exists"),
        (["--stat", "vega2"], {}, "--stat is"),
        ([], {"model": "absent.json"}, "cannot be read"),
        ([], {"trades": "a,b\n1,2\n"}, "0 tables with the headings"),
        ([], {"trades": "type,strike,expiry\ncall,1,000,1\n"}, "more cells than the header"),
    ],
)
def test_bad_input(price, capsys, arguments, changes, message):
    assert price(*arguments, **changes) == 2
    assert message in capsys.readouterr().err


def test_a_percentage_is_no_cash_dividend(price, capsys, tmp_path):
    (tmp_path / "dividends.csv").write_text("date;cash\n2027-03-01;1,5%\n")
    assert price("--dividends", "dividends.csv") == 2
    assert "must be cash" in capsys.readouterr().err


@pytest.mark.parametrize("more", [{"format": 2}, {"format": 2.0}, {"accepted": False}, {"accepted": "false"}])
def test_a_fit_that_may_not_be_used(price, capsys, tmp_path, more):
    (tmp_path / "fit.json").write_text(json.dumps(more | {"params": [{"model": "heston", **MODEL.records()[0]}]}))
    assert price(model="fit.json") == 2
    assert ("Upgrade" if "format" in more else "did not converge") in capsys.readouterr().err


TEXTS = ["=1+1", " \t@A1", "a\r=cmd()", "#N/A", "{=A1}", "http://example.com", "007", "Zürich"]


def test_text_stays_text_in_a_workbook():
    [cells] = openpyxl.load_workbook(io.BytesIO(as_workbook([[*TEXTS, math.inf]]))).active
    assert [cell.data_type for cell in cells] == ["s"] * len(TEXTS) + ["f"]
    assert not any(cell.hyperlink for cell in cells)


def test_text_stays_text_in_a_csv_file():
    data = as_csv_file([[*TEXTS, "-1.5", math.nan]])
    assert data.startswith(codecs.BOM_UTF8)
    [cells] = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    assert cells == ["'=1+1", "' \t@A1", "a\n=cmd()", *TEXTS[3:], "-1.5", "#N/A"]
