"""The midpoint rule for one strike on a sampled contour, with its error.

A call is (1/2πi) ∫ exp(L(w) + (1 - w)k) / (w(w - 1)) dw, on a path to the right of the poles at 0 and 1.
A digital call has 1/w for the payoff factor, and a further exp(-k). Each derivative is the same sum
with one more factor. The work for a strike is a few flat loops over the
nodes, so it fills the vector registers even where an expiry has a single strike.
"""

import math
from typing import NamedTuple

from heston_xl.engines.fourier.base import BY_FORWARD, BY_FORWARD_TWICE, VALUE
from heston_xl.engines.fourier.contour import Contour
from heston_xl.engines.fourier.nodes import (
    CREST,
    FACTORS,
    NOISE,
    REST,
    SIGN_AND_ALIAS,
    TERM,
    TURN,
    WAVE,
    WEIGHT,
    count_for_value,
    exponent,
    get,
    has_wave,
    put,
    size,
    trough,
)
from heston_xl.numerics.arrays import Floats
from heston_xl.numerics.elementary import begin_times_exp, exp, finish_times_exp, log, squared_modulus
from heston_xl.numerics.jit import compiled_inner, compiled_sum, inlined

_ALIASED = 5.5  # A phase step, in radians, that is nearly a whole turn
_EPSILON = 2.2e-16


class Pole(NamedTuple):
    """The share of a pole's residue that a call and a put need, and the share that the doubled step misses.

    Outside the damping range that is all or nothing, by the side that the pole is on. Inside, the share also
    removes the error that the pole causes in the midpoint rule, so the contour may pass as near as it likes.
    """

    call: float
    put: float
    gap: float


@inlined
def _pole_at(contour: Contour, place: float) -> Pole:
    sine = contour.tilt * (place - contour.origin) / contour.radius
    if not 0.0 < sine < math.sin(2.0 * contour.angle):
        to_the_right = (sine > 0.0) == (contour.tilt > 0.0)
        return Pole(1.0, 0.0, 0.0) if to_the_right else Pole(0.0, -1.0, 0.0)
    offset = contour.tilt * (math.asin(sine) - contour.angle) * 2.0 * math.pi / contour.step
    root, inverse = math.exp(-0.5 * offset), math.exp(0.5 * offset)
    return Pole(1.0 / (1.0 + root * root), -1.0 / (1.0 + inverse * inverse), 1.0 / (root + inverse))


@inlined
def poles_of(contour: Contour, digital: bool) -> tuple[Pole, Pole]:
    """Those at 0 and at 1."""
    return _pole_at(contour, 0.0), Pole(0.0, 0.0, 0.0) if digital else _pole_at(contour, 1.0)


@inlined
def _turn(nodes: Floats, node: int, log_strike: float) -> float:
    return get(nodes, TURN, node).real + log_strike * get(nodes, TURN, node).imag


@inlined
def _aliased_harmonics(nodes: Floats, node: int, turn: float) -> float:
    """exp(exp(ζ)) is a sum of harmonics with Poisson weights. Chernoff's bound on those that turn too fast."""
    wave = get(nodes, WAVE, node)
    pitch = wave.imag - get(nodes, WAVE, node - 1).imag
    smooth_turn = turn - (get(nodes, CREST, node).imag - get(nodes, CREST, node - 1).imag)
    first = (_ALIASED - math.copysign(1.0, pitch) * smooth_turn) / (abs(pitch) + 1e-100)
    mean = exp(wave.real)
    share = first * (1.0 + wave.real - log(first)) - mean if first > mean + 1e-100 else 0.0
    return exp(min(trough(nodes, node) + share, 700.0))


@compiled_inner
def _alias_wave(nodes: Floats, count: int, log_strike: float) -> None:
    for node in range(1, count):
        aliased = _aliased_harmonics(nodes, node, _turn(nodes, node, log_strike))
        put(nodes, SIGN_AND_ALIAS, node, complex(get(nodes, SIGN_AND_ALIAS, node).real, aliased))
    depth = trough(nodes, count - 1)  # The tail is judged at a crest too.
    tail = complex(0.0, 32.0 * exp(depth) if depth < 600.0 else math.inf)
    put(nodes, SIGN_AND_ALIAS, count - 1, get(nodes, SIGN_AND_ALIAS, count - 1) + tail)


@compiled_inner
def _fill_terms(nodes: Floats, count: int, log_strike: float, log_scale: float) -> None:
    """The innermost work of every European price. As one loop, its turns are too long for the processor to overlap."""
    for node in range(count):
        factor, rest = begin_times_exp(get(nodes, WEIGHT, node), exponent(nodes, node, log_strike) - log_scale)
        put(nodes, TERM, node, factor)
        put(nodes, REST, node, rest)
    for node in range(count):
        put(nodes, TERM, node, finish_times_exp(get(nodes, TERM, node), get(nodes, REST, node)))


@inlined
def _term(nodes: Floats, row: int, node: int) -> complex:
    return get(nodes, TERM, node) if row == VALUE else get(nodes, TERM, node) * get(nodes, FACTORS + row, node)


@inlined
def _derivative_term(nodes: Floats, row: int, node: int) -> float:
    return (get(nodes, TERM, node) * get(nodes, FACTORS + row, node)).real


@compiled_sum
def _sum_derivatives(nodes: Floats, count: int, rows: Floats) -> None:
    """Writes each row but the value's. Four are summed at once, as a short loop is mostly start and finish."""
    last = rows.size - 1
    for row_a in range(BY_FORWARD, rows.size, 4):
        row_b, row_c, row_d = min(row_a + 1, last), min(row_a + 2, last), min(row_a + 3, last)
        a = b = c = d = 0.0
        for node in range(count):
            a += _derivative_term(nodes, row_a, node)
            b += _derivative_term(nodes, row_b, node)
            c += _derivative_term(nodes, row_c, node)
            d += _derivative_term(nodes, row_d, node)
        rows[row_a], rows[row_b], rows[row_c], rows[row_d] = a, b, c, d


class _Sum(NamedTuple):
    total: float
    step_error: float  # the cut-off's included
    rounding_error: float
    magnitude: float  # the sum of the terms' sizes


@compiled_sum
def _checked_total(nodes: Floats, count: int, row: int, log_strike: float, pole_gap: float) -> _Sum:
    total, gap, magnitude, unresolved, variance = 0.0, pole_gap, 1e-300, 0.0, 0.0
    for node in range(count):
        term = _term(nodes, row, node)
        sign_and_alias, noise = get(nodes, SIGN_AND_ALIAS, node), get(nodes, NOISE, node)
        too_fast = 1.0 if abs(_turn(nodes, node, log_strike)) > _ALIASED else 0.0
        total += term.real
        gap += sign_and_alias.real * term.imag
        magnitude += size(term)
        unresolved += (too_fast + sign_and_alias.imag) * size(term)
        variance += squared_modulus(term) * (noise.real + abs(log_strike) * noise.imag) ** 2
    tail = 32.0 * size(_term(nodes, row, count - 1))
    # `gap` is the error of the rule with twice the step, and halving the step squares the relative error.
    return _Sum(total, gap * gap / magnitude + unresolved + tail, 2.0 * _EPSILON * math.sqrt(variance), magnitude)


class QuadratureResult(NamedTuple):
    """The errors of one strike's sum, in units of exp(log_scale)."""

    log_scale: float
    step_error: float
    rounding_error: float
    derivative_error: float  # Of gamma, the slowest to converge, as a share of its terms' sizes


@inlined
def integrate(
    nodes: Floats, count: int, poles: tuple[Pole, Pole], log_strike: float, digital: bool, rows: Floats
) -> QuadratureResult:
    """Writes the out-of-the-money option's value and derivatives into `rows`."""
    call, (at_0, at_1) = log_strike >= 0.0, poles
    share_0, share_1 = (at_0.call, at_1.call) if call else (at_0.put, at_1.put)
    log_scale = exponent(nodes, 0, log_strike).real
    if share_0 != 0.0:
        log_scale = max(log_scale, log_strike)
    if share_1 != 0.0:
        log_scale = max(log_scale, 0.0)
    residue_0 = math.exp(log_strike - log_scale) * (1.0 if digital else -1.0) if share_0 != 0.0 else 0.0
    residue_1 = math.exp(-log_scale) if share_1 != 0.0 else 0.0

    needed = count_for_value(nodes, count, log_strike)
    _fill_terms(nodes, count if rows.size > 1 else needed, log_strike, log_scale)
    if has_wave(nodes):
        _alias_wave(nodes, count, log_strike)
    value = _checked_total(nodes, needed, VALUE, log_strike, at_0.gap * residue_0 + at_1.gap * residue_1)
    rows[VALUE] = value.total + (share_0 * residue_0 + share_1 * residue_1)
    rounding_error = value.rounding_error
    rounding_error += _EPSILON * abs(residue_0) * (2.0 * abs(share_0) + 32.0 * at_0.gap * at_0.gap)
    rounding_error += _EPSILON * residue_1 * (2.0 * abs(share_1) + 32.0 * at_1.gap * at_1.gap)

    derivative_error = 0.0
    if rows.size > 1:
        gamma = _checked_total(nodes, count, BY_FORWARD_TWICE, log_strike, 0.0)
        derivative_error = (gamma.step_error + 1e-3 * gamma.rounding_error) / gamma.magnitude
        _sum_derivatives(nodes, count, rows)
        rows[BY_FORWARD] += share_1 * residue_1
    if digital:
        log_scale -= log_strike
        if not call:
            for row in range(rows.size):
                rows[row] = -rows[row]
    return QuadratureResult(log_scale, value.step_error, rounding_error, derivative_error)
