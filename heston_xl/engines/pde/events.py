"""What changes the values between two steps: the payoff, a fixing, an exercise date, a dividend.

Each kink or jump is averaged under the hat functions of the two nodes beside it. The error then hardly depends on
where in a cell it falls, so that it can be extrapolated away and Greeks by repricing are smooth.
"""

import math

import numpy as np

from heston_xl.numerics.arrays import Floats, Indices
from heston_xl.numerics.jit import compiled, compiled_inner
from heston_xl.products.payoff import Payoff


def payoff_values(payoff: Payoff, spots: Floats) -> Floats:
    """One column."""
    values = payoff.cash + payoff.units * spots[:, None]
    for quantity, sign, strike in payoff.vanillas:
        values += _option_values(spots, float(quantity), float(sign), float(strike))
    for quantity, sign, strike in payoff.digitals:
        replace_beyond(values, spots, strike, sign, values + quantity)
    return values


@compiled
def _option_values(spots: Floats, quantity: float, sign: float, strike: float) -> Floats:
    option, gains = np.zeros((spots.size, 1)), np.empty(spots.size)
    for i in range(spots.size):
        gains[i] = sign * (spots[i] - strike)
    take_larger(option, spots, gains)
    for i in range(spots.size):
        option[i, 0] *= quantity
    return option


@compiled
def option_sums(weights: Floats, spots: Floats, signs: Floats, strikes: Floats) -> Floats:
    """For each of many calls and puts, the sum of the weights times its `payoff_values`."""
    sums = np.empty(strikes.size)
    for n in range(strikes.size):
        option, total = _option_values(spots, 1.0, signs[n], strikes[n]), 0.0
        for i in range(spots.size):
            total += weights[i] * option[i, 0]
        sums[n] = total
    return sums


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


@compiled_inner
def take_larger_transposed(weights: Floats, values: Floats, spots: Floats, payoff: Floats) -> None:
    """Turns weights on the result of `take_larger` into weights on the `values` that it was given."""
    last = spots.size - 1
    for j in range(values.shape[1]):
        gain, weight = payoff[0] - values[0, j], weights[0, j]
        weights[0, j] *= gain <= 0.0
        for i in range(last):
            before, gain, weight_before, weight = gain, payoff[i + 1] - values[i + 1, j], weight, weights[i + 1, j]
            weights[i + 1, j] *= gain <= 0.0
            if (before > 0.0) != (gain > 0.0) and 0 < i < last - 1:
                share, third = before / (before - gain), math.copysign((spots[i + 1] - spots[i]) / 3.0, gain - before)
                low = third * weight_before * (1.0 - share) ** 2 / (spots[i + 1] - spots[i - 1])
                high = third * weight * share**2 / (spots[i + 2] - spots[i])
                weights[i, j] += high * (3.0 - 2.0 * share) - 2.0 * low * (1.0 - share)
                weights[i + 1, j] += 2.0 * high * share - low * (1.0 + 2.0 * share)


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
    _interpolate(values, values.copy(), *_lowered_rows(spots, cash), False)


def pay_dividend_transposed(weights: Floats, spots: Floats, cash: float) -> None:
    """Turns weights on the result of `pay_dividend` into weights on the values that it was given."""
    _interpolate(weights, weights.copy(), *_lowered_rows(spots, cash), True)


def _lowered_rows(spots: Floats, cash: float) -> tuple[Indices, Floats]:
    """Four rows for each spot, and their weights."""
    after = np.maximum(spots - cash, 0.0)
    rows = (np.searchsorted(spots, after) - 2).clip(0, spots.size - 4) + np.arange(4)[:, None]
    weights = lagrange_weights(spots[rows], after)
    outside = after < spots[0]
    share = (after[outside] - spots[0]) / (spots[1] - spots[0])
    weights[:, outside] = 1.0 - share, share, 0.0 * share, 0.0 * share
    return rows, weights


@compiled_inner
def _interpolate(out: Floats, given: Floats, rows: Indices, weights: Floats, is_transposed: bool) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = 0.0
    for i in range(out.shape[0]):
        for k in range(len(rows)):
            target, source = (out[rows[k, i]], given[i]) if is_transposed else (out[i], given[rows[k, i]])
            weight = weights[k, i]
            for j in range(target.size):
                target[j] += weight * source[j]


def lagrange_weights(nodes: Floats, points: Floats) -> Floats:
    """Each column of `nodes` carries a polynomial. These are their weights in its value at that column's point."""
    weights = np.ones_like(nodes)
    for shift in range(1, len(nodes)):
        others = np.concatenate((nodes[-shift:], nodes[:-shift]))
        weights *= (points - others) / (nodes - others)
    return weights
