"""The tree of Beliaeva and Nawalkha (2010): a trinomial lattice for each of two uncorrelated coordinates,

X = 2√v/σ  and  Y = ln S - (ρ/σ)v - (r - q - ρκθ/σ)t.
"""

import math

import numpy as np

from heston_xl.engines.base import Valuation
from heston_xl.engines.classic.base import Declined, Vanilla
from heston_xl.engines.classic.expansions import coefficients
from heston_xl.engines.settings import PricingSettings
from heston_xl.models.heston import Heston
from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.progress import checkpoint

Branches = tuple[Indices, Floats]
"""Where each of three branches leads from each variance, and its probability."""

_STEPS = 50
_DEVIATIONS = 5.0  # at which the lattices are cut off
_MOST_CELLS = 4e7  # nodes times steps, unless the user sets the steps
_MOVES = np.array([[1], [0], [-1]])


def _root(model: Heston, years: float, steps: int) -> tuple[int, int]:
    """The steps, raised until today's X is a whole number of spacings from 1 to √2 times √step; and that number."""
    for count in range(steps, steps + 10_000):
        height = 2.0 * model.vol0 / (model.vol_of_vol * math.sqrt(years / count))
        below = math.floor(height / math.sqrt(1.5))
        index = min((max(below, 1), below + 1), key=lambda n: abs(height / n - math.sqrt(1.5)))
        if 1.0 <= height / index <= math.sqrt(2.0):
            return count, index
    raise Declined("cannot place so small a vol0 on its lattice")


def _variance_branches(model: Heston, step: float, levels: Indices, spacing: float) -> Branches:
    kappa, theta, sigma = model.kappa, model.vol_long**2, model.vol_of_vol
    x, spread = spacing * np.maximum(levels, 1), step / spacing**2
    drift = ((2.0 * kappa * theta / sigma**2 - 0.5) / x - 0.5 * kappa * x) * step / spacing
    jump = np.floor(drift + spread)
    rest = drift - jump
    targets = levels + jump + _MOVES
    chances = np.array((0.5 * (spread + rest), np.full(x.size, 1.0 - spread), 0.5 * (spread - rest)))
    # Next to zero two branches match the mean alone: up, or to zero.
    low, unit = (levels == 0) | (targets[2] < 0), (0.5 * sigma * spacing) ** 2
    mean = unit * levels[low] ** 2 + kappa * (theta - unit * levels[low] ** 2) * step
    up = np.maximum(np.ceil(np.sqrt(np.maximum(mean, 0.0) / unit)), levels[low] + 1)
    targets[:, low] = up * (_MOVES > 0)
    chances[:, low] = mean / (unit * up**2), 1.0 - mean / (unit * up**2), 0.0 * up
    return np.clip(targets - levels[0], 0, levels.size - 1).astype(np.intp), chances


def _price_branches(heights: Floats, drifts: Floats) -> Branches:
    """`heights` are √(v/v₀), and `drifts` are in spacings of Y. The branches are moves along Y."""
    stride = np.maximum(np.ceil(heights - 1e-9), 1.0)
    jump = np.round(drifts / stride)
    rest = drifts / stride - jump
    square = (heights / stride) ** 2 + rest**2
    chances = np.array((0.5 * (square + rest), 1.0 - square, 0.5 * (square - rest)))
    return ((jump + _MOVES) * stride).astype(np.intp), chances


def _roll_back(option: Vanilla, settings: PricingSettings, american: bool) -> tuple[Floats, str]:
    """The European value and, if asked for, the American."""
    model, years = option.heston, option.years
    kappa, sigma, rho = model.kappa, model.vol_of_vol, model.rho
    if min(model.vol0, sigma) < 1e-6 or abs(rho) == 1.0:
        raise Declined("needs vol0 and vol_of_vol above 0, and rho between -1 and 1")
    steps, root = _root(model, years, max(settings.steps or _STEPS, math.ceil(2.0 * kappa * years)))
    step, spacing = years / steps, 2.0 * model.vol0 / (sigma * root)

    # X has a volatility of 1, and Y moves with the integrated variance.
    final = math.sqrt(model.vol_long**2 + (model.vol0**2 - model.vol_long**2) * math.exp(-kappa * years))
    margin = _DEVIATIONS * math.sqrt(min(years, 1.5 / max(kappa, 1e-9))) / spacing + 2.0
    ends = sorted((root, root * final / model.vol0))
    first, last = max(math.floor(ends[0] - margin), 0), math.ceil(ends[1] + margin)
    found, pull = coefficients(model, years), rho * kappa / sigma - 0.5
    most = found.variance + _DEVIATIONS * math.sqrt(2.0 * found.b0)
    width, gap = _DEVIATIONS * math.sqrt((1.0 - rho**2) * most), model.vol0 * math.sqrt((1.0 - rho**2) * step)
    below, above = (math.ceil((width + max(side * pull * most, 0.0)) / gap) + 2 for side in (-1.0, 1.0))
    cells = (last + 1 - first) * (below + above + 1)
    if cells * steps > _MOST_CELLS and not (settings.steps and cells < _MOST_CELLS / 4):
        raise Declined(f"would need {cells:,} nodes a step, since vol0 or vol_of_vol is small, or rho near ±1")
    settings.check_time(4e-8 * cells * steps)

    levels, places = np.arange(first, last + 1), np.arange(below + above + 1)
    variances = (model.vol0 * levels / root) ** 2
    targets, chances = _variance_branches(model, step, levels, spacing)
    moves, odds = _price_branches(levels / root, pull * variances * step / gap)
    sources = np.clip(places + moves[:, :, None], 0, places[-1]) + places.size * np.arange(levels.size)[:, None]
    log_prices = gap * (places - below) + rho / sigma * (variances[:, None] - model.vol0**2)
    carry = option.rate - option.dividend_yield - rho * kappa * model.vol_long**2 / sigma
    odds *= math.exp(-option.rate * step)

    def payoffs(time: float) -> Floats:
        prices = option.spot * np.exp(np.minimum(log_prices + carry * time, 50.0))
        return np.asarray(np.maximum(option.sign * (prices - option.strike), 0.0))

    def earlier(values: Floats) -> Floats:
        checkpoint()
        mixed = np.einsum("bj,bjl->jl", chances, values[targets])
        return np.asarray(np.einsum("bj,bjl->jl", odds, mixed.take(sources)))

    layers = [payoffs(years)] * (1 + american)
    for n in reversed(range(steps)):
        layers = [earlier(values) for values in layers]
        if american:
            layers[1] = np.maximum(layers[1], payoffs(n * step))
    return np.array([values[root - first, below] for values in layers]), f"{steps} steps of {cells:,} nodes"


def european_tree(option: Vanilla, settings: PricingSettings) -> Valuation:
    values, note = _roll_back(option, settings, american=False)
    return Valuation.of(float(values[0]), note)


def american_tree(option: Vanilla, settings: PricingSettings) -> Valuation:
    values, note = _roll_back(option, settings, american=True)
    european, american = values.tolist()
    return Valuation.of(option.with_premium(american - european) if settings.control_variate else american, note)
