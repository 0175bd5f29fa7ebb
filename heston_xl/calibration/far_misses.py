"""The single quotes that a fit misses by far, which its root mean squared error can hide."""

from collections.abc import Iterator

import numpy as np

from heston_xl.calibration.settings import FitSettings
from heston_xl.market.chain import Chain, Quotes
from heston_xl.numerics.arrays import Floats, Mask
from heston_xl.serial_dates import DAYS_A_YEAR, to_date

# At the money a price is proportional to its volatility, so this misprices an option by a tenth, and more in the wings.
# As a share it means the same for a currency at 7% as for a coin at 70%.
_FAR = 0.1


@np.errstate(all="ignore")
def missed_by_far(quotes: Quotes, model_vols: Floats, settings: FitSettings) -> Mask:
    """Whether the model lies outside each quote's spread by more than a tenth of the quote's volatility.

    A quote that the user gave a weight of 0 was not meant to be met.
    """
    lowest = np.fmin(quotes.vols_at(quotes.bids), quotes.vols)
    highest = np.fmax(quotes.vols_at(quotes.asks), quotes.vols)
    outside = np.maximum(lowest - model_vols, model_vols - highest)
    is_wanted = quotes.extras["weight"] > 0.0 if settings.weights_for(quotes) == "weight" else True
    return np.asarray((outside > _FAR * quotes.vols) & (quotes.vols > 0.0) & is_wanted)


def far_miss_warnings(chain: Chain, model_vols: Floats, is_far: Mask, remedy: str) -> Iterator[str]:
    if not is_far.any():
        return
    quotes, count = chain.kept, np.count_nonzero(is_far)
    misses = np.where(is_far, np.abs(model_vols - quotes.vols), 0.0)
    worst = int(misses.argmax())
    beyond = ", beyond the bid or the ask" if np.isfinite(quotes.bids + quotes.asks)[is_far].any() else ""
    yield (
        f"the fit misses {count} of the {quotes.size} quotes by more than {_FAR:.0%} of the quoted volatility{beyond}. "
        f"The worst miss is {100 * misses[worst]:.1f} points, at the strike {quotes.strikes[worst]:g} and the expiry "
        f"{expiry_name(chain, quotes.years[worst])}: the model has {model_vols[worst]:.1%} and the market "
        f"{quotes.vols[worst]:.1%}. {remedy}"
    )


def days_to(years: float) -> float:
    """Rounded to whole days, unless they are so few that the hours matter."""
    days = float(years) * DAYS_A_YEAR
    return round(days, 1 if days < 2 else 0)


def expiry_name(chain: Chain, years: float) -> str:
    """Such as "2027-03-19 (91 days)", or "91 days" where the quotes have no date."""
    days = f"{days_to(years):g} day{'' if days_to(years) == 1 else 's'}"
    return days if chain.value_date is None else f"{to_date(chain.expiries(np.array([years]))[0])} ({days})"
