"""A claim with all that its value depends on, and the shifts of those inputs."""

from collections.abc import Mapping
from typing import NamedTuple

from heston_xl.errors import refusal
from heston_xl.market.market import Market
from heston_xl.models.base import Model
from heston_xl.products.claim import Claim


class Shift(NamedTuple):
    """Amounts that are added to the inputs. The rates are annually compounded zero rates, to every date.

    `years` pass with the spot, the variance and the zero rate to each date standing still. `parameters` are the
    model's, by name. They move in every row of its table, or only in the row `factor`.
    """

    spot: float = 0.0
    years: float = 0.0
    rate: float = 0.0
    dividend_yield: float = 0.0
    strike: float = 0.0
    parameters: Mapping[str, float] = {}
    factor: int | None = None


class Scenario(NamedTuple):
    claim: Claim
    model: Model
    market: Market

    @property
    def has_cash_dividends(self) -> bool:
        return bool(self.market.dividends_until(self.claim.window.expiry))

    @property
    def dividend_conflict(self) -> str | None:
        """Why no engine can take its cash dividends, in words that follow a method's name."""
        if self.model.leverage and self.has_cash_dividends and not self.market.is_escrowed:
            return (
                f"takes cash dividends under {self.model.name} only if they are escrowed, since they would otherwise "
                "move the prices of the quotes. Set dividend_model=escrowed, and give the dividends to the fit"
            )
        return None

    def next_event(self) -> float:
        """The years until the claim's next date, the next dividend or the model's next period."""
        claim, model, market = self
        times = [*claim.event_times(market.spot)[:1], *(time for time, _ in market.dividends[:1])]
        return float(min([*times, model.first_change]))

    def shifted(self, shift: Shift) -> "Scenario":
        claim, model, market = self
        spot = market.spot + shift.spot
        if shift.strike:
            claim = claim.with_strikes_shifted(shift.strike)
        for name, amount in shift.parameters.items():
            model = model.with_values(model.values + amount * model.direction(name, shift.factor))
        if shift.years:
            if not 0.0 < shift.years < (limit := self.next_event()):
                raise refusal("the time that passes", shift.years, f"end before the next event, in {limit:.6g} years")
            claim, model = claim.aged(shift.years, spot), model.aged(shift.years)
        return Scenario(claim, model, market.shifted(shift.rate, shift.dividend_yield, shift.years).with_spot(spot))
