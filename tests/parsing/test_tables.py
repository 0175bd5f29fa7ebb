"""The one table, its header finder, and declared settings."""

from typing import Annotated, Literal, TypedDict

import pandas as pd
import pytest

from heston_xl import InputError
from heston_xl.argument_names import FLAG_NAMES, using_names
from heston_xl.parsing import lenient, numbers
from heston_xl.parsing.formats.text import table_from_text
from heston_xl.parsing.frames import table_from_frame, tables_from
from heston_xl.parsing.settings import declared_settings, decode_settings
from heston_xl.parsing.tables import Table, table


def test_the_header_finder_keeps_the_titles_and_the_row_numbers():
    text = table_from_text("Dividends\n\nday,cash\n1,2\n3,4", "file", ",")
    (body,) = text.under_headers(lambda index: "cash" in text.rows[index])
    assert body == Table("file", [["1", "2"], ["3", "4"]], [4, 5], ["day", "cash"], [["Dividends"], []])
    assert not list(text.under_headers(lambda index: "cash" in text.rows[index], within=2))


def test_a_file_stands_for_a_range_and_keeps_its_line_numbers():
    found = table(table_from_text("\nday,cash\n1,2\n\n3", "file", ","), "dividends")
    assert found == Table("dividends", [["1", "2"], ["3", None]], [3, 5], ["day", "cash"])


def test_a_frame_with_and_without_its_index():
    frame = pd.DataFrame({"strike": [90.0, None]}, index=pd.Index(["a", "b"], name="id"))
    assert table_from_frame(frame, "trades") == Table("trades", [[90.0], [None]], [1, 2], ["strike"])
    assert tables_from(frame, "quotes") == [Table("quotes", [["a", 90.0], ["b", None]], [1, 2], ["id", "strike"])]


@pytest.mark.parametrize(("text", "value"), [("$5", 5.0), ("(1.5)", -1.5), ("1,234.5 USD", 1234.5)])
def test_only_the_lenient_reading_takes_a_dressed_number(text, value):
    assert lenient.amount(text, ".") == value
    with pytest.raises(InputError, match="must be a number"):
        numbers.number(text, "strike")


def test_choices_and_switches_need_no_decoder():
    class Keywords(TypedDict, total=False):
        side: Annotated[Literal["call", "put"], "Help."]
        filters: Annotated[bool, "Help."]

    known = declared_settings(Keywords)
    assert decode_settings([("Side", "PUT"), ("filters", "off")], known) == {"side": "put", "filters": False}
    with pytest.raises(InputError, match=r'^side is "both", but must be one of: call, put'):
        decode_settings([("side", "both")], known)
    with using_names(FLAG_NAMES), pytest.raises(InputError, match=r"^--set side is"):
        decode_settings([("side", "both")], known)


def test_any_other_setting_needs_one():
    class Keywords(TypedDict):
        paths: Annotated[int, "Help."]

    with pytest.raises(TypeError, match="paths needs a decoder"):
        declared_settings(Keywords)
