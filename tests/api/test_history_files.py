"""Price histories with rows for closed days, in other formats, and with more in them than is used."""

import numpy as np
import pandas as pd
import pytest

import heston_xl as hx
from heston_xl.analytics.history import even_returns
from heston_xl.readers.history import history_table, read_prices
from heston_xl.sheet import error_log, hxEstimate
from tests.support import REFERENCE

FILE = REFERENCE / "files" / "history_saturday_repeats.csv"
DAYS = pd.date_range("2024-01-01", periods=420)


def series_of(history, **settings):
    notes = []
    return even_returns(read_prices(history_table(history), notes), notes, **settings), " ".join(map(str, notes))


def prices(scales):
    """`scales` are the sizes of the moves from Monday to Sunday."""
    moves = 0.01 * np.random.default_rng(1).standard_normal(DAYS.size) * np.resize(scales, DAYS.size)
    return pd.Series(100 * np.exp(np.cumsum(moves)), DAYS, name="Close")


def test_saturday_repeats_friday_and_sunday_moves_a_little():
    found = hx.estimate(FILE).parameters
    assert (found["kappa"], found["vol_of_vol"]) == pytest.approx((5.9736, 0.2489), abs=1e-4)


@pytest.mark.parametrize(
    ("scales", "closed"),
    [
        ([1, 1, 1, 1, 1, 0.1, 0.1], [5, 6]),
        ([1, 1, 1, 1, 1, 0, 0.3], [5, 6]),
        ([1, 1, 1, 1, 0, 0, 1], [4, 5]),
        ([1, 1, 1, 1, 1, 0.5, 0.6], []),
    ],
)
def test_days_on_which_the_market_is_closed(scales, closed):
    history = prices(scales)
    assert series_of(history)[0].prices.values.tolist() == history[~DAYS.day_of_week.isin(closed)].tolist()


def test_other_formats_and_a_range(tmp_path):
    frame = prices([1]).rename_axis("Date").to_frame()
    frame.to_parquet(tmp_path / "a")
    frame.to_json(tmp_path / "b", date_format="iso")
    (tmp_path / "c").write_text(frame.head().to_html() + frame.reset_index().to_html(index=False))
    for name in "abc":
        assert series_of(tmp_path / name)[0].prices.values == pytest.approx(frame["Close"], abs=1e-6)
    assert hx.estimate(FILE, range="A1:B701").returns == 499


def test_what_is_not_used_is_named():
    frame = prices([1]).to_frame().assign(Volume=7)
    notes = series_of(frame, order="newest first", outliers="skip", periods_per_year=12)[1]
    for text in (
        'Not read: column 3 ("Volume")',
        "setting order",
        "setting outliers",
        "Warning: periods_per_year is 12",
    ):
        assert text in notes


def test_percent_is_no_price():
    with pytest.raises(hx.InputError, match="without a percent sign"):
        series_of(prices([1]).map("{:.2f}%".format))


def test_warnings_reach_the_log_of_errors():
    error_log.mark()
    hxEstimate([[price] for price in prices([1])], "volatility")
    assert any("Warning: there are no dates" in failure.message for failure in error_log.since_mark())


def read(**columns):
    """The prices, and the warnings."""
    notes = []
    history = read_prices(history_table(pd.DataFrame({"Date": DAYS} | columns)), notes)
    return history.values, " ".join(note.text for note in notes if note.is_warning)


CLOSES = prices([1]).to_numpy()


@pytest.mark.parametrize(
    ("heading", "values", "warning"),
    [
        ("ln(Close)", np.log(CLOSES), ""),
        ("ln(SPX)", np.log(CLOSES), ""),
        ("close_ln", np.log(CLOSES), ""),
        ("log10 price", np.log10(CLOSES), ""),
        ("Log price", np.log(CLOSES), "natural logarithms"),
        ("Log price", CLOSES, "too large for logarithms"),
        ("VOD LN Equity", CLOSES, ""),
    ],
)
def test_logarithms_are_turned_into_prices(heading, values, warning):
    found, warnings = read(**{heading: values})
    assert found == pytest.approx(CLOSES)
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize("others", [["Prev Close", "Last Price"], ["PREVCLOSE", "Open Price"], ["ln(Close)"]])
def test_the_close_comes_before_its_look_alikes(others):
    found, warnings = read(**dict.fromkeys(others, CLOSES[::-1] / 10), **{"Close Price": CLOSES})
    assert (list(found), warnings) == (list(CLOSES), "")


def test_two_assets_are_not_joined_in_silence():
    for heading, names in (("Ticker", ["A", "B"]), ("PERMNO", [10107, 14593]), ("Which", ["ABC", "XYZ"])):
        assert "names 2 assets" in read(**{heading: np.repeat(names, DAYS.size // 2)}, Close=CLOSES)[1]
    assert not read(Ticker="A", Month=DAYS.strftime("%b").str.upper(), Stock=CLOSES[::-1], Close=CLOSES)[1]
    with pytest.raises(hx.InputError, match=r'prices of one asset, but .* "A", "B"'):
        read(Date=DAYS[:210].repeat(2), Ticker=["A", "B"] * 210, Close=CLOSES)
