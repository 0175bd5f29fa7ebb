"""One chain in many layouts gives one set of quotes, or a message that names the cause."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import heston_xl as hx
from heston_xl.quotes.headers import heading
from heston_xl.sheet import hxQuotes
from tests.chains import (
    CURVES,
    EXPIRIES,
    MARKET,
    MODEL,
    OPTIONS,
    POINTS,
    RATE,
    SPOT,
    STRIKES,
    TODAY,
    YIELD,
    as_csv,
    long_table,
    point,
    records,
)


def two_sided(at):
    return [at.call - 0.5, at.call + 0.5, at.strike, at.put - 0.5, at.put + 0.5]


def of(expiry):
    return [at for at in POINTS if at.expiry == expiry]


def unix(day, hour=0):
    return datetime.datetime(day.year, day.month, day.day, hour, tzinfo=datetime.UTC).timestamp()


PAIRED = ["Bid", "Ask", "Strike", "Bid", "Ask"]
TITLED = {
    "title rows": [["ACME Index", 2500], ["Jan 15 2027 @ 16:15 ET", "Bid", 2499, "Ask", 2501], *long_table()],
    "a sentence": [
        ["ACME", "Last: 2,500.00", "Change: -3.5"],
        ["Date: January 15, 2027 at 4:15 PM EST"],
        *long_table(),
    ],
    "labels above": [["Quote date", "Spot"], [TODAY, SPOT], [], *long_table(), [], ["Source: an exchange, delayed"]],
    "away from A1": [[None, None, *row] for row in [[], ["Valuation date", TODAY], ["Spot", SPOT], *long_table()]],
    "columns": [
        ["date", "exdate", "cp_flag", "strike_price", "best_bid", "best_offer", "UnderlyingPrice"],
        *([20270115, f"{at.expiry:%Y%m%d}", kind[0].upper(), at.strike, p - 1, p + 1, SPOT] for at, kind, p in OPTIONS),
    ],
    "brackets": [
        ["[QUOTE_DATE]", " [EXPIRE_DATE]", " [DTE]", " [C_BID]", " [C_ASK]", " [STRIKE]", " [P_BID]", " [P_ASK]"],
        *([TODAY, at.expiry, at.days, *two_sided(at)] for at in POINTS),
    ],
    "unix times": [
        ["timestamp", "expiration", "right", "strike", "mark"],
        *([1000 * unix(TODAY), unix(at.expiry), kind.title(), at.strike, p] for at, kind, p in OPTIONS),
    ],
}
DATED = {
    "long": long_table(),
    "side by side": [["Expiration Date", *PAIRED], *([f"{at.expiry:%a %b %d %Y}", *two_sided(at)] for at in POINTS)],
    "puts on the left": [
        ["Expiry", *PAIRED],
        *([at.expiry, at.put - 1, at.put + 1, at.strike, at.call - 1, at.call + 1] for at in POINTS),
    ],
    "mirrored": [
        [None, "CALLS", None, "Strike", "PUTS", None],
        ["Exp", "ASK", "BID", None, "BID", "ASK"],
        *([f"{at.expiry:%d-%b-%Y}", at.call + 1, at.call - 1, at.strike, at.put - 1, at.put + 1] for at in POINTS),
    ],
    "named sides": [["T", "K", "Call", "Put"], *([at.years, at.strike, at.call, at.put] for at in POINTS)],
    "camel case": [
        ["daysToExpiration", "callBid", "callAsk", "strikePrice", "putBid", "putAsk"],
        *([at.days, *two_sided(at)] for at in POINTS),
    ],
    "merged expiries": [
        ["Expiry", *PAIRED],
        *([at.expiry if at.strike == STRIKES[0] else None, *two_sided(at)] for at in POINTS),
    ],
    "expiry subtitles": [
        PAIRED,
        *(row for day in EXPIRIES for row in ([f"{day:%B %d, %Y}"], *map(two_sided, of(day)))),
    ],
    "a block per expiry": [
        row for day in EXPIRIES for row in ([f"Expiry: {day}"], PAIRED, *map(two_sided, of(day)), [])
    ],
    "calls above puts": [
        row
        for side in ("call", "put")
        for row in (
            [f"{side.title()}s"],
            ["Expiry", "Strike", "Last Price"],
            *([at.expiry, at.strike, f"${getattr(at, side)}"] for at in POINTS),
        )
    ],
    "symbols": [
        ["Contract Name", "Mid"],
        *([f"ACME{at.expiry:%y%m%d}{kind[0].upper()}{at.strike * 1000:08.0f}", p] for at, kind, p in OPTIONS),
    ],
    "months": [
        ["Contract Month", "Type", "Strike", "Settle"],
        *([f"{at.expiry:%b %y}", kind, at.strike, p] for at, kind, p in OPTIONS),
    ],
    "german": [
        ["Verfall", "Typ", "Basispreis", "Geld", "Brief"],
        *(
            [
                f"{at.expiry:%d. %b %Y}".replace("Mar", "März"),
                kind,
                "2." + f"{at.strike:.2f}"[1:].replace(".", ","),
                *(f"{p + h:.10f}".replace(".", ",") for h in (-1, 1)),
            ]
            for at, kind, p in OPTIONS
        ),
    ],
    "no quotes after hours": [
        ["expiry", "type", "strike", "bid", "ask", "lastPrice"],
        *([at.expiry, kind, at.strike, 0, 0, p] for at, kind, p in OPTIONS),
    ],
    "coin": [
        ["instrument_name", "mark_price"],
        *(
            [f"ETH-{at.expiry:%d%b%y}-{at.strike:.0f}-{kind[0]}".upper(), p * np.exp(RATE * at.years) / at.forward]
            for at, kind, p in OPTIONS
        ),
    ],
    "strikes in thousandths": [
        ["exdate", "cp_flag", "strike_price", "best_bid", "best_offer"],
        *([d, c, 1000 * k, b, a] for d, c, k, b, a in long_table()[1:]),
    ],
    "totals": [*long_table(), ["Total", None, 75000, 5000, 5030]],
    "short dates under subtitles": [
        ["Exp. Date", *PAIRED],
        *(
            row
            for day in EXPIRIES
            for row in ([f"{day:%B %d, %Y}"], *([f"{day:%b %d}", *two_sided(at)] for at in of(day)))
        ),
    ],
    "subtitles with remarks": [
        row
        for day in EXPIRIES
        for row in (
            [f"{day:%d %b %y}  ({of(day)[0].days})  100 (Weeklys)".upper()],
            ["Exp", *PAIRED],
            *([f"{day:%d %b %y}", *two_sided(at)] for at in of(day)),
        )
    ],
    "a block of columns for each side": [
        ["Calls", *[None] * 3, "Puts"],
        ["Ticker", "Strike", "Bid", "Ask"] * 2,
        *(
            [
                cell
                for side, p in (("C", at.call), ("P", at.put))
                for cell in (f"ACME {at.expiry:%m/%d/%y} {side}{at.strike:.0f}", at.strike, p - 1, p + 1)
            ]
            for at in POINTS
        ),
    ],
    "futures among the options": [
        ["INSTRUMENT", "SYMBOL", "EXPIRY_DT", "STRIKE_PR", "OPTION_TYP", "CLOSE", "SETTLE_PR"],
        ["FUTIDX", "ACME", "19-Mar-2027", 0, "XX", 2511, 2511],
        *(
            ["OPTIDX", "ACME", f"{at.expiry:%d-%b-%Y}", at.strike, f"{kind[0]}E".upper(), 1, p]
            for at, kind, p in OPTIONS
        ),
    ],
    "nested names": [
        [
            "details.contract_type",
            "details.expiration_date",
            "details.strike_price",
            "last_quote.bid",
            "last_quote.ask",
        ],
        *([c, d, k, b, a] for d, c, k, b, a in long_table()[1:]),
    ],
    "one-letter sides": [
        ["expirDate", "strike", "cBidPx", "cAskPx", "pBidPx", "pAskPx"],
        *([at.expiry, at.strike, at.call - 1, at.call + 1, at.put - 1, at.put + 1] for at in POINTS),
    ],
    "a second header for the puts": [
        row
        for side in ("call", "put")
        for row in (
            ["Expiry", "Strike", f"{side} price"],
            *([at.expiry, at.strike, getattr(at, side)] for at in POINTS),
            [],
        )
    ],
    "csv lines in one column": [[line] for line in as_csv(long_table(), ";").splitlines()],
}
WITH_MARKET = {
    "unmarked calls": [["Days", "Strike", "Price"], *([at.days, at.strike, at.call] for at in POINTS)],
    "unmarked puts": [["Maturity", "Strike", "Premium"], *([f"{at.days}D", at.strike, at.put] for at in POINTS)],
    "no header": [[at.expiry, at.strike, at.vol] for at in POINTS],
    "vols bid and ask": [
        ["Expiry", "Strike", "IV Bid (%)", "IV Ask (%)"],
        *([at.expiry, at.strike, 100 * at.vol - 1, 100 * at.vol + 1] for at in POINTS),
    ],
    "moneyness": [["Expiry", "Moneyness", "Vol"], *([at.expiry, at.strike / SPOT, at.vol] for at in POINTS)],
    "log moneyness": [
        ["Expiry", "log_moneyness", "sigma"],
        *([at.expiry, np.log(at.strike / at.forward), at.vol] for at in POINTS),
    ],
    "matrix": [["Vols"], [None, *STRIKES], *([day, *(at.vol for at in of(day))] for day in EXPIRIES)],
    "matrix of years": [
        ["T \\ K", *STRIKES],
        *([of(day)[0].years, *(100 * at.vol for at in of(day))] for day in EXPIRIES),
    ],
    "matrix by percent": [
        ["Tenor", "88%", "94%", "ATM", "106%", "112%"],
        *([f"{of(day)[0].days}d", *(f"{100 * at.vol}%" for at in of(day))] for day in EXPIRIES),
    ],
    "matrix by ratio": [
        ["Expiry", *(k / SPOT for k in STRIKES)],
        *([day, *(at.vol for at in of(day))] for day in EXPIRIES),
    ],
    "matrix with units": [
        ["Expiry", *STRIKES],
        ["date", *["%"] * 5],
        *([day, *(100 * at.vol for at in of(day))] for day in EXPIRIES),
    ],
    "matrix with expiries on the right": [
        [*STRIKES, "Expiry"],
        *([*(at.vol for at in of(day)), day] for day in EXPIRIES),
    ],
    "matrix of named strikes": [
        ["Days", *(f"K={k:.0f}" for k in STRIKES)],
        *([of(day)[0].days, *(at.vol for at in of(day))] for day in EXPIRIES),
    ],
    "matrix with a row of strikes": [
        ["Expiry", "88%", "94%", "100%", "106%", "112%"],
        [None, *STRIKES],
        *([day, *(at.vol for at in of(day))] for day in EXPIRIES),
    ],
    "turned matrix": [["Strike", *EXPIRIES], *([k, *(point(day, k).vol for day in EXPIRIES)] for k in STRIKES)],
    "turned matrix of days": [
        [None, *(of(day)[0].days for day in EXPIRIES)],
        *([k, *(point(day, k).vol for day in EXPIRIES)] for k in STRIKES),
    ],
}


def assert_is_the_chain(rows):
    found = sorted((row["years"], row["strike"], row["implied_vol"], row["forward"]) for row in records(rows))
    np.testing.assert_allclose(found, [(at.years, at.strike, at.vol, at.forward) for at in POINTS], rtol=1e-8)


@pytest.mark.parametrize("name", TITLED)
def test_a_table_that_holds_its_own_date(name):
    assert_is_the_chain(hxQuotes(TITLED[name]))
    assert name in ("brackets", "unix times") or "The spot, 2500," in str(hxQuotes(TITLED[name]))


@pytest.mark.parametrize("name", DATED)
def test_parity_gives_the_rest(name):
    assert_is_the_chain(hxQuotes(DATED[name], None, TODAY))


@pytest.mark.parametrize("name", WITH_MARKET)
def test_a_table_that_needs_the_market(name):
    assert_is_the_chain(hxQuotes(WITH_MARKET[name], SPOT, TODAY, *CURVES))


@pytest.mark.parametrize("name", [name for name in (*TITLED, *DATED, *WITH_MARKET) if "csv" not in name])
def test_each_layout_as_a_file(name, tmp_path):
    (path := tmp_path / "chain.txt").write_text(as_csv((TITLED | DATED | WITH_MARKET)[name], "\t"), "utf-16")
    assert hx.calibrate(path, **MARKET).model.values == pytest.approx(MODEL.values, rel=1e-6)


def test_the_clean_table_reads_back():
    clean = hxQuotes(long_table(), None, TODAY)
    assert_is_the_chain(hxQuotes(clean))
    assert [row[:10] for row in hxQuotes(clean, SPOT, TODAY)] == [row[:10] for row in clean]


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me: quotes follow"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None, *row])
    book.save(path)
    return path


@pytest.mark.parametrize(
    "sheets",
    [
        {f"ACME {day:%d%b%y}": [PAIRED, *map(two_sided, of(day))] for day in EXPIRIES},
        {
            f"{side}s": [["Expiry", "Strike", "Mid"], *([at.expiry, at.strike, getattr(at, side)] for at in POINTS)]
            for side in ("call", "put")
        },
        {
            name: [["Expiry", *STRIKES], *([day, *(at.vol + h for at in of(day))] for day in EXPIRIES)]
            for name, h in (("Bid", -0.01), ("Ask", 0.01))
        },
    ],
)
def test_sheets_that_complete_each_other(sheets, tmp_path):
    fit = hx.calibrate(workbook(tmp_path / "chain.xlsx", sheets), **MARKET)
    assert (fit.quotes, fit.model.values) == (15, pytest.approx(MODEL.values, rel=1e-6))


def test_choosing_a_sheet(tmp_path):
    path = workbook(tmp_path / "chain.xlsx", {"Old": long_table()[:21], "New": long_table()})
    assert any('other sheets hold quotes too: "New"' in note for note in hx.calibrate(path, date=TODAY).notes)
    assert hx.calibrate(path, date=TODAY, sheet="new").quotes == 15
    with pytest.raises(hx.InputError, match="must be one of: Sheet, Old, New"):
        hx.calibrate(path, date=TODAY, sheet="Newer")


def test_an_expiry_in_the_files_name(tmp_path):
    (path := tmp_path / "chain-19-Mar-2027.csv").write_text(as_csv([PAIRED, *map(two_sided, of(EXPIRIES[0]))]))
    assert hx.calibrate(path, date=TODAY).table()["years"].tolist() == [63 / 365] * 5


def test_a_sheet_that_cannot_be_read_is_named(tmp_path):
    path = workbook(tmp_path / "chain.xlsx", {"Good": long_table(), "Bad": [["Basis", "Kurs"], [1, 2]]})
    assert any(
        "Warning: a sheet was left out" in note and "Bad" in note for note in hx.calibrate(path, date=TODAY).notes
    )


def test_a_pivot_table():
    frame = pd.DataFrame(map(vars, POINTS)).pivot(index="days", columns="strike", values="vol")
    assert hx.calibrate(frame, **MARKET).model.values == pytest.approx(MODEL.values, rel=1e-6)


def test_rates_in_the_table():
    rows = [["Years", "Strike", "IV", "Spot", "Risk-free rate", "Div Yield"]]
    for unit in (1, 100):
        assert_is_the_chain(
            hxQuotes(rows + [[at.years, at.strike, at.vol, SPOT, unit * RATE, unit * YIELD] for at in POINTS])
        )


VOLS = [["expiry", "strike", "iv"], *([at.years, at.strike, at.vol] for at in POINTS)]


@pytest.mark.parametrize(
    ("rows", "spot", "message", "setting"),
    [
        ([[*VOLS[0], "impVol"], *([*row, 0.3] for row in VOLS[1:])], SPOT, '"iv" and "impVol"', "columns=iv:vol"),
        ([["expiry", "Basis", "iv"], *VOLS[1:]], SPOT, "no column headed strike", "columns=Basis:strike"),
        ([VOLS[0], [14, 100, 0.2], [30, 100, 0.2]], 100, "days or years", "expiry_unit=days"),
        ([VOLS[0], ["03/04/2027", 100, 0.2]], 100, "2027-04-03 or 2027-03-04", "date_order=day first"),
        ([VOLS[0], [1, "2,500", 25]], SPOT, "decimal mark or a thousands separator", "decimal_mark=point"),
        ([["Tenor", 90, 100, 110], ["1Y", 22, 20, 19]], 104, "strikes or moneyness", "axis=strike"),
        ([[*VOLS[0], "rate"], [1, 100, 0.2, 0.5]], 100, "50.0% or 0.5%", "rate_unit=percent"),
        (
            [["T", "K", "Price"], *([at.years, at.strike, min(at.call, at.put)] for at in POINTS)],
            SPOT,
            "which rows are calls",
            "type=otm",
        ),
        ([row[1:] for row in VOLS[:6]], SPOT, "no column headed expiry", "expiry=3M"),
        (
            [["Strike", *EXPIRIES], *([k, *(point(day, k).call for day in EXPIRIES)] for k in (*STRIKES, 3000))],
            SPOT,
            "volatilities or prices",
            "use=prices",
        ),
    ],
)
def test_two_readings_are_named_with_the_setting_that_decides(rows, spot, message, setting):
    with pytest.raises(hx.InputError, match=f"{message}.*{setting.partition('=')[0]}"):
        hxQuotes(rows, spot, TODAY)
    assert len(hxQuotes(rows, spot, TODAY, None, None, setting)) > 1


def test_a_table_of_many_dates():
    days = [TODAY - datetime.timedelta(1), TODAY]
    rows = [["quote_date", *long_table()[0]], *([day, *row] for day in days for row in long_table()[1:])]
    with pytest.raises(hx.InputError, match="2 surfaces, from 2027-01-14 to 2027-01-15"):
        hxQuotes(rows)
    assert_is_the_chain(hxQuotes(rows, None, TODAY))


@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [
        ("expiry", ["Exp. Date", "EXPIRY_DT", "expirationDate", "Échéance", "Time to maturity", "Fälligkeit"]),
        ("years", ["Maturity (years)", "T_years", "Time to expiry in years"]),
        ("strike", ["Strike Price ($)", "STRIKE_PR", "Exercise price", "Prix d'exercice", "Strike (USD)"]),
        ("vol", ["Implied Vol.", "IV %", "impl_volatility", "Mid IV", "mark_iv", "Call IV", "IVM"]),
        ("bid", ["PX_BID", "Best Bid", "c_Bid", "CE Bid Price", "Bid.1", "CALLBID"]),
        ("type", ["Put/Call", "C/P", "Option Type", "OPTION_TYP", "call_put"]),
        (None, ["Bid Size", "Ask Qty", "Chg", "Gamma", "Net", "Bid Exch"]),
    ],
)
def test_spellings(meaning, spellings):
    assert [getattr(heading(text), "meaning", None) for text in spellings] == [meaning] * len(spellings)
