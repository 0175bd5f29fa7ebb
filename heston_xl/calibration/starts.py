"""Starting values for Heston, read off the quotes."""

import math
from collections.abc import Iterator

import numpy as np

from heston_xl.argument_names import names
from heston_xl.calibration.term_structure import fitted_fading, levels_and_skews
from heston_xl.engines.european import implied_vols
from heston_xl.errors import InputError
from heston_xl.market.black import shares
from heston_xl.market.smile import Smile
from heston_xl.models.heston import Heston
from heston_xl.numerics.arrays import Floats

ANY_HESTON = Heston(0.2, 0.2, 1.0, 0.5, 0.0)
"""Tells a loss which kind of model to fit."""

_KAPPAS = (2.0, 8.0, 0.5)
_SKEW_GAIN = 1.3  # The first order overstates the skew that a large vol of vol gives.


def heston_starts(smile: Smile) -> Iterator[Floats]:
    """The likeliest start, then others along the valley in kappa and the vol of vol."""
    terms, levels, skews = _term_structure(smile)
    middle, level, skew = (float(each[terms.size // 2]) for each in (terms, levels, skews))
    front, back = levels[0], levels[-1]
    for kappa in _KAPPAS:
        # To first order the skew is ρσ/(4·vol), fading with maturity as the variance reverts.
        x = max(kappa * middle, 1e-3)
        rho_sigma = 4.0 * level * skew * x * x / (2.0 * (x + math.expm1(-x)))
        sigma = max(abs(rho_sigma) / 0.6, level * math.sqrt(kappa))
        yield np.array((front, back, kappa, sigma, rho_sigma / sigma))


def _term_structure(smile: Smile) -> tuple[Floats, Floats, Floats]:
    return levels_and_skews(smile.years, smile.log_strikes, smile.vols, np.lexsort((smile.log_strikes, smile.years)))


def gauthier_rivaille_start(smile: Smile) -> Floats:
    """The vol of vol and rho at which Lewis's series meets two quotes of the middle expiry. The rest is as usual."""
    from heston_xl.engines.classic.expansions import gauthier_rivaille

    expiries = np.unique(smile.years)
    years = float(expiries[expiries.size // 2])
    log_strikes, first = np.unique(smile.log_strikes[smile.years == years], return_index=True)
    if log_strikes.size < 2:
        setting = names().setting("start")
        raise InputError(f"{setting}=gauthier-rivaille needs two strikes at the middle expiry, but it has one.")
    deviations = smile.vols[smile.years == years][first] * math.sqrt(years)
    low = int(np.abs(log_strikes / deviations + 0.5)[:-1].argmin())
    pair = [low, low + 1 + int(np.abs(log_strikes / deviations - 0.5)[low + 1 :].argmin())]
    prices = shares(log_strikes[pair], deviations[pair])[0] * np.exp(np.minimum(log_strikes[pair], 0.0))
    usual = term_structure_start(smile)
    guess = Heston(*(next(heston_starts(smile)) if usual is None else usual).tolist())

    def misfit(model: Heston) -> float:
        return float(np.nansum((implied_vols(model, smile.years, smile.log_strikes) - smile.vols) ** 2))

    return min(gauthier_rivaille(guess, years, log_strikes[pair], prices), key=misfit).values


def term_structure_start(smile: Smile) -> Floats | None:
    """A nearer start where there are three expiries or more: kappa too is read off how level and skew fade."""
    terms, levels, skews = _term_structure(smile)
    if terms.size < 3:
        return None
    v0, theta, kappa, rho_sigma = fitted_fading(terms, levels, skews)
    if math.isnan(kappa):  # The expiries are too close together to show any fading.
        return None
    lowest, highest = 0.5 * min(levels.tolist()) ** 2, 2.0 * max(levels.tolist()) ** 2
    vol0, vol_long = (math.sqrt(min(max(variance, lowest), highest)) for variance in (v0, theta))
    rho_sigma *= _SKEW_GAIN
    sigma = max(abs(rho_sigma) / 0.6, vol_long * math.sqrt(kappa))
    return np.array((1.05 * vol0, 1.05 * vol_long, kappa, sigma, rho_sigma / sigma))
