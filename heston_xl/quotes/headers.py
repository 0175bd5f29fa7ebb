"""What a column's heading means, however it is spelt."""

import functools
import itertools
import re
import unicodedata
from typing import NamedTuple

from heston_xl.errors import show
from heston_xl.quotes.ratios import has_ratio, is_only_ratio, stated_ratio

# Spellings without spaces or punctuation. Where a table has two of one meaning, the earlier line is taken.
_SPELLINGS = {
    "expiry": (
        "expirydate expirationdate expdate exdate expiredate expirdate maturitydate expirydt xprydt "
        "expirationtimestamp verfallsdatum verfalltag dateecheance fechavencimiento lasttradedateorcontractmonth",
        "expiry expiration exp expires expire expiries maturity maturities mat verfall falligkeit echeance vencimiento "
        "vencimento scadenza",
        "tenor term t ttm tte tau time timetomaturity timetoexpiry timetoexpiration laufzeit period contractmonth",
    ),
    "days": (
        "days dte dtm daystoexpiry daystoexpiration daystomaturity daystoexp daysleft expirydays maturitydays tdays "
        "termdays tenordays ttmdays timetomaturitydays timetoexpirydays calendardays tage",
    ),
    "months": ("months maturitymonths tenormonths expirymonths termmonths",),
    "years": (
        "years yrs yte yearfraction yearfrac tyears ttmyears maturityyears expiryyears termyears tenoryears "
        "yearstoexpiry yearstomaturity timetomaturityyears timetoexpiryyears timeyears",
        "yearfractions texp",
    ),
    "strike": (
        "strike strikes strikeprice strikepr strikepx strk strkpric exerciseprice basispreis ausubungspreis "
        "prixdexercice precioejercicio preciodeejercicio",
        "k x exercise ejercicio",
    ),
    "moneyness": ("moneyness ks ks0 spotmoneyness relativestrike strikespot strikeofspot strikepct",),
    "forward_moneyness": ("kf forwardmoneyness fwdmoneyness strikeforward",),
    "log_moneyness": ("logmoneyness logstrike lnkf logkf",),
    "delta": ("delta deltas", "pillar quotetype point"),
    "type": (
        "type optiontype opttype optiontyp optntp cp cpflag pc putcall callput callorput putorcall right kind iscall "
        "putcallflag putcallindicator putcallind contracttype typ tipo",
        "side flag class cptype",
    ),
    "symbol": (
        "contractsymbol optionsymbol contractname contract instrumentname instrument instid osi occsymbol code",
        "symbol ticker name description security",
    ),
    "ticker": ("underlyingsymbol underlyingticker actsymbol",),
    "bid": ("bid bidprice bidpx pxbid bestbid bestbidprice bideod bid1545 closebid geld geldkurs compra achat denaro",),
    "ask": (
        "ask askprice askpx pxask bestask bestaskprice askeod ask1545 closeask offer offerprice bestoffer brief "
        "briefkurs venta vente lettera",
    ),
    "price": (
        "mid midprice midpoint pxmid midquote",
        "mark markprice markpx",
        "settle settlement settleprice settlementprice settlepr sttlmpric dailysettlementprice settlprice",
        "price premium marketprice value px preis prix precio prezzo",
        "last lastprice lastsale ltp pxlast lasttradeprice lasttradedprice latest close closeprice closingprice",
    ),
    "vol": (
        "impliedvol impliedvolatility impliedvols iv ivol impvol implvol implvolatility impvolatility midiv ivmid "
        "midvol volmid midimpliedvol ivm markiv markvol marketvol marketiv blackvol bsvol volatility sigma "
        "implizitevolatilitat volatilitat volatiliteimplicite volatilite volatilidadimplicita volatilidad",
        "vol vols vola",
    ),
    "bid_vol": ("bidiv ivbid bidvol volbid ivb bidimpliedvol bidimpliedvolatility impliedvolbid bidvolatility",),
    "ask_vol": ("askiv ivask askvol volask iva askimpliedvol askimpliedvolatility impliedvolask askvolatility",),
    "spot": (
        "spot spotprice spotrate spotref s s0 stkpx stockprice shareprice indexprice indexlevel estimateddeliveryprice "
        "kassakurs",
        "spotpx spotlevel stock stockpx",
    ),
    "underlying": (
        "underlyingprice underlyinglast underlyingclose underlyingvalue underlyingmid undprice undrlygpric "
        "activeunderlyingprice underlyinglastprice",
        "underlying",
        "underlyingspot underlyingspotprice underlyinglevel underlyingpx undlprice undlpx underlierprice ulprice "
        "undpx underlyingassetprice",
    ),
    "forward": (
        "forward forwardprice fwd fwdprice f implfwd impliedforward impliedfwd forwardrate outright future futures "
        "futureprice futuresprice",
        "forwards ifwd fwds atmforward",
    ),
    "discount": ("discount discountfactor df", "discountfactors discfactor discfactors"),
    "rate": (
        "rate zerorate r rf riskfree riskfreerate interestrate interest rd domesticrate domrate discountrate zins",
    ),
    "yield": (
        "yield dividendyield divyield q implyld impliedyield dividendrate foreignrate forrate",
    ),
    "date": (
        "quotedate valuedate valuationdate asof asofdate actdate datadate pricingdate snapshotdate businessdate",
        "date tradedate traddt datum fecha",
        "timestamp creationtimestamp quotetime quotedatetime quotereadtime quoteunixtime datetime snapshottime",
    ),
    "traded": ("lasttradedate lasttradetime lasttrade lasttraded lasttradedatetime", "tradetime lasttime"),
    "style": ("exercisestyle optionstyle exercisetype style",),
    "volume": ("volume volm totalvolume tradevolume", "volumeusd"),
    "open_interest": ("openinterest openint oi",),
    "weight": ("weight weights w",),
}  # fmt: skip
# The exchanges of China, Japan and Korea. These rank after all of the above.
_EAST_ASIAN_SPELLINGS = {
    "expiry": "到期日 到期日期 行权日 満期日 만기일",
    "strike": "行权价 行权价格 执行价 执行价格 履約價 権利行使価格 행사가 행사가격",
    "type": "期权类型 買賣權 권리유형 rghttpnm",
    "bid": "买价 买入价 买一价 買價 매수호가",
    "ask": "卖价 卖出价 卖一价 賣價 매도호가",
    "price": "结算价 結算價 清算値 정산가 最新价 收盘价 收盤價 終値 종가 현재가 tddclsprc",
    "vol": "隐含波动率 隱含波動率 내재변동성 impvolt",
    "date": "日期 交易日期 기준일자 basdd",
    "volume": "成交量 거래량",
    "open_interest": "持仓量 미결제약정",
}
MEANINGS = tuple(_SPELLINGS)
_LATE = 10  # The rank of a spelling that counts only where the table has no plainer one
_RANKED = {
    spelling: (meaning, rank)
    for meaning, lines in _SPELLINGS.items()
    for rank, line in enumerate(lines)
    for spelling in line.split()
} | {
    unicodedata.normalize("NFKD", spelling): (meaning, rank)
    for meaning, line in _EAST_ASIAN_SPELLINGS.items()
    for rank, spelling in enumerate(line.split(), _LATE)
}
_SIDE_WORDS = {1: "call calls c ce 认购 看涨 買權 콜", -1: "put puts p pe 认沽 看跌 賣權 풋"}
SIDES = {unicodedata.normalize("NFKD", word): side for side, line in _SIDE_WORDS.items() for word in line.split()}
_SIGNS = SIDES | {"kauf": 1, "verkauf": -1, "true": 1, "false": -1, "1": 1, "0": -1, "2": -1, "ca": 1, "pa": -1}
_PERCENT = re.compile(r"%|(?<![a-z])(?:pct|percent)(?![a-z])", re.IGNORECASE)
_LONGEST_HEADING = 200  # characters
_FILLERS = {"option", "options", "opt", "usd", "eur", "gbp", "inr", "jpy", "btc", "eth", "pct", "percent", "in", "utc"}
_ABBREVIATIONS = {
    "prc": "price", "pr": "price", "px": "price", "pric": "price", "strk": "strike", "imp": "implied",
    "impl": "implied", "volt": "vol", "fwd": "forward", "fut": "future", "div": "dividend", "dvd": "dividend",
    "yld": "yield", "ind": "indicator", "expir": "expiry", "dt": "date", "und": "underlying", "undl": "underlying",
}  # fmt: skip
_VENDOR_PREFIX = "cf"  # Refinitiv's, as in CF_BID


class Heading(NamedTuple):
    meaning: str
    rank: int
    side: int = 0  # +1 for calls only, -1 for puts only


def words(text: str) -> list[str]:
    """In lower case and without accents; "impliedVol" is two."""
    return [*_words(text[:_LONGEST_HEADING])]


@functools.lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def label_of(cell: object) -> str:
    """As much of a heading as is read, and quoted in messages."""
    return str(cell).strip()[:_LONGEST_HEADING]


def heading(text: str) -> Heading | None:
    return _heading(label_of(text))


@functools.lru_cache(maxsize=4096)
def _heading(text: str) -> Heading | None:
    found = _spelt(text) or _reordered(text)
    if (found is None and is_only_ratio(text)) or (found and found.meaning == "strike" and has_ratio(text)):
        return Heading("log_moneyness" if stated_ratio(text).is_log else "moneyness", _LATE)
    if found and is_in_percent(text):
        if found.meaning == "strike":
            return found._replace(meaning="moneyness", rank=_LATE)
        if found.meaning in ("spot", "underlying", "forward"):  # a change or a share, and no level
            return None
        if found.meaning in ("bid", "ask", "price"):
            return found._replace(rank=4 * _LATE + found.rank)
    return found


def is_in_percent(label: str) -> bool:
    return _PERCENT.search(label) is not None


def _reordered(text: str) -> Heading | None:
    """As in "Price of Underlying" or STRIKE_PRC. Single letters keep their order, since S/K is not K/S."""
    parts = [part for part in words(text) if part not in _FILLERS and part not in ("of", "the")]
    if 2 <= len(parts) <= 3 and min(map(len, parts)) > 1:
        in_full = [_ABBREVIATIONS.get(part, part) for part in parts[parts[0] == _VENDOR_PREFIX :]]
        for lateness, spelling in ((2, parts), (3, in_full)):
            for order in itertools.permutations(spelling):
                if found := _RANKED.get("".join(order)):
                    return Heading(found[0], lateness * _LATE + found[1])
    return None


def _spelt(text: str) -> Heading | None:
    text = re.sub(r"(?<=[A-Za-z])\.\d$", "", text)  # pandas numbers a repeated name.
    # As it is; without a remark in brackets; and without the path of a nested name, as in details.strike_price.
    for parts in map(words, (text, re.sub(r"[(\[].*?[)\]]", " ", text), re.sub(r"^[a-z_]{3,}\.(?=[a-z])", "", text))):
        bare = [part for part in parts if part not in _FILLERS]
        for spelling in ("".join(parts), "".join(bare)):
            if spelling in _RANKED:
                return Heading(*_RANKED[spelling])
        sides = [SIDES[part] for part in bare if part in SIDES]
        rest = "".join(part for part in bare if part not in SIDES)
        if not sides and (joined := re.fullmatch(r"(call|put)s?(.+)", rest)):
            sides, rest = [SIDES[joined[1]]], joined[2]
        if len(sides) == 1 and rest in _RANKED:
            return Heading(*_RANKED[rest], sides[0])
        if len(sides) == 1 and not rest:  # "Calls" heads either prices or symbols; its cells tell which.
            return Heading("price", len(_SPELLINGS["price"]), sides[0])
    return None


def side_named(text: str) -> int:
    """+1 or -1 if the text speaks of calls alone or of puts alone; else 0."""
    sides = {SIDES[word] for word in words(text) if word in SIDES and (len(word) > 2 or not word.isascii())}
    return sides.pop() if len(sides) == 1 else 0


@functools.lru_cache(maxsize=256, typed=True)
def sign_of(cell: object) -> int:
    """+1 or -1 for a cell of the column of types; 0 if it names neither a call nor a put."""
    if cell in (-1, "-1"):
        return -1
    found = {_SIGNS[word] for word in words(show(cell)) if word in _SIGNS}
    return found.pop() if len(found) == 1 else 0
