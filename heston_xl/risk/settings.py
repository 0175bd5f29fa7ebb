"""The settings of the desk's functions: those of a valuation, and those that say how a blotter is read."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self, cast

from heston_xl.analytics.strikes import DELTA_SETTINGS, DeltaKeywords
from heston_xl.argument_names import names
from heston_xl.engines.settings import LONGEST_SECONDS, PricingSettings
from heston_xl.errors import InputError
from heston_xl.parsing import numbers
from heston_xl.parsing.settings import Setting, decode_settings, one_of
from heston_xl.pricing.settings import PRICING_SETTINGS, PricingKeywords
from heston_xl.pricing.value import usable_settings
from heston_xl.risk.snapshot import underlying_name

_COLUMNS = Setting("columns", "what headings mean, such as Lots:quantity, Premium:ignore", lambda cell, _: str(cell))
_DOUBTFUL = Setting("doubtful", "refuse (the default) or keep a trade with a doubtful term", one_of("refuse", "keep"))
_CURRENCIES = Setting(
    "currencies", "refuse (the default) or add a total of quantos and other trades", one_of("refuse", "add")
)

BLOTTER_SETTINGS = (_COLUMNS, _DOUBTFUL, _CURRENCIES, *DELTA_SETTINGS, *PRICING_SETTINGS)
_SOLVE = Setting(
    "solve",
    "the column, such as coupon, or slv's mixing, whose value the statistic solved finds",
    lambda cell, _: str(cell).strip(),
)
_PRICE = Setting("price", "what one unit is to be worth, for solve", numbers.amount)
VALUE_SETTINGS = (*BLOTTER_SETTINGS, _SOLVE, _PRICE)
BUCKET_SETTINGS = (
    Setting("by", "underlying, for rows of each underlying's own", one_of("underlying")),
    *BLOTTER_SETTINGS,
)
_STICKY = Setting("sticky", "what a move of the spot keeps: parameters or strike", one_of("parameters", "strike"))
_BY_TRADE = Setting("by", "trade or underlying, for a column of each", one_of("trade", "underlying"))
MORNING_SETTINGS = (_STICKY, *BLOTTER_SETTINGS)
SCENARIO_SETTINGS = (_BY_TRADE, *MORNING_SETTINGS)
UNDERLYING = Setting("underlying", "the name by which trades pick the snapshot", lambda cell, _: underlying_name(cell))

KEEP_HINT = "To price it as it stands, set doubtful=keep."


class BlotterKeywords(PricingKeywords, DeltaKeywords, total=False):
    columns: Annotated[str, _COLUMNS.help]
    doubtful: Annotated[Literal["refuse", "keep"], _DOUBTFUL.help]
    currencies: Annotated[Literal["refuse", "add"], _CURRENCIES.help]


class ValueKeywords(BlotterKeywords, total=False):
    solve: Annotated[str, _SOLVE.help]
    price: Annotated[float, _PRICE.help]


@dataclass(frozen=True)
class DeskSettings:
    """`given` are the names of the pricing settings that the user gave."""

    pricing: PricingSettings = PricingSettings(max_seconds=LONGEST_SECONDS)  # noqa: RUF009 - it is immutable
    given: Collection[str] = ()
    columns: str = ""
    keeps_doubtful: bool = False
    deltas: DeltaKeywords = field(default_factory=DeltaKeywords)
    by: str | None = None
    is_sticky_strike: bool = False
    solve: str = ""
    price: float = 0.0
    adds_currencies: bool = False

    @classmethod
    def of(cls, decoded: Mapping[str, Any]) -> Self:
        def among(settings: Iterable[Setting]) -> dict[str, Any]:
            return {each.name: decoded[each.name] for each in settings if each.name in decoded}

        if ("solve" in decoded) != ("price" in decoded):
            solve, price = names().setting("solve"), names().setting("price")
            raise InputError(f"{solve} and {price} must be given together, as in solve=coupon; price=100.")
        pricing = among(PRICING_SETTINGS)
        return cls(
            usable_settings({"max_seconds": LONGEST_SECONDS, **pricing}),
            tuple(pricing),
            decoded.get("columns", ""),
            decoded.get("doubtful") == "keep",
            cast(DeltaKeywords, among(DELTA_SETTINGS)),
            decoded.get("by"),
            decoded.get("sticky") == "strike",
            decoded.get("solve", ""),
            decoded.get("price", 0.0),
            decoded.get("currencies") == "add",
        )

    @classmethod
    def decoded(cls, pairs: Iterable[tuple[object, object]], known: tuple[Setting, ...] = BLOTTER_SETTINGS) -> Self:
        return cls.of(decode_settings(pairs, known))
