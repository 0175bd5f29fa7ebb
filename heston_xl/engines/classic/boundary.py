"""The American option as the European plus an integral over the exercise region (Chiarella and Ziogas 2006).

With a time s left, the boundary is taken to be the line ln S = b₀(s) + b₁(s)·v (Tzavalis and Wang 2003).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from heston_xl.engines.base import Valuation
from heston_xl.engines.classic.base import Declined, Vanilla
from heston_xl.engines.classic.rules import legendre
from heston_xl.engines.fourier.moments import Complexes
from heston_xl.engines.settings import PricingSettings
from heston_xl.models.riccati import step
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled
from heston_xl.progress import checkpoint

_STEPS = 10
_TIMES, _FREQUENCIES, _REACH = 16, 96, 20.0  # the last in inverse deviations
_CERTAIN = 7.0  # deviations from the boundary
_MOST_ITERATIONS, _SETTLED = 40, 1e-6


@compiled
def _joint_moments(
    frequencies: Floats, times: Floats, slopes: Floats, kappa: float, sigma: float, rho: float
) -> Complexes:
    """The factors of v₀ and κθ in ln E[exp(iu(ln S - b₁v))], counted in shares and then in cash."""
    result = np.empty((2, 2, *frequencies.shape), np.complex128)
    for cash in range(2):
        for n in range(times.size):
            for node in range(frequencies.shape[1]):
                iu = 1j * frequencies[n, node]
                back = step(1.0 - cash + iu, 0j, -slopes[n] * iu, times[n], kappa, sigma, rho)
                result[0, cash, n, node], result[1, cash, n, node] = back.slope, back.area
    return result


def _legs(option: Vanilla, lives: Floats, lines: Floats, log_spots: Floats, variances: Floats) -> Floats:
    """What the option holds in shares and owes in strikes, a column per state, with the last of `lives` left."""
    model, life = option.heston, lives[-1]
    nodes, weights = legendre(_TIMES)
    angles = 0.25 * math.pi * (nodes + 1.0)
    times, lengths = life * np.sin(angles) ** 2, 0.25 * math.pi * life * np.sin(2.0 * angles) * weights
    levels, slopes = (np.interp(np.sqrt(life - times), np.sqrt(lives), column) for column in lines.T)
    # One more time stands for the European option.
    times, levels, slopes = np.append(times, life), np.append(levels, math.log(option.strike)), np.append(slopes, 0.0)
    yields = np.array([[option.dividend_yield], [option.rate]])
    flows = np.exp(-yields * times) * np.hstack((yields * lengths, np.ones((2, 1))))

    theta, (nodes, weights) = model.vol_long**2, legendre(_FREQUENCIES)
    legs = []
    for log_spot, variance in zip(log_spots, variances, strict=True):
        deviations = np.sqrt(times * (theta + (variance - theta) * special.exprel(-model.kappa * times)))
        frequencies = 0.5 * _REACH * (nodes + 1.0) / deviations[:, None]
        slope, area = _joint_moments(frequencies, times, slopes, model.kappa, model.vol_of_vol, model.rho)
        distances = log_spot + (option.rate - option.dividend_yield) * times - levels
        waves = np.exp(1j * frequencies * distances[:, None] + variance * slope + model.kappa * theta * area)
        above = waves.imag @ (weights / (nodes + 1.0)) / math.pi  # the chance of it, less a half
        distances -= slopes * variance
        above = np.where(np.abs(distances) > _CERTAIN * deviations, 0.5 * np.sign(distances), above)
        legs.append((flows * (0.5 + option.sign * above)).sum(axis=1))
    return np.array(legs).T


def _fixed_point(update: Callable[[Floats], Floats], start: Floats) -> Floats:
    """By Anderson's (1965) acceleration over the last three trials."""
    trials, misses, point = [], [], start
    for _ in range(_MOST_ITERATIONS):
        checkpoint()
        trials.append(update(point))
        misses.append(trials[-1] - point)
        if not _SETTLED < (miss := np.abs(misses[-1]).max()) < math.inf:
            break
        mix = np.linalg.lstsq(np.diff(misses[-3:], axis=0).T, misses[-1], rcond=1e-3)[0]
        point = trials[-1] - mix @ np.diff(trials[-3:], axis=0)
    if not miss <= _SETTLED:
        raise Declined("finds no exercise boundary, since its iteration does not settle. Try fewer steps")
    return trials[-1]


def _next_line(option: Vanilla, lives: Floats, lines: Floats) -> Floats:
    """(b₀, b₁) for the last of `lives`, such that holding is worth the payoff there at two likely variances."""
    model, theta = option.heston, option.heston.vol_long**2
    mean = theta + (model.vol0**2 - theta) * math.exp(-model.kappa * (option.years - lives[-1]))
    spread = model.vol_of_vol * math.sqrt(theta / (2.0 * model.kappa)) if model.kappa else mean
    spread = min(max(spread, 0.01 * mean), 2.0 * mean)
    variances = np.array((max(mean - spread, 0.25 * mean), mean + spread))
    on_line = np.vander(variances, increasing=True)

    def update(log_spots: Floats) -> Floats:
        trial = np.vstack((lines, np.linalg.solve(on_line, log_spots)))
        shares, strikes = _legs(option, lives, trial, log_spots, variances)
        return np.asarray(np.log(option.strike * (1.0 - strikes) / (1.0 - shares)))

    return np.asarray(np.linalg.solve(on_line, _fixed_point(update, on_line @ lines[-1])))


def exercise_lines(option: Vanilla, lives: Floats) -> Floats:
    """A row (b₀, b₁) for each time left. The first of `lives` is 0."""
    even = option.rate / option.dividend_yield if option.rate * option.dividend_yield > 0.0 else 1.0
    lines = np.array([[math.log(option.strike * (max if option.sign > 0.0 else min)(even, 1.0)), 0.0]])
    for known in range(1, lives.size):
        lines = np.vstack((lines, _next_line(option, lives[: known + 1], lines)))
    return lines


def chiarella_ziogas(option: Vanilla, settings: PricingSettings) -> Valuation:
    earned, forgone = (
        (option.dividend_yield, option.rate) if option.sign > 0.0 else (option.rate, option.dividend_yield)
    )
    if earned <= min(forgone, 0.0):
        return Valuation.of(option.european, "early exercise never pays, so this is the exact European value")
    if earned <= 0.0 or option.heston.vol0 < 1e-4:
        raise Declined("needs vol0 above 0, and a rate above 0 for a put or a yield above 0 for a call")
    steps, variance = settings.steps or _STEPS, option.heston.vol0**2
    settings.check_time(0.01 * steps)
    lives = option.years * np.linspace(0.0, 1.0, steps + 1) ** 2
    lines = exercise_lines(option, lives)
    level = float(np.exp(lines[-1] @ (1.0, variance)))
    shares, strikes = _legs(option, lives, lines, np.log([option.spot]), np.array([variance]))[:, 0]
    held = option.sign * float(option.spot * shares - option.strike * strikes)
    value = option.intrinsic if option.sign * (option.spot - level) >= 0.0 else max(held, option.intrinsic)
    return Valuation.of(value, f"{steps} steps; exercised today at a spot of {level:.6g}")
