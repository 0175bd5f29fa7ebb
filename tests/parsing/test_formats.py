"""Every format of file gives the same table, and a damaged or outsize one gives a message."""

import datetime
import decimal
import io
import json
import random
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from heston_xl import InputError
from heston_xl.parsing.table_files import only_table, read_tables, tables_in
from tests.support import REFERENCE, loaded_by

HEADER, ROWS = ["type", "strike", "bid"], [["call", 95, 7.5], ["put", 105, None]]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
FRAME = pd.DataFrame(RECORDS)
FILES = REFERENCE / "files"


def rows_in(data):
    return only_table(tables_in(data.encode() if isinstance(data, str) else data, "file")).rows


def parquet(table):
    pq.write_table(table, buffer := io.BytesIO())
    return buffer.getvalue()


def ods(rows):
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<table:table {names} table:name="a">{rows}</table:table>')
    return buffer.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        *(FRAME.to_json(orient=orient) for orient in ("records", "columns", "index", "split")),
        FRAME.to_json(orient="records", lines=True),
        json.dumps(FRAME.to_dict("list"), indent=2),
        json.dumps([HEADER, *ROWS]),
        f"// saved today\n```json\n{json.dumps(RECORDS)}\n```\n",
        json.dumps({"status": "ok", "result": {"count": 2, "rows": RECORDS}}),
        json.dumps({"map": {"95.0": RECORDS[:1], "105.0": RECORDS[1:]}}),
    ],
)
def test_json(text):
    assert rows_in(text) == rows_in(text.encode("utf-16")) == [HEADER, *ROWS]


def test_nested_json_keeps_what_stands_beside_its_tables():
    days = [{"expiry": day, "calls": [{"k": 1, "quote": {"bid": 2}}], "puts": [{"k": 3}]} for day in ("1M", "2M")]
    calls, puts = tables_in(json.dumps({"spot": 100, "options": days}).encode(), "file")
    assert (calls.sheet, puts.sheet, calls.titles) == ("options calls", "options puts", [["spot", 100]])
    assert calls.rows == [["expiry", "k", "quote.bid"], ["1M", 1, 2], ["2M", 1, 2]]


def test_the_keys_of_json_rows_are_kept_unless_they_count_them():
    assert rows_in('{"2027-01-04": {"close": 1}, "2027-01-05": {"close": 2}}')[1] == ["2027-01-04", 1]


def test_a_csv_file_may_begin_with_a_bracket():
    assert rows_in("[DATE], [STRIKE], [BID]\n1,2,3\n") == [["[DATE]", "[STRIKE]", "[BID]"], ["1", "2", "3"]]


def test_spaces_inside_cells_are_no_separator():
    assert rows_in("As of today at noon\n" + "80, ABC US C80, 1.5\n" * 9)[1] == ["80", "ABC US C80", "1.5"]
    assert rows_in("a b c\n" + "1,5 2,5 3,5\n" * 9)[1] == ["1,5", "2,5", "3,5"]


def test_html_with_spans_markup_and_a_table_for_layout():
    page = """<!DOCTYPE html><h1>ABC</h1><script>"<table>"</script><table><tr><td><h2>Calls</h2><table>
    <thead><tr><th rowspan=2>Strike<th colspan=2>Price<tr><th>Best<br>bid<th>Ask</thead>
    <tr><td><a href=x>1,250.5</a><td>&nbsp;<td> 2 <!-- old --></table></table>"""
    [table] = tables_in(page.encode(), "file")
    assert table.rows == [["Strike", "Price", None], ["Strike", "Best bid", "Ask"], ["1,250.5", None, "2"]]
    assert (table.sheet, table.titles) == ("Calls", [["ABC"], ["Calls"]])


def test_a_footnote_in_html_is_no_digit():
    page = "<table><tr><td>95<sup><a href=x>1</a></sup><td>16<sup>th</sup></table>"
    assert tables_in(page.encode(), "file")[0].rows == [["95^1", "16th"]]


def test_parquet():
    assert rows_in(FRAME.set_axis([7, 3]).to_parquet()) == [HEADER, *ROWS]
    moment = datetime.datetime(2027, 3, 15, 16)
    columns = {
        "at": pa.array([moment], pa.timestamp("ns")),
        "single": pa.array([0.1], pa.float32()),
        "exact": [decimal.Decimal("1.25")],
        "quote": [{"bid": 2.0}],
    }
    assert rows_in(parquet(pa.table(columns))) == [["at", "single", "exact", "quote.bid"], [moment, 0.1, 1.25, 2.0]]


@pytest.mark.parametrize("name", ["cells.ods", "cells.xls"])
def test_a_workbook_keeps_its_places_dates_and_errors_but_no_hidden_sheet(name):
    table = only_table(read_tables(FILES / name))
    assert (table.sheet, table.numbers) == ("Quotes", [3, 4, 5])
    assert table.rows == [
        [None, "expiry", "strike", "vol", "live"],
        [None, datetime.datetime(2027, 4, 16), 100, 0.2, True],
        [None, datetime.datetime(2027, 6, 18, 16), 105, "#DIV/0!", "#N/A"],
    ]


def whole_files():
    return {
        "JSON": json.dumps(RECORDS).encode(),
        "middle of a table": FRAME.to_html().encode(),
        "Parquet": FRAME.to_parquet(),
        ".ods": (FILES / "cells.ods").read_bytes(),
        ".xls": (FILES / "cells.xls").read_bytes(),
    }


@pytest.mark.parametrize("kind", whole_files())
def test_a_damaged_file_gives_a_table_or_a_message(kind):
    data, draws = whole_files()[kind], random.Random(1)
    with pytest.raises(InputError, match=kind):
        tables_in(data[: 2 * len(data) // 3], "file")
    for _ in range(60):
        damaged = bytearray(data)
        damaged[draws.randrange(len(data))] = draws.randrange(256)
        try:
            found = tables_in(bytes(damaged), "file")[0].name
        except InputError as error:
            found = str(error)
        assert found.startswith("file")


ONE = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="{}"/>'
ROW = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ods(ROW.format(10**9, ONE.format(1))), "2,000,000 rows"),
        (lambda: ods(ROW.format(1, ONE.format(10**9))), "10,000 columns"),
        (lambda: ods(ROW.format(10**6, ONE.format(9000))), "20,000,000 cells"),
        (lambda: parquet(pa.table({"a": pa.nulls(2_000_001, pa.int8())})), "2,000,000 rows"),
        (lambda: "<table><tr>" + "<td colspan=1000>" * 11 + "</table>", "10,000 columns"),
        (lambda: json.dumps([{f"k{n}": 1} for n in range(5000)]), "20,000,000 cells"),
        (lambda: "[" * 100_000, "not a JSON file"),
        (lambda: "[]", "no table"),
        (lambda: "<html><p>Please log in</p></html>", "no table"),
    ],
)
def test_refused(make, message):
    with pytest.raises(InputError, match=message):
        rows_in(make())


def test_a_text_file_waits_for_no_library():
    modules = loaded_by("from heston_xl.parsing.table_files import tables_in; tables_in(b'a,b', 'file')")
    assert not {"lxml", "openpyxl", "pyarrow", "xlrd"} & set(modules)
