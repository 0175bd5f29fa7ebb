"""The worksheet functions through xlwings' own `CallUDF`, with values as COM delivers them."""

import dataclasses
import datetime

import numpy as np
import pytest

from heston_xl.hosts.excel import values
from heston_xl.serial_dates import to_serial
from heston_xl.sheet import CATALOGUE
from tests.hosts.excel.com_stand_in import MISSING, NA, SPILL, UdfServer
from tests.support import FINCAD


@pytest.fixture(scope="module")
def server():
    with UdfServer() as running:
        yield running


def com(value):
    """A value as `.Value2` gives it: floats, and a range as a tuple of row tuples."""
    if isinstance(value, list):
        rows = value if isinstance(value[0], list) else [value]
        return tuple(tuple(map(com, row)) for row in rows)
    return to_serial(datetime.date.fromisoformat(value)) if isinstance(value, str) else float(value)


def call(server, name, **named):
    arguments = (com(named[a.name]) if a.name in named else MISSING for a in CATALOGUE[name].arguments)
    return server.call(name, *arguments)


@pytest.mark.parametrize("function", ["aaOption_Heston_eu_p", "aaOption_Heston_payoff_eu_p"])
@pytest.mark.parametrize("name", ["call", "butterfly"])
def test_statistics(server, function, name):
    case = FINCAD["common"] | FINCAD[name] | {"stat": list(range(1, 12))}
    np.testing.assert_allclose(call(server, function, **case, method=1), case["fincad"], rtol=0, atol=5e-9)
    np.testing.assert_allclose(call(server, function, **case), case["exact"], rtol=0, atol=1e-10)


def test_volatilities(server):
    rows = FINCAD["surface"]["rows"]
    case = FINCAD["common"] | {"price_u": 65, "TK_tbl": [row[:2] for row in rows]}
    assert [round(row[2], 5) for row in call(server, "aaOption_Heston_iv", **case, method=1)] == [r[2] for r in rows]
    assert [row[2] for row in call(server, "aaOption_Heston_iv", **case)] == pytest.approx(
        [r[3] for r in rows], abs=1e-10
    )


@pytest.mark.parametrize(
    ("min_method", "method", "error"), [(1, 2, 0.147365), (2, 2, 0.147365), (3, 2, 0.147365), (1, 1, 0.148125)]
)
def test_calibration(server, min_method, method, error):
    row = call(
        server, "aaCalibrateOptions_Heston", **FINCAD["calibration"] | {"min_method": min_method, "method": method}
    )
    assert row[2:4] == pytest.approx([0, error], abs=5e-7)


SEVEN = (
    50.0,
    "call",
    50.0,
    datetime.datetime(2007, 7, 1, tzinfo=datetime.UTC),
    39083.0,
    com([0.5, 0.75, 1, 1, -0.5]),
    0.075,
)


def test_trailing_arguments_may_be_left_out(server):
    assert server.call("aaOption_Heston_eu_p", *SEVEN, 0.025) == pytest.approx(7.821305866032, abs=1e-10)


@pytest.mark.parametrize("error_cell", [NA, SPILL, ((39500.0, NA),)])
def test_an_error_cell_is_neither_a_blank_nor_a_number(server, error_cell):
    answer = server.call("aaOption_Heston_eu_p", *SEVEN, error_cell)
    assert answer.startswith("#HX!2015 df_crv_hld")
    assert "an input cell holds an error" in answer


def test_a_bad_row_is_marked_alone(server):
    good, bad = server.call("aaOption_Heston_iv", 50.0, ((0.5, 50.0), (0.5, -1.0)), *SEVEN[4:])
    assert 0.5 < good[2] < 0.6
    assert bad[2] == "#HX!2015 TK_tbl row 2: the strike is -1, but must be above 0."


def test_a_fault_of_ours_is_an_error_too():
    broken = dataclasses.replace(CATALOGUE["aaOption_Heston_iv"], call=lambda: 1 / 0)
    assert values.call(broken, ())[0][0].startswith("#HX!2015 aaOption_Heston_iv failed through a fault")


@pytest.mark.parametrize("function", CATALOGUE.values(), ids=CATALOGUE)
def test_registration_follows_the_declaration(server, function):
    registered = server.registration(function.name)
    assert (registered["name"], registered["category"]) == (function.name, "Heston")
    found = [(argument["name"], argument["doc"], "optional" in argument) for argument in registered["args"]]
    assert found == [(argument.name, argument.help, argument.omissible) for argument in function.arguments]
    assert max(map(len, [function.summary, *(argument.help for argument in function.arguments)])) <= 255
