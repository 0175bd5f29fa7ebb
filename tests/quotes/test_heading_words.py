"""Whatever a heading or a title says that could change a number is read, or gets a warning."""

import math

import numpy as np
import pytest

import heston_xl as hx
from heston_xl.market.partial import PartialMarket
from heston_xl.parsing.table_files import read_tables
from heston_xl.parsing.tables import Table
from heston_xl.quotes.reader import read_chain
from tests.chains import EXPIRIES, OPTIONS, POINTS, RATE, SPOT, STRIKES, TODAY, YIELD, as_csv, long_table

MARKET = (SPOT, TODAY, RATE, YIELD)
ONLY_SPOT = (SPOT, TODAY, None, None)
ONLY_DATE = (None, TODAY, None, None)


def read(rows, market=MARKET, **settings):
    """The quotes that are kept, and the warnings."""
    table = Table("quotes", [list(row) for row in rows], list(range(1, len(rows) + 1)))
    chain = read_chain([table], PartialMarket.checked(*market), settings)
    return chain.kept, " ".join(note.text for note in chain.notes if note.is_warning)


def vols(term=("expiry", lambda at: at.expiry), place=("strike", lambda at: at.strike), vol="iv", **extra):
    columns = dict([term, place, (vol, lambda at: at.vol), *extra.items()])
    return [list(columns), *([cell(at) if callable(cell) else cell for cell in columns.values()] for at in POINTS)]


def assert_quietly_right(rows, market=MARKET, **settings):
    quotes, warnings = read(rows, market, **settings)
    assert not warnings
    for found, name in ((quotes.years, "years"), (quotes.strikes, "strike"), (quotes.forwards, "forward")):
        assert found == pytest.approx([getattr(at, name) for at in POINTS])


@pytest.mark.parametrize(
    ("label", "per_year"),
    [
        ("T (weeks)", 365 / 7),
        ("Maturity [wks]", 365 / 7),
        ("Term (m)", 12),
        ("Time to expiry (hours)", 8760),
        ("Days to expiry (trading)", 252),
        ("DTE (business days)", 252),
        ("Tenor (working days)", 252),
        ("Days (calendar)", 365),
        ("Days (act/365)", 365),
        ("Time (days/365)", 1),
        ("T (years of 365 days)", 1),
        ("Time to expiry (T)", 1),
    ],
)
def test_time_is_counted_in_the_unit_of_its_heading(label, per_year):
    assert_quietly_right(vols(term=(label, lambda at: at.years * per_year)))


def test_a_setting_comes_before_the_unit_of_a_heading():
    assert_quietly_right(vols(term=("T (weeks)", lambda at: at.days)), expiry_unit="days")
    assert_quietly_right(vols(term=("Weeks left", lambda at: at.days / 7)), columns="Weeks left:expiry")


@pytest.mark.parametrize(
    ("label", "moneyness"),
    [
        ("Moneyness (S/K)", lambda at: SPOT / at.strike),
        ("Moneyness (spot over strike, %)", lambda at: 100 * SPOT / at.strike),
        ("S0/K", lambda at: SPOT / at.strike),
        ("Moneyness [F / K]", lambda at: at.forward / at.strike),
        ("Moneyness (K/F)", lambda at: at.strike / at.forward),
        ("Moneyness (K/S)", lambda at: at.strike / SPOT),
        ("Strike (K/F)", lambda at: at.strike / at.forward),
        ("Strike (% of forward)", lambda at: 100 * at.strike / at.forward),
        ("Strike (% of spot)", lambda at: 100 * at.strike / SPOT),
        ("ln(F/K)", lambda at: math.log(at.forward / at.strike)),
        ("Log moneyness (ln(S/K))", lambda at: math.log(SPOT / at.strike)),
        ("Log moneyness (spot)", lambda at: math.log(at.strike / SPOT)),
        ("Log moneyness", lambda at: math.log(at.strike / at.forward)),
    ],
)
def test_moneyness_has_the_direction_and_the_base_of_its_heading(label, moneyness):
    assert_quietly_right(vols(place=(label, moneyness)))


def matrix(labels, beside):
    rows = ([at for at in POINTS if at.expiry == expiry] for expiry in EXPIRIES)
    return [labels, *([*beside(row[0]), *(at.vol for at in row)] for row in rows)]


def test_the_corner_of_a_matrix_gives_the_unit_of_time_on_either_edge():
    rows = matrix(["Weeks \\ Strike", *STRIKES], lambda at: [at.days / 7])
    assert_quietly_right(rows)
    rows[0][0] = "Strike \\ Weeks"
    assert_quietly_right(list(zip(*rows, strict=True)))


def test_the_title_or_the_corner_of_a_matrix_may_invert_its_moneyness():
    inverted, plain = [SPOT / strike for strike in STRIKES], [strike / SPOT for strike in STRIKES]
    assert_quietly_right(matrix(["Expiry \\ S/K", *inverted], lambda at: [at.expiry]))
    assert_quietly_right([["Vols by moneyness S/K"], *matrix(["Expiry", *inverted], lambda at: [at.expiry])])
    assert_quietly_right([["F/X volatilities"], *matrix(["Expiry", *plain], lambda at: [at.expiry])])


@pytest.mark.parametrize("label", ["ImpFwd", "Fwd Px"])
def test_a_row_of_strikes_shows_that_moneyness_is_of_the_spot(label):
    header = ["Expiry", "Exp Date", label, *(f"{strike / SPOT:.1%}" for strike in STRIKES)]
    rows = matrix(header, lambda at: [f"{round(12 * at.years)}M", at.expiry, at.forward])
    rows.insert(1, [None, None, None, *STRIKES])
    assert_quietly_right(rows, ONLY_SPOT)
    assert_quietly_right(rows, ONLY_DATE)
    assert "puts 100% at 2500, but the spot, 2550" in read(rows, (2550, TODAY, None, None))[1]


@pytest.mark.parametrize(
    ("rows", "word"),
    [
        (vols(vol="IV (daily)"), "daily"),
        (vols(vol="Volatility (normal, bp)"), "normal"),
        (vols(term=("T (quarters)", lambda at: at.years)), "quarters"),
        (vols(place=("Strike (pence)", lambda at: at.strike)), "pence"),
        (vols(place=("Moneyness (std devs)", lambda at: at.strike / SPOT)), "std"),
        (vols(place=("Moneyness (spot vs strike)", lambda at: at.strike / SPOT)), "spot vs strike"),
        (vols(**{"Rate (simple)": RATE}), "simple"),
    ],
)
def test_a_remark_that_is_not_followed_gets_a_warning(rows, word):
    assert f'without regard to "{word}"' in read(rows, (SPOT, TODAY, None, YIELD))[1]


def test_a_harmless_remark_gets_none():
    for label in ("IV (annualised)", "IV (Bloomberg mid)", "Implied vol (log-normal)"):
        assert_quietly_right(vols(place=("Strike (CHF)", lambda at: at.strike), vol=label))
    assert_quietly_right(vols(vol="IV (daily)"), columns="IV (daily):vol")
    assert_quietly_right(vols(**{"Rate (simple)": RATE}))  # The rate that is given comes first.


def test_rates_in_basis_points():
    assert_quietly_right(vols(**{"rate (bp)": 400, "div yield (bps)": 150}), ONLY_SPOT)
    assert_quietly_right(vols(**{"rate": 0.04, "yield (basis points)": 150}), ONLY_SPOT)
    assert_quietly_right([["Rate (bp)", 400], ["Dividend yield: 150 bp"], *vols()], ONLY_SPOT)


def test_a_rate_and_a_yield_that_may_be_in_different_units():
    assert '"div yield" of 0.015 was read as 0.015%' in read(vols(rate=4, **{"div yield": 0.015}), ONLY_SPOT)[1]
    assert '"rate" of 0.04 was read as 0.04%' in read(vols(rate=0.04, q=1.5), ONLY_SPOT)[1]
    assert "may mean 0.1%" in read(vols(**{"rate (%)": 0.1}), ONLY_SPOT)[1]
    assert_quietly_right(vols(rate=4, q=1.5), ONLY_SPOT)
    assert not read(vols(rate=4, q=0.015), ONLY_SPOT, rate_unit="percent")[1]


@pytest.mark.parametrize("label", ["Fwd points", "Dividend", "borrow rate", "Repo", "Cost of carry", "PV divs"])
def test_carry_that_is_not_read_gets_a_warning(label):
    market = (SPOT, TODAY, RATE, None)
    assert f'no account of the column "{label}"' in read(vols(**{label: 1.5}), market)[1]
    assert f'no account of the title "{label} 1.5"' in read([["Rate", "4%"], [label, 1.5], *vols()], market)[1]
    in_matrix = matrix(["Expiry", label, *STRIKES], lambda at: [at.expiry, 1.5])
    assert f'no account of the column "{label}"' in read(in_matrix, market)[1]
    assert not read(vols(**{label: 1.5}), market, columns=f"{label}:ignore")[1]
    assert not read(vols(**{label: 0}), market)[1]
    assert_quietly_right(vols(forward=lambda at: at.forward, **{label: 1.5}), market)
    header, *rows = long_table()
    assert not read([[*header, label], *([*row, 1.5] for row in rows)], market)[1]


def test_what_only_sounds_like_carry_gets_no_warning():
    rows = [["Select Dividend ETF", SPOT], *vols(**{"Forward delta": 0.5, "Ex-dividend date": 46500, "Report": 1})]
    assert not read(rows, (SPOT, TODAY, RATE, None))[1]
    assert_quietly_right(vols(Dividend=9))  # The yield stands for it.


def priced(labels, cells):
    return [labels, *([at.expiry, at.strike, *cells(at, kind, price)] for at, kind, price in OPTIONS)]


def assert_gives_the_vols(rows, market=ONLY_DATE, warning=""):
    quotes, warnings = read(rows, market)
    assert warning in warnings if warning else not warnings
    right = {(at.days, at.strike): at.vol for at in POINTS}
    assert quotes.size >= 12
    keys = zip(np.round(365 * quotes.years), np.round(quotes.strikes), strict=True)
    assert quotes.vols == pytest.approx([right[key] for key in keys], abs=1e-5)


def test_futures_as_the_underlying_are_no_spot():
    labels = ["expiry", "strike", "type", "price", "underlying_price"]
    assert_gives_the_vols(priced(labels, lambda at, kind, price: [kind, price, at.forward]))


def test_a_close_that_is_the_underlying_is_no_quote():
    labels = ["expiry", "strike", "type", "bid", "ask", "Close"]
    assert_gives_the_vols(priced(labels, lambda _, kind, price: [kind, price - 0.5, price + 0.5, SPOT]))
    assert_quietly_right(vols(Close=SPOT))


def test_a_value_under_its_own_heading_is_no_label():
    titles = [["LAST", "LX", "Net Chng", "BID", "BX"], [SPOT, "Q", 0.5, SPOT - 1, "R"], []]
    assert_gives_the_vols([*titles, *long_table()])
    pairs = [["Underlying", "ABC", "Currency", "USD"], ["r", RATE, "q", YIELD]]
    assert_quietly_right([*pairs, *vols()], ONLY_SPOT)


def test_of_two_columns_of_types_the_one_with_calls_and_puts_is_read():
    labels = ["expiry", "strike", "type", "option_type", "price"]
    assert_gives_the_vols(priced(labels, lambda _, kind, price: ["option", kind, price]))


@pytest.mark.parametrize(("call", "put"), [(0, 1), (1, 0), ("2", "1"), (1, 2)])
def test_the_prices_tell_how_types_are_coded(call, put):
    codes = {"call": call, "put": put}
    assert_gives_the_vols(
        priced(["expiry", "strike", "Call/Put", "price"], lambda _, kind, price: [codes[kind], price])
    )


def test_a_heading_that_names_the_code_is_not_overruled():
    with pytest.raises(hx.InputError, match="calls grow dearer"):
        read(priced(["expiry", "strike", "is_call", "price"], lambda _, kind, price: [int(kind == "put"), price]))


@pytest.mark.parametrize(
    "labels",
    [
        ["lastTradeDateOrContractMonth", "strike", "right", "bid", "ask"],
        ["EXPIR_DATE", "STRIKE_PRC", "PUTCALLIND", "CF_BID", "CF_ASK"],
        ["Exp Dt", "Strk Prc", "Put Call Ind", "Bid Prc", "Ask Pr"],
    ],
)
def test_vendors_abbreviations(labels):
    assert_gives_the_vols(priced(labels, lambda _, kind, price: [kind, price - 0.5, price + 0.5]))


def test_strikes_in_hundredths():
    rows = [["expiry", "strike", "type", "Settle"], *([at.expiry, 100 * at.strike, *rest] for at, *rest in OPTIONS)]
    assert_gives_the_vols(rows, ONLY_SPOT, "read as hundredths")


@pytest.mark.parametrize(("other", "is_warned"), [(SPOT + 1, False), (SPOT + 50, True)])
def test_joined_files_of_different_spots(tmp_path, other, is_warned):
    header, *rows = long_table()
    for kind, spot in (("call", SPOT), ("put", other)):
        (tmp_path / f"{kind}.csv").write_text(as_csv([[*header, "spot"], *([*r, spot] for r in rows if r[1] == kind)]))
    notes = " ".join(hx.calibrate([tmp_path / "call.csv", tmp_path / "put.csv"], date=TODAY).notes)
    assert ("the spot is 2500 in" in notes and "but 2550 in" in notes) == is_warned
    assert "American" not in notes


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("gbk", ["到期日", "行权价", "隐含波动率"]),
        ("cp949", ["만기일", "행사가", "내재변동성"]),
        ("cp950", ["到期日", "履約價", "隱含波動率"]),
        ("cp932", ["満期日", "権利行使価格", "IV"]),
        ("cp1252", ["Échéance", "Ausübungspreis", "Volatilité"]),
    ],
)
def test_headings_in_a_code_page(tmp_path, encoding, labels):
    (path := tmp_path / "chain.csv").write_bytes(as_csv([labels, *vols()[1:]]).encode(encoding))
    chain = read_chain(read_tables(path), PartialMarket.checked(*MARKET), {})
    assert chain.kept.vols == pytest.approx([at.vol for at in POINTS])
