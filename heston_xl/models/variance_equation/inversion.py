"""Options from the moments on their panels, by Lewis's (2001) integral and Filon's idea. With φ(w) = E[(S_T/F)^w],

    E[min(S_T/F, K/F)] = (1/π) ∫ Re[exp((1 - w)k) φ(w)/(w(1 - w))] du

On each panel the strike's oscillation is integrated exactly against a Legendre series, so no strike needs more points.
"""

import math

import numpy as np

from heston_xl.models.own_europeans import EuropeanRows
from heston_xl.models.variance_equation.equation import ComplexArray
from heston_xl.models.variance_equation.panels import POINTS, FrequencyPanels
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.jit import compiled, inlined

_WORST_VALUE, _WORST_DIGITAL = 2e-5, 1e-4  # of the forward, and of a digital's payout
_WORST_GAMMA = 1e-3  # This is a share of the most that gamma could be.
_ROUNDING = 2e-15
_ALIASED_SHARE = 1e-3  # of a series' last terms: what Gauss's points miss where nothing oscillates
_DIGITAL_TAIL = 10.0  # ∫du/u over the frequencies in which a moment that is cut off may still be alive
_FRACTION_DEPTH = 48


@np.errstate(all="ignore")
def out_of_the_money(
    panels: FrequencyPanels, slopes: ComplexArray | None, forward: EuropeanRows, log_strikes: Floats, digital: bool
) -> EuropeanRows:
    """Calls for k ≥ 0 and puts below, at one expiry. One whose error is too large is NaN.

    `slopes` are the moments' derivatives, if those of the options are wanted. `forward` has the rows of E[S_T/F].
    """
    powers, moments = panels.solved.powers, panels.solved.moments
    samples = moments[None]
    if slopes is not None:  # F·∂/∂F multiplies a moment by w, and F²·∂²/∂F² by w(w - 1).
        samples = np.concatenate([[moments, powers * moments, powers * (powers - 1.0) * moments], slopes])
    payoff = 1.0 / (math.pi * (powers if digital else powers * (1.0 - powers)))
    series = np.ascontiguousarray(panels.legendre_series(samples * payoff).transpose(1, 0, 2))
    rows, error = _oscillating_integrals(series, panels.centres, panels.half_widths, panels.phase_slopes, log_strikes)

    # To the error of the series add those of the meshes, and the tail beyond the last panel.
    frequency, last_size = panels.last_node
    error += panels.integrals((panels.solved.errors + _ROUNDING * np.abs(moments)) * np.abs(payoff)).sum()
    error += last_size * (_DIGITAL_TAIL if digital else 1.0 / frequency)
    scales, is_call = np.exp((-0.5 if digital else 0.5) * log_strikes), log_strikes >= 0.0
    rows, error = rows * scales, error * scales
    if digital:  # The integral is the chance of ending above the strike.
        rows *= np.where(is_call, 1.0, -1.0)
        rows[0] += ~is_call
    else:  # It is E[min(S_T, K)]/F, which a call takes from the forward and a put from the strike.
        rows = np.where(is_call, forward.rows, 0.0) - rows
        rows[0] += np.where(is_call, 0.0, np.exp(log_strikes))
        error += is_call * forward.error

    is_priced = (error <= (_WORST_DIGITAL if digital else _WORST_VALUE)) & (rows[0] >= -error)
    rows[0] = np.maximum(rows[0], 0.0)  # Only a value that is within its error of 0 is both raised and kept.
    if not _has_derivatives(panels, digital):
        rows[1:] = math.nan
    return EuropeanRows(np.where(is_priced, rows, math.nan), error)


def _has_derivatives(panels: FrequencyPanels, digital: bool) -> bool:
    """Gamma weighs the high frequencies most, so it is the first to be lost."""
    (frequency, last_size), solved = panels.last_node, panels.solved
    weights = np.abs(solved.powers) if digital else 1.0
    lost = panels.integrals(solved.errors * weights).sum() + last_size * frequency ** (1 + digital)
    return bool(lost <= _WORST_GAMMA * panels.integrals(np.abs(solved.moments) * weights).sum())


@compiled
def _oscillating_integrals(
    series: ComplexArray, centres: Floats, half_widths: Floats, phase_slopes: Floats, log_strikes: Floats
) -> tuple[Floats, Floats]:
    """∫Re[exp(-iuk) f(u)] du for each function and strike, and the first function's error from its series' ends.

    `series` is by panel, function and degree. Over (-1, 1), ∫exp(ixt) Pₙ(t) dt = 2iⁿ jₙ(x).
    """
    integrals, errors = np.zeros((series.shape[1], log_strikes.size)), np.zeros(log_strikes.size)
    bessels = np.empty(POINTS)
    for option in range(log_strikes.size):
        for panel in range(centres.size):
            _spherical_bessels((phase_slopes[panel] - log_strikes[option]) * half_widths[panel], bessels)
            angle, width = -centres[panel] * log_strikes[option], 2.0 * half_widths[panel]
            turn = complex(math.cos(angle), math.sin(angle))
            for row in range(series.shape[1]):
                total = 0j
                for degree in range(POINTS - 1, -1, -1):
                    total = complex(-total.imag, total.real) + bessels[degree] * series[panel, row, degree]
                integrals[row, option] += width * (turn * total).real
            last_terms = abs(series[panel, 0, -1]) + abs(series[panel, 0, -2])
            errors[option] += width * last_terms * (abs(bessels[-1]) + abs(bessels[-2]) + _ALIASED_SHARE)
    return integrals, errors


@inlined
def _spherical_bessels(x: float, bessels: Floats) -> None:
    """jₙ(x) from n = 0. Their recurrence is stable upwards only while n < |x|. Past that, ratios run downwards."""
    stable = min(int(min(abs(x), POINTS)), POINTS - 1)
    ratio = 0.0
    for degree in range(_FRACTION_DEPTH if stable < POINTS - 1 else 0, stable, -1):
        ratio = x / (2 * degree + 1 - x * ratio)
        if degree < POINTS:
            bessels[degree] = ratio
    bessels[0] = math.sin(x) / x if x else 1.0
    for degree in range(1, POINTS):
        if degree > stable:
            bessels[degree] *= bessels[degree - 1]
        else:
            before = bessels[degree - 2] if degree > 1 else math.cos(x) / x
            bessels[degree] = (2 * degree - 1) / x * bessels[degree - 1] - before
