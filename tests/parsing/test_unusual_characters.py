"""East Asian keyboards' wide characters, and characters that only look like digits."""

import math

import pytest

import heston_xl as hx
from heston_xl.parsing import lenient, numbers

TODAY = "2027-01-04"
WIDE_PERCENT_SIGNS = ["\N{FULLWIDTH PERCENT SIGN}", "\N{SMALL PERCENT SIGN}"]


def wide(text):
    return "".join(chr(ord(character) + 0xFEE0) for character in text)


def one_year_put(curve_rows):
    rate = hx.read_curve(curve_rows)
    return hx.price(hx.Heston(0.2, 0.25, 1.5, 0.6, -0.7), 100, 1, 100, kind="put", rate=rate, date=TODAY)


def fit_to_percentages(sign):
    quotes = [
        {"expiry": years, "strike": f"{strike}{sign}", "iv": f"{20 + 0.2 * (100 - strike) / years**0.3:.2f}{sign}"}
        for years in (0.25, 0.5, 1)
        for strike in range(85, 115, 5)
    ]
    return hx.calibrate(quotes, spot=100, date=TODAY, rate=0.04).model


def test_wide_digits_are_a_number():
    assert numbers.number(wide("-10.25"), "strike") == -10.25


@pytest.mark.parametrize("text", ["100\N{SUPERSCRIPT TWO}", "4.25\N{SUPERSCRIPT ONE}", "4.25\N{CIRCLED DIGIT ONE}"])
def test_a_footnote_mark_is_not_another_digit(text):
    assert math.isnan(lenient.amount(text))


@pytest.mark.parametrize("sign", WIDE_PERCENT_SIGNS)
def test_a_wide_percentage_is_never_an_amount(sign):
    with pytest.raises(hx.InputError, match="strike"):
        numbers.amount(f"110{sign}", "strike")
    assert math.isnan(lenient.amount(f"110{sign}"))


@pytest.mark.parametrize("sign", WIDE_PERCENT_SIGNS)
def test_a_curve_in_wide_characters(sign):
    typed = [["Years", "Zero rate (%)"], [wide("0.5"), wide("4.2") + sign], [wide("2"), wide("3.9") + sign]]
    assert one_year_put(typed) == pytest.approx(one_year_put([["Years", "Zero rate"], [0.5, 0.042], [2, 0.039]]))


@pytest.mark.parametrize("sign", WIDE_PERCENT_SIGNS)
def test_a_chain_with_wide_percent_signs(sign):
    assert fit_to_percentages(sign) == fit_to_percentages("%")
