"""What assumes that future interest rates are known, and so is refused under a model in which they are random."""

from heston_xl.argument_names import names
from heston_xl.engines.scenario import Scenario
from heston_xl.errors import InputError
from heston_xl.market.market import Market
from heston_xl.models.base import Model


def has_random_rates(model: Model) -> bool:
    """A quanto's model has a `discount_row` too, but also a `diffusion`."""
    dynamics = None if model.affine or model.diffusion else model.dynamics
    return dynamics is not None and dynamics.discount_row is not None


def refuse_escrow(model: Model, market: Market) -> None:
    """An escrow is worth its dividends on today's curve, which a random rate would leave."""
    if market.is_escrowed and has_random_rates(model):
        raise InputError(
            f"cash dividends cannot be escrowed under {model.name}, since a random rate would move their value. Put "
            f"them in {names().dividend_yield}. A trade can also be priced with dividend_model=spot."
        )


def refuse_other_payment_date(scenario: Scenario, is_margined: bool = False) -> None:
    """For a payment that is not made when it is fixed. Its discounting in between would move with its amount."""
    claim, model, _ = scenario
    if not claim.window.expiry or claim.unconverted.is_sure_cash or not has_random_rates(model):
        return
    if is_margined:
        raise InputError(
            f"a future cannot be priced under {model.name}, since a random rate parts its price from the forward. "
            'Use a "forward", or the model heston.'
        )
    raise InputError(
        f"a pay date after its fixing cannot be priced under {model.name}, since the discounting between the two is "
        "random. Leave pay_date and the schedule's pay dates blank, or use the model heston."
    )


def require_known_rates(scenario: Scenario) -> None:
    """Refuses a claim that needs them, unless the model has them."""
    claim, model, market = scenario
    if not has_random_rates(model) or claim.unconverted.is_sure_cash:
        return
    refuse_escrow(model, market)
    if claim.by_fixing and any(claim.by_fixing.lags[claim.window.past_fixings :]):
        refuse_other_payment_date(scenario)
    if claim.can_be_ended_by_choice and not (claim.early_exercise and claim.early_exercise.as_touch):
        raise InputError(
            f"a right to end a trade early cannot be priced under {model.name}, which has no exercise policy that "
            "watches a random interest rate. Price it without that right, or use the model heston."
        )
