"""What `price` writes can be calculated with, and priced again."""

import csv
import datetime
from pathlib import Path

import openpyxl
import pytest

from heston_xl import Heston, make_snapshot, write_snapshots
from heston_xl.cli.main import main

TRADES = """account,note,type,strike,expiry,quantity,fixings,cap,trade date,id
007,=A1,call,1100.5,13/06/2027,-2,,,04/01/2027,1
12,5,put,950,01/07/2027,1,,,04/01/2027,2
12,,cliquet,,1Y,1,2,5%,04/01/2027,3
"""


@pytest.fixture
def price(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.csv").write_text("0.2,0.25,1.5,0.6,-0.7\n")

    def price(source, out, *more, spot="1000", status=0):
        if "\n" in source:
            (tmp_path / "trades.csv").write_text(source)
            source = "trades.csv"
        flags = ["--model", "model.csv", "--spot", spot, "--date", "2027-01-04", "--out", out]
        assert main(["price", source, *flags, *more]) == status
        if out.endswith(".csv"):
            return [*csv.reader((tmp_path / out).read_text(encoding="utf-8-sig").splitlines())]
        return [*map(list, openpyxl.load_workbook(out, data_only=True).active.values)]

    return price


def test_a_workbook_has_real_numbers_and_dates_and_labels_stay_text(price):
    _, call, put, cliquet = (row[:10] for row in price(TRADES, "out.xlsx"))
    day = datetime.datetime(2027, 1, 4)
    assert call == ["007", "=A1", "call", 1100.5, datetime.datetime(2027, 6, 13), -2, None, None, day, 1]
    assert put == ["12", "5", "put", 950, datetime.datetime(2027, 7, 1), 1, None, None, day, 2]
    assert cliquet[4:8] == ["1Y", 1, 2, 0.05]


def test_a_column_of_dates_is_wide_enough_to_show_them(price):
    price("type,strike,expiry\ncall,1100,2028-01-04\n", "out.xlsx")
    assert openpyxl.load_workbook("out.xlsx").active.column_dimensions["C"].width > len("2028-01-04")


def test_decimal_commas_become_numbers(price):
    _, row = price("type;strike;expiry;quantity\ncall;1.100;0,5;1.000\n", "out.xlsx")
    assert row[1:4] == [1100, 0.5, 1000]


def test_a_strike_in_percent_is_refused_again(price):
    price("type,strike,expiry\ncall,110%,1\n", "first.xlsx", status=2)
    header, row = price("first.xlsx", "second.xlsx", status=2)
    assert (header, row[1], row[3]) == (["type", "strike", "expiry", "value", "error", "message"], "110%", "#N/A")


@pytest.mark.parametrize("first", ["first.csv", "first.xlsx"])
def test_our_own_output_priced_again_keeps_no_old_result(price, first, capsys):
    trades = "type,strike,expiry\ncall,1100,1\nput,900,2027-01-05\n"
    assert price(trades, first, "--stat", "delta", "delta_error", "value", "exercise_level", spot="900")[1][-1]
    capsys.readouterr()
    again = price(first, "second.csv")
    assert (
        "earlier results, which are replaced: delta, delta_error, value, exercise_level, message"
        in capsys.readouterr().err
    )
    fresh = price(trades, "fresh.csv")
    assert again[0] == fresh[0]
    assert [row[3:] for row in again] == [row[3:] for row in fresh]


def test_a_users_own_columns_are_kept(price, capsys):
    header, row = price("Value,message,type,strike,expiry,delta\n12,hello,call,1100,1,0.25\n", "first.csv")
    assert header == [
        "Value (input)",
        "message (input)",
        "type",
        "strike",
        "expiry",
        "delta",
        "value",
        "error",
        "message",
    ]
    assert 'its own column "Value", which is kept as "Value (input)"' in capsys.readouterr().err
    assert [each[:-1] for each in price("first.csv", "second.csv")] == [header[:-1], row[:-1]]


def test_warnings_reach_every_message_and_are_printed_once(price, tmp_path, capsys):
    (tmp_path / "dividends.csv").write_text("date,cash\n2026-03-01,1\n")
    (tmp_path / "rates.csv").write_text("1Y,1.2\n")
    (tmp_path / "model.csv").write_text("20,25,1.5,0.6,-0.7\n")
    trades = "type,strike,expiry,side\n" + "call,1100,1,sell\n" * 30
    _, *rows = price(trades, "out.csv", "--dividends", "dividends.csv", "--rate", "rates.csv")
    said = capsys.readouterr().err
    for words in ('"side" is not read', "--dividends has no effect", "discount factor is 1.2", "vol0"):
        assert sum(words in line for line in said.splitlines()) == 1
        assert all(words in row[-1] for row in rows)
    assert said.count("\n") == 4


def test_a_participating_forward_keeps_its_strike_in_percent_as_text(tmp_path, monkeypatch):
    """Only its fraction is a number. As 1.05, the strike would be read next time as a price."""
    monkeypatch.chdir(tmp_path)
    write_snapshots(make_snapshot(Heston(0.2, 0.25, 1.5, 0.6, -0.7), spot=4, date="2027-01-04"), "today.csv")
    Path("blotter.csv").write_text("type,strike,strike2,expiry\nparticipating forward (put),105%,50%,1Y\n")
    rows = []
    for source, out in (("blotter.csv", "first.xlsx"), ("first.xlsx", "second.xlsx")):
        assert main(["price", source, "--snapshot", "today.csv", "--out", out]) == 0
        rows.append([*openpyxl.load_workbook(out).active.values][1])
    assert rows[1][4] == rows[0][4]
    assert rows[0][1:3] == ("105%", 0.5)
