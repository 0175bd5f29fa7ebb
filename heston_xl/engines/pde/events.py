"""What changes the values between two steps: the payoff, a fixing, an exercise date, a dividend.

Each kink or jump is averaged under the hat functions of the two nodes beside it. The error then hardly depends on
where in a cell it falls, so that it can be extrapolated away and Greeks by repricing are smooth.
"""

import math

import numpy as np

from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled_inner
from heston_xl.products.payoff import Payoff


def payoff_values(payoff: Payoff, spots: Floats) -> Floats:
    """One column."""
    column = spots[:, None]
    values = payoff.cash + payoff.units * column
    for quantity, sign, strike in payoff.vanillas:
        option = np.zeros_like(column)
        take_larger(option, spots, sign * (spots - strike))
        values += quantity * option
    for quantity, sign, strike in payoff.digitals:
        replace_beyond(values, spots, strike, sign, values + quantity)
    return values


@compiled_inner
def take_larger(values: Floats, spots: Floats, payoff: Floats) -> None:
    """values = max(values, payoff)"""
    last = spots.size - 1
    for j in range(values.shape[1]):
        gain = payoff[0] - values[0, j]
        values[0, j] += max(gain, 0.0)
        for i in range(last):
            before, gain = gain, payoff[i + 1] - values[i + 1, j]
            values[i + 1, j] += max(gain, 0.0)
            if (before > 0.0) != (gain > 0.0) and 0 < i < last - 1:
                share, area = before / (before - gain), abs(gain - before) * (spots[i + 1] - spots[i]) / 3.0
                values[i, j] += area * (1.0 - share) ** 3 / (spots[i + 1] - spots[i - 1])
                values[i + 1, j] += area * share**3 / (spots[i + 2] - spots[i])


def replace_beyond(values: Floats, spots: Floats, level: float, side: float, others: Floats) -> None:
    """Takes `others` in place of `values` above the level (`side` +1) or below it (-1)."""
    if level == (math.inf if side > 0.0 else 0.0):
        return
    if side < 0.0:
        values, spots, level, others = values[::-1], -spots[::-1], -level, others[::-1]
    above = int(np.searchsorted(spots, level))
    if not 1 < above < spots.size - 1:
        values[above:] = others[above:]
        return
    below = above - 1
    gap = spots[above] - spots[below]
    share = (level - spots[below]) / gap
    low, high = others[below] - values[below], others[above] - values[above]
    jump, kink = low + share * (high - low), (high - low) / 3.0
    values[above:] = others[above:]
    values[below] += (1.0 - share) ** 2 * gap / (spots[above] - spots[below - 1]) * (jump + kink * (1.0 - share))
    values[above] -= share**2 * gap / (spots[above + 1] - spots[below]) * (jump - kink * share)


def pay_dividend(values: Floats, spots: Floats, cash: float) -> None:
    """Each row takes the values at its spot less the cash, by cubics. Below the mesh they are linear."""
    after = np.maximum(spots - cash, 0.0)
    rows = (np.searchsorted(spots, after) - 2).clip(0, spots.size - 4) + np.arange(4)[:, None]
    weights = lagrange_weights(spots[rows], after)
    outside = after < spots[0]
    share = (after[outside] - spots[0]) / (spots[1] - spots[0])
    weights[:, outside] = 1.0 - share, share, 0.0 * share, 0.0 * share
    values[:] = np.einsum("ki,kij->ij", weights, values[rows])


def lagrange_weights(nodes: Floats, points: Floats) -> Floats:
    """Each column of `nodes` carries a polynomial. These are their weights in its value at that column's point."""
    weights = np.ones_like(nodes)
    for shift in range(1, len(nodes)):
        others = np.roll(nodes, shift, axis=0)
        weights *= (points - others) / (nodes - others)
    return weights
