"""A named method is not taken on trust: each of its numbers is checked against the default method's."""

import dataclasses
import math
from collections.abc import Collection

from heston_xl.argument_names import names
from heston_xl.engines.base import Valuation
from heston_xl.engines.classic.base import Declined
from heston_xl.engines.classic.registry import METHODS
from heston_xl.engines.registry import OWN_METHODS, engine_for
from heston_xl.engines.scenario import Scenario
from heston_xl.engines.settings import AUTO, PricingSettings
from heston_xl.engines.statistics import GREEKS, error_of
from heston_xl.errors import InputError
from heston_xl.pricing.dispatch import caught, value_claims
from heston_xl.pricing.settings import NamedMethodKeywords

NEGLIGIBLE = 1e-9  # This is a share of the claim's scale.
_WORST_VALUE, _WORST_GREEK = 0.03, 0.1  # These are shares of the default method's number.
_SIZES = ("paths", "steps", "spot_points", "variance_points")


def require_used(method: str, given: Collection[str]) -> None:
    """A setting that did nothing would leave the user believing that it had been tried."""
    for name in (name for name in (*NamedMethodKeywords.__annotations__, *_SIZES) if name in given):
        if method in OWN_METHODS or name not in METHODS[method].family.settings:
            taker = next(other.name for other in METHODS.values() if name in other.family.settings)
            raise InputError(
                f"{names().setting(name)} is given, but method={method} has no use for it. "
                f"Leave it out, or choose a method such as {taker}."
            )


def default_settings(settings: PricingSettings) -> PricingSettings:
    """Those of the default method, which is not held to the sizes that were meant for a named one."""
    return dataclasses.replace(settings, method=AUTO, paths=None, steps=None, spot_points=None, variance_points=None)


def checked(
    found: Valuation | InputError, scenario: Scenario, statistics: Collection[str], settings: PricingSettings
) -> Valuation | InputError:
    """Its `error` becomes the distance from the default, plus the default's own error. So does each Greek's.

    A number that is far from the default's is withheld, unless `error` is among the statistics to show that.
    """
    (claim, model, market), lead = scenario, f"method={settings.method}"
    if isinstance(found, InputError):
        return InputError(f"{lead} {found}.") if isinstance(found, Declined) else found
    greeks, scale = GREEKS.keys() & statistics, claim.scale(market.spot)
    usual = dataclasses.replace(default_settings(settings), tolerance=None)
    shown = {greek for greek in greeks if error_of(greek) in statistics}
    asked = {*greeks, *map(error_of, shown)}
    outcome = caught(lambda: value_claims({claim: engine_for(scenario, AUTO)}, model, market, asked, usual)[claim])
    known = outcome.numbers if isinstance(outcome, Valuation) else {}
    default = {name: known.get(name, math.nan) for name in ("value", "error", *asked)}

    def objection(name: str, largest_share: float, negligible: float) -> str | None:
        own, theirs = found.numbers.get(name, math.nan), default[name]
        if not math.isfinite(own):
            return f"{lead} has no number for it"
        if "error" in statistics or name in shown or abs(own - theirs) <= largest_share * abs(theirs) + negligible:
            return None
        other = f"gives {theirs:.8g}" if math.isfinite(theirs) else "has no number to check it by"
        return f"{lead} gives {own:.8g}, but the default {other}. To see it all the same, add error to {names().stat}"

    if not settings.tolerance and (words := objection("value", _WORST_VALUE, default["error"] + NEGLIGIBLE * scale)):
        return InputError(f"{words}. The method's weak spot: {METHODS[settings.method].fails}.")
    reasons = {"exercise_level": f"{lead} does not give it. Use method=pde."}
    for name in greeks:
        # A millionth of the scale, for each move of 10% in the spot or the strike, is negligible in any Greek.
        price_moves = sum(each in ("spot", "strike") for each in GREEKS[name].inputs)
        if words := objection(name, _WORST_GREEK, 1e-6 * scale / (0.1 * market.spot) ** price_moves):
            reasons[name] = f"{words}."
    numbers = {name: number for name, number in found.numbers.items() if name not in reasons}
    numbers["error"] = abs(found.value - default["value"]) + default["error"]
    for name in shown & numbers.keys():
        numbers[error_of(name)] = abs(numbers[name] - default[name]) + default[error_of(name)]
    return Valuation(numbers, reasons, allowed_error=settings.tolerance * scale if settings.tolerance else math.inf)
