"""How a text file is decoded, and where its lines are split."""

import pytest

from heston_xl.parsing.formats.text import decoded, table_from_text


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("ex date,cash\n15 Mar 2027,12.5\n2 Jun 2027,13", ["2 Jun 2027", "13"]),
        ("2027-03-15 12,5\n2027-06-02 13,5", ["2027-06-02", "13,5"]),
        ("1Y 100 0,2\n2Y 100 0,3", ["2Y", "100", "0,3"]),
        ("1;0,2\n2;0,3", ["2", "0,3"]),
    ],
)
def test_the_separator_is_found(text, cells):
    assert table_from_text(text, "file").rows[-1] == cells


def test_a_declared_separator_holds_and_is_no_row_of_cells():
    table = table_from_text("sep=|\r\na;b;c|d", "file")
    assert (table.numbers, table.rows) == ([1, 2], [[], ["a;b;c", "d"]])


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("gbk", "日期,买价,卖价"),
        ("gbk", "合约名称|涨跌幅"),
        ("cp949", "종목명,등락률"),
        ("cp950", "日期,收盤價"),
        ("cp932", "日付,終値,コール"),
        ("cp1252", "Größe;Fälligkeit;Kurs (€)"),
        ("cp1252", "Opções,Preço de exercício,Variação"),
        ("cp1252", "“Close”,Today’s £,°C,ÉCHÉANCE"),
    ],
)
def test_the_code_page_is_found(encoding, text):
    assert decoded(f"{text}\n1,2\n".encode(encoding)) == f"{text}\n1,2\n"
