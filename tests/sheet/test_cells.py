"""Cells in, cells out: what changes nothing, and what is refused."""

import datetime
import math
import random
from decimal import Decimal

import numpy as np
import pytest

from heston_xl import InputError
from heston_xl.sheet import CATALOGUE, CellError, aaOption_Heston_eu_p, aaOption_Heston_iv
from heston_xl.sheet.cells import ErrorKind

CALL = {
    "price_u": 50.0, "payoff_type": 6, "strike_tbl": [50.0, 60.0], "d_exp": 39264.0, "d_v": 39083.0,
    "param_tbl": [0.5, 0.75, 1, 1, -0.5], "df_crv_std": 0.075,
}  # fmt: skip
NA = CellError(ErrorKind.NA, "upstream")


def price(**changes):
    return aaOption_Heston_eu_p(**CALL | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"price_u": [[" 50 "]]},
        {"price_u": Decimal("50.00")},
        {"price_u": np.int64(50)},
        {"payoff_type": " CALL  Spread "},
        {"payoff_type": "6"},
        {"strike_tbl": ((50,), (None,), ("60",), ("",))},
        {"strike_tbl": [[None] * 4, ["K1", "K2", "K3", "K4"], [50, 60, None, ""], []]},
        {"strike_tbl": np.array([50, 60])},
        {"strike_tbl": [["Strikes"], [50], [60]]},
        {"d_exp": datetime.date(2007, 7, 1)},
        {"d_exp": datetime.datetime(2007, 7, 1, tzinfo=datetime.UTC)},
        {"d_exp": np.datetime64("2007-07-01")},
        {"d_exp": "1-Jul-07"},
        {"d_exp": "July 1, 2007"},
        {"d_exp": "2007/7/1 00:00"},
        {"d_exp": 20070701},
        {"d_exp": "6M"},
        {"d_exp": "25w 6d"},
        {"d_exp": 181 / 365},
        {"d_v": "01/01/2007"},
        {"param_tbl": [["50%"], ["0,75"], [1], [1], ["\u221250 %"]]},
        {"param_tbl": [["sqrt(v0)", "√θ", "speed", "vol of vol", "correlation"], [0.5, 0.75, 1, 1, -0.5]]},
        {"param_tbl": [["v0", "kappa", "theta", "sigma", "rho"], [0.25, 1, 0.5625, 1, -0.5]]},
        {"param_tbl": [["vol0", 0.5], ["vol_long", 0.75], ["kappa", 1], ["vol_of_vol", 1], ["rho", -0.5]]},
        {"df_crv_std": "7.5%"},
        {"df_crv_std": [["rate", "basis", "accrual"], [0.075, "annual", "ACT/365 (fixed)"]]},
        {"df_crv_hld": 0, "intrp": 0.0, "method": 0, "method_param": 0, "stat": 0},
        {"df_crv_hld": "", "intrp": [[None]], "method": "Exact", "method_param": "nonsense", "stat": "Value"},
        {"stat": [["stat"], [1]]},
    ],
    ids=str,
)
def test_spellings_that_change_nothing(changes):
    assert price(**changes) == price()


def test_the_result_has_the_shape_of_stat():
    [[value, delta, gamma, theta]] = price(stat=[1, 2, 3, 4])
    assert price(stat=[[2], [None], ["gamma"]]) == [[delta], [gamma]]
    assert price(stat=[[4, 3], [1, 1]]) == [[theta, gamma], [value, value]]
    assert type(value) is float


def test_a_time_of_day_counts():
    assert price(d_exp="2007-01-01 6:00 pm", d_v=39083.5) == price(d_exp=0.25 / 365)
    assert price(price_u=53, d_exp=39083.25, d_v=39083.5) == [[3.0]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"price_u": None}, "price_u is blank, but must be a number"),
        ({"price_u": 0}, "price_u is 0, but must be above 0"),
        ({"price_u": True}, "price_u is TRUE"),
        ({"price_u": math.nan}, "price_u is nan"),
        ({"price_u": 10**400}, "price_u is too large"),
        ({"price_u": "1,250"}, "could be 1250 or 1.25"),
        ({"price_u": [50, 51]}, "price_u has 1 × 2 cells, but must be one cell"),
        ({"payoff_type": 29}, "payoff_type is 29, but must be one of: 1 portfolio, 2 call"),
        ({"payoff_type": "stradle"}, 'Did you mean "straddle"'),
        ({"payoff_type": [["call"], ["put"]]}, "must be one cell"),
        ({"strike_tbl": 50}, 'strike_tbl has 1 × 1 cells, but must be .*K1, K2 for "call spread"'),
        ({"strike_tbl": [60, 50]}, "strike_tbl: K2 is 50, but must be above K1, 60"),
        ({"strike_tbl": [None, 50]}, "strike_tbl: K1 is blank"),
        ({"payoff_type": 27, "strike_tbl": [50, 50]}, "must differ"),
        ({"payoff_type": 18, "strike_tbl": [50, 60, 1.5, 2]}, "n1 is 1.5, but must be a whole number"),
        ({"payoff_type": 21, "strike_tbl": [50, 40]}, "Did you mean 40%"),
        ({"payoff_type": 1, "strike_tbl": [["n", "type", "K"], [1, 1, 50], [1, 3, 50]]}, "row 3: the option type is 3"),
        ({"d_exp": 39082}, "d_exp is 2006-12-31, but must not be before the value date, 2007-01-01"),
        ({"d_exp": 0}, "A blank cell can arrive as 0"),
        ({"d_exp": 365}, "for days, write 365D"),
        ({"d_exp": "01/07/2007"}, "could be 2007-07-01 or 2007-01-07"),
        ({"d_exp": "2007-02-30"}, "must be a date"),
        ({"d_exp": "999Y"}, "less than 200 years"),
        ({"d_v": 0}, "d_v is 0, but must be a date"),
        ({"param_tbl": [0.5, 0.75, 1, 1, -50]}, r"param_tbl: correlation \(rho\) is -50, .* Did you mean -50%\?"),
        ({"param_tbl": [0.5, 0.75, 1, 1]}, "param_tbl has 1 × 4 cells, but must be five"),
        ({"param_tbl": [0.5, NA, 1, 1, 0]}, "long-run volatility .* is #N/A"),
        ({"param_tbl": [["a", "kappa", "c", "d", "e"], [0.5, 1, 1, 1, 0]]}, 'column 2 is headed "kappa"'),
        ({"param_tbl": [1e200, 1, 1, 1, 0]}, "must be at most"),
        ({"df_crv_hld": NA}, "df_crv_hld: the rate is #N/A"),
        ({"df_crv_hld": [["#N/A", "#N/A"], [40000, 0.9]]}, "df_crv_hld row 1"),
        ({"method": 3}, "method is 3, but must be one of: 1 FFT, 2 exact"),
        ({"method": False}, "method is FALSE"),
        ({"method": 1, "method_param": [0.03, 40]}, "exponent is 40, but must be a whole number from 2 to 20"),
        ({"method": 1, "method_param": [0, 14]}, "step is 0"),
        ({"method": 1, "method_param": [10, 10], "strike_tbl": [50, 500]}, "off the FFT's grid"),
        ({"stat": 12}, "stat is 12"),
        ({"stat": [["detla"], ["gamma"]]}, 'stat row 1: .* Did you mean "delta"'),
        ({"stat": [[1]] * 100_002}, "must have at most 100,000"),
    ],
    ids=lambda value: str(value)[:60],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        price(**changes)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[50, 0]], "at least two rows"),
        ([[60, 0], [50, 1]], "row 2: the underlying is 50, but must not be below"),
        ([[-1, 0], [50, 1]], "row 1: the underlying is -1"),
        ([[40, 0], [50, 0], [50, 1], [50, 2], [60, 2]], "row 4: .* third time"),
        ([[40, 0], [50, 0], [50, 1]], "row 3: .* Add a row"),
    ],
)
def test_bad_payoff_tables(points, message):
    function = CATALOGUE["aaOption_Heston_payoff_eu_p"]
    with pytest.raises(InputError, match=message):
        function.call(**{**function.example, "payoff_tbl": points})


def test_a_greek_that_does_not_exist_is_an_error_in_its_own_cell():
    [[value, gamma]] = price(param_tbl=[0, 0, 1, 1, 0], df_crv_std=0, stat=[1, 3])
    assert value == 0
    assert gamma.kind is ErrorKind.NUM


def test_one_bad_row_of_a_surface_leaves_the_others():
    table = [["Maturity", "Strike"], [0.5, 50], ["2006-01-01", 50], [], [0.5, "=abc"], [NA, 50], [0.5, 500], ["6M", 55]]
    rows = aaOption_Heston_iv(50, table, 39083, [0.2, 0.2, 1, 0.5, -1], 0, stat="ignored")
    assert [row[:2] for row in rows] == [
        [0.5, 50],
        ["2006-01-01", 50],
        [0.5, "=abc"],
        [NA, 50],
        [0.5, 500],
        [39264, 55],
    ]
    assert [type(row[2]) for row in rows] == [float, *[CellError] * 4, float]
    assert rows[2][2].message == 'TK_tbl row 5: the strike is "=abc", but must be a number.'
    assert rows[4][2].kind is ErrorKind.NUM


def test_a_bad_row_gives_back_no_more_text_than_a_cell_holds():
    rows = aaOption_Heston_iv(50, [["x" * 32_767, "y" * 32_768]], 39083, [0.2, 0.2, 1, 0.5, -1], 0)
    assert rows[0][0] == "x" * 32_767
    assert len(rows[0][1]) < 100


def test_the_fft_gives_no_volatility_from_its_noise():
    fft, exact = (aaOption_Heston_iv(50, [0.02, 100], 39083, [0.2, 0.2, 1, 0.5, 0], 0, method=m)[0][2] for m in (1, 2))
    assert "use method 2" in fft.message
    assert 0.2 < exact < 0.6


def test_swapped_columns_are_noticed():
    swapped = aaOption_Heston_iv(50, [["Strike", "Maturity"], [50, 1]], 39083, CALL["param_tbl"], 0)
    assert swapped == aaOption_Heston_iv(50, [1, 50], 39083, CALL["param_tbl"], 0)


JUNK = [
    None, "", "x", "#N/A", "1e999", "3M", "1,5", "=1", True, NA, math.inf, math.nan, -1, 0, 1, 2, 3, 0.5, 1e-300, 1e-40,
    1e40, 1e300, 199.9, 39500, 2958465, datetime.date.max, datetime.date.min, datetime.time(1), [], [[]], [[[1]]],
    {}, 1j,
]  # fmt: skip


def spoilt(argument, chance):
    if isinstance(argument, list) and argument and chance.random() < 0.8:
        place = chance.randrange(len(argument))
        return [*argument[:place], spoilt(argument[place], chance), *argument[place + 1 :]]
    return chance.choice(JUNK) if chance.random() < 0.8 else chance.choices(JUNK, k=chance.randint(1, 5))


@pytest.mark.parametrize("name", [name for name in CATALOGUE if name.startswith("aa")])
def test_junk_gives_an_input_error_or_a_clean_table(name):
    function, chance, answered = CATALOGUE[name], random.Random(0), 0
    for _ in range(400):
        argument = chance.choice(function.arguments).name
        arguments = {**function.example, argument: spoilt(function.example.get(argument), chance)}
        try:
            rows = function.call(**arguments)
        except InputError:
            continue
        answered += 1
        assert len({len(row) for row in rows}) == 1
        assert all(math.isfinite(cell) for row in rows for cell in row if isinstance(cell, float)), arguments
    assert 0 < answered < 400
