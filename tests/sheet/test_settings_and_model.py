import pytest

from heston_xl import Heston, InputError
from heston_xl.parsing.numbers import positive
from heston_xl.parsing.settings import Setting, boolean, one_of
from heston_xl.sheet.arguments.model_table import model_from, model_rows
from heston_xl.sheet.arguments.settings import settings_from

KNOWN = (Setting("method", "", one_of("grid", "mc")), Setting("max_size", "", positive), Setting("feller", "", boolean))
MODEL = Heston(0.2, 0.5, 1, 2, -0.5)


@pytest.mark.parametrize(
    "argument",
    [
        "method=mc; max_size=2e5; feller=yes",
        " Method = MC;Max Size=200000;feller=TRUE; ",
        [["Setting", "Value"], ["method", "mc"], [None, None], ["max_size", 2e5], ["feller", True]],
        [["method=mc"], ["max_size=200000; feller=1"]],
    ],
)
def test_settings(argument):
    assert settings_from(argument, KNOWN) == {"method": "mc", "max_size": 2e5, "feller": True}


@pytest.mark.parametrize("argument", [None, 0, "", [["method", None], ["feller", ""]], [["method", None]]])
def test_blank_settings_keep_their_defaults(argument):
    assert settings_from(argument, KNOWN) == {}


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("metod=mc", 'one of: method, max_size, feller. Did you mean "method"'),
        ("method=pde", 'method is "pde", but must be one of: grid, mc'),
        ("mc", "must be written key=value"),
        ("method=mc; method=grid", "twice"),
        ("feller=-1", "must be TRUE or FALSE"),
        ([["method", "mc", 1]], "two columns"),
    ],
)
def test_bad_settings(argument, message):
    with pytest.raises(InputError, match=message):
        settings_from(argument, KNOWN)


@pytest.mark.parametrize(
    "argument",
    [
        model_rows(MODEL),
        MODEL.values.tolist(),
        ["Heston", 0.2, 0.5, 1, 2, -0.5],
        [["v0", "theta", "kappa", "vol_of_vol", "rho", "model", "until"], [0.04, 0.25, 1, 2, -0.5, "heston", None]],
    ],
)
def test_model_tables(argument):
    assert model_from(argument) == MODEL


def test_an_unknown_model_is_refused():
    with pytest.raises(InputError, match='name is "sabr"'):
        model_from(["sabr", 0.2, 0.5, 1, 2, -0.5])
