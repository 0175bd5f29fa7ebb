"""The midpoint rule on one contour: sample the model once, then sum for each strike.

A call is (1/2πi) ∫ exp(L(w) + (1 - w)k) / (w(w - 1)) dw, on a path to the right of the poles at 0 and 1.
A digital call has 1/w for the payoff factor, and a further exp(-k). Each derivative is the same sum
with one more factor, which goes into the weights. The work for a strike is a few flat loops over the
nodes, so it fills the vector registers even where an expiry has a single strike.
"""

import math
from typing import NamedTuple

import numpy as np

from heston_xl.engines.fourier.base import BY_FORWARD, BY_FORWARD_TWICE, BY_YEARS, VALUE
from heston_xl.engines.fourier.contour import Contour
from heston_xl.engines.fourier.moments import Moments, evaluate
from heston_xl.models.kernel import BLOCK, D_YEARS, LOG_MOMENT, NODE, WAVE, load, store
from heston_xl.numerics.elementary import complex_exp, exp, log, reciprocal, scaled, squared_modulus
from heston_xl.numerics.jit import Floats, compiled, compiled_inner, compiled_sum, inlined

_MOST_NODES = 1025 * BLOCK  # An odd multiple: rows a power of two apart would fight for cache lines.
_LAST_Y = 36.0  # By then the payoff factor alone has fallen to rounding level.
_NEGLIGIBLE = -42.0  # The logarithm of a term's size beside the first
_DIVERGING = 60.0
_ALIASED = 5.5  # A phase step, in radians, that is nearly a whole turn
_NO_WAVE = -1000.0
_EPSILON = 2.2e-16


class Nodes(NamedTuple):
    """A sampled contour. Each complex array is a real row above an imaginary one."""

    w: Floats
    log_moment: Floats
    weights: Floats  # two rows for each row of the result
    terms: Floats  # exp(L + (1 - w)k) for the strike in hand, in units of its first value
    alternation: Floats  # +1, -1, ...
    wave: Floats  # the model's ζ
    crest: Floats  # exp(ζ)
    aliased: Floats  # how much of a term turns too fast for the step, as a multiple of the term
    noise: Floats  # a term's rounding error, in units of the machine epsilon


@compiled
def new_nodes(rows: int) -> Nodes:
    space = np.empty((13 + 2 * rows, _MOST_NODES))
    return Nodes(
        space[0:2], space[2:4], space[13:], space[4:6], space[6], space[9:11], space[11:13], space[7], space[8]
    )


@inlined
def _get(pair: Floats, node: int) -> complex:
    return complex(pair[0, node], pair[1, node])


@inlined
def _put(pairs: Floats, row: int, node: int, value: complex) -> None:
    pairs[2 * row, node] = value.real
    pairs[2 * row + 1, node] = value.imag


@inlined
def _exponent(nodes: Nodes, node: int, log_strike: float) -> complex:
    return _get(nodes.log_moment, node) + scaled(log_strike, 1.0 - _get(nodes.w, node))


@compiled_inner
def sample(moments: Moments, contour: Contour, lowest: float, highest: float, digital: bool, nodes: Nodes) -> int:
    """Adds nodes until the terms of both end strikes, gamma's included, are negligible. Returns their count."""
    block, rows = moments.block, nodes.weights.shape[0] // 2
    across = contour.tilt * contour.radius * math.sin(contour.angle)
    along = contour.radius * math.cos(contour.angle)
    count = 0
    while count < _MOST_NODES and count * contour.step < _LAST_Y:
        for node in range(BLOCK):
            growth = exp((count + node + 0.5) * contour.step)
            cosh, sinh = 0.5 * (growth + 1.0 / growth), 0.5 * (growth - 1.0 / growth)
            store(block, NODE, node, complex(contour.origin + across * cosh, along * sinh))
            store(block, WAVE, node, complex(_NO_WAVE, 0.0))
        evaluate(moments, rows > 1)
        for node in range(BLOCK):
            w = load(block, NODE, node)
            tangent = complex((w.real - contour.origin) * (along / across), -w.imag * (across / along))
            weight = scaled(contour.step / math.pi, tangent) * reciprocal(w if digital else w * (w - 1.0))
            _put(nodes.w, 0, count + node, w)
            _put(nodes.log_moment, 0, count + node, load(block, LOG_MOMENT, node))
            _put(nodes.weights, VALUE, count + node, weight)
            nodes.alternation[count + node] = 1 - 2 * (node & 1)
        if rows > 1:
            _weigh_derivatives(block, count, nodes)
        _put(nodes.wave, 0, count, load(block, WAVE, 0))
        if _has_wave(nodes):
            for node in range(BLOCK):
                _put(nodes.wave, 0, count + node, load(block, WAVE, node))
                _put(nodes.crest, 0, count + node, complex_exp(load(block, WAVE, node)))
        count += BLOCK

        last = count - 1
        size = count * contour.step * (2.0 if digital else 1.0) + (_trough(nodes, last) if _has_wave(nodes) else 0.0)
        size += max(
            (_exponent(nodes, last, lowest) - _exponent(nodes, 0, lowest)).real,
            (_exponent(nodes, last, highest) - _exponent(nodes, 0, highest)).real,
        )
        if not _NEGLIGIBLE < size < _DIVERGING + 2.0 * _LAST_Y:
            break
    return count


@inlined
def _turn(nodes: Nodes, node: int, log_strike: float) -> float:
    return _exponent(nodes, node, log_strike).imag - _exponent(nodes, node - 1, log_strike).imag


@inlined
def _has_wave(nodes: Nodes) -> bool:
    return bool(nodes.wave[0, 0] != _NO_WAVE)


@inlined
def _trough(nodes: Nodes, node: int) -> float:
    """How far L lies below what it would be at a crest."""
    return exp(nodes.wave[0, node]) - float(nodes.crest[0, node])


@inlined
def _aliased_harmonics(nodes: Nodes, node: int, turn: float) -> float:
    """exp(exp(ζ)) is a sum of harmonics with Poisson weights. Chernoff's bound on those that turn too fast."""
    pitch = nodes.wave[1, node] - nodes.wave[1, node - 1]
    smooth_turn = turn - (nodes.crest[1, node] - nodes.crest[1, node - 1])
    first = (_ALIASED - math.copysign(1.0, pitch) * smooth_turn) / (abs(pitch) + 1e-100)
    mean = exp(nodes.wave[0, node])
    share = first * (1.0 + nodes.wave[0, node] - log(first)) - mean if first > mean + 1e-100 else 0.0
    return exp(min(_trough(nodes, node) + share, 700.0))


@inlined
def _weigh_derivatives(block: Floats, first: int, nodes: Nodes) -> None:
    for node in range(BLOCK):
        w = load(block, NODE, node)
        by_forward = _get(nodes.weights, first + node) * w
        _put(nodes.weights, BY_FORWARD, first + node, by_forward)
        _put(nodes.weights, BY_FORWARD_TWICE, first + node, by_forward * (w - 1.0))
    for row in range(BY_YEARS, nodes.weights.shape[0] // 2):
        for node in range(BLOCK):
            factor = load(block, D_YEARS + row - BY_YEARS, node)
            _put(nodes.weights, row, first + node, _get(nodes.weights, first + node) * factor)


@compiled_inner
def _fill_terms(nodes: Nodes, count: int, log_strike: float, log_scale: float) -> None:
    for node in range(count):
        _put(nodes.terms, 0, node, complex_exp(_exponent(nodes, node, log_strike) - log_scale))
    for node in range(count):
        log_moment, w = _get(nodes.log_moment, node), _get(nodes.w, node)
        nodes.noise[node] = 2.0 + _size(log_moment) + abs(log_strike) * _size(w)
    nodes.aliased[0] = 0.0
    for node in range(count - 1):
        nodes.aliased[node + 1] = 1.0 if abs(_turn(nodes, node + 1, log_strike)) > _ALIASED else 0.0
    if _has_wave(nodes):
        for node in range(count - 1):
            nodes.aliased[node + 1] += _aliased_harmonics(nodes, node + 1, _turn(nodes, node + 1, log_strike))
        trough = _trough(nodes, count - 1)  # The tail is judged at a crest too.
        nodes.aliased[count - 1] += 32.0 * exp(trough) if trough < 600.0 else math.inf


@inlined
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@compiled_sum
def _total(nodes: Nodes, count: int, row: int) -> float:
    weights = nodes.weights[2 * row : 2 * row + 2]
    total = 0.0
    for node in range(count):
        total += nodes.terms[0, node] * weights[0, node] - nodes.terms[1, node] * weights[1, node]
    return total


@compiled_sum
def _errors(nodes: Nodes, count: int, row: int, pole_gap: float) -> tuple[float, float, float]:
    """A row's error from the step and the cut-off, its error from rounding, and the sum of its terms' sizes."""
    weights = nodes.weights[2 * row : 2 * row + 2]
    gap, magnitude, unresolved, variance = pole_gap, 1e-300, 0.0, 0.0
    for node in range(count):
        term = _get(nodes.terms, node) * _get(weights, node)
        gap += nodes.alternation[node] * term.imag
        magnitude += _size(term)
        unresolved += nodes.aliased[node] * _size(term)
        variance += squared_modulus(term) * nodes.noise[node] * nodes.noise[node]
    tail = 32.0 * _size(_get(nodes.terms, count - 1) * _get(weights, count - 1))
    # `gap` is the error of the rule with twice the step, and halving the step squares the relative error.
    return gap * gap / magnitude + unresolved + tail, 2.0 * _EPSILON * math.sqrt(variance), magnitude


@inlined
def _pole_shares(contour: Contour, pole: float, call: bool) -> tuple[float, float]:
    """The share of a pole's residue that the option needs, and the share that the doubled step misses.

    Outside the window that is all or nothing, by the side that the pole is on. Inside, the share also
    removes the error that the pole causes in the midpoint rule, so the contour may pass as near as it likes.
    """
    sine = contour.tilt * (pole - contour.origin) / contour.radius
    side = 1.0 if call else -1.0
    if not 0.0 < sine < math.sin(2.0 * contour.angle):
        to_the_right = (sine > 0.0) == (contour.tilt > 0.0)
        return (side if to_the_right == call else 0.0), 0.0
    offset = contour.tilt * (math.asin(sine) - contour.angle) * 2.0 * math.pi / contour.step
    root = math.exp(-0.5 * side * offset)
    return side / (1.0 + root * root), root / (1.0 + root * root)


class Outcome(NamedTuple):
    """The errors of one strike's sum, in units of exp(log_scale)."""

    log_scale: float
    step_error: float
    rounding_error: float
    derivative_error: float  # Of gamma, the slowest to converge, as a share of its terms' sizes


@compiled_inner
def integrate(nodes: Nodes, count: int, contour: Contour, log_strike: float, digital: bool, rows: Floats) -> Outcome:
    """Writes the out-of-the-money option's value and derivatives into `rows`."""
    call = log_strike >= 0.0
    share_0, gap_0 = _pole_shares(contour, 0.0, call)
    share_1, gap_1 = (0.0, 0.0) if digital else _pole_shares(contour, 1.0, call)
    log_scale = _exponent(nodes, 0, log_strike).real
    if share_0 != 0.0:
        log_scale = max(log_scale, log_strike)
    if share_1 != 0.0:
        log_scale = max(log_scale, 0.0)
    residue_0 = math.exp(log_strike - log_scale) * (1.0 if digital else -1.0) if share_0 != 0.0 else 0.0
    residue_1 = math.exp(-log_scale) if share_1 != 0.0 else 0.0

    _fill_terms(nodes, count, log_strike, log_scale)
    for row in range(rows.size):
        rows[row] = _total(nodes, count, row)
    rows[VALUE] += share_0 * residue_0 + share_1 * residue_1
    step_error, rounding_error, _ = _errors(nodes, count, VALUE, gap_0 * residue_0 + gap_1 * residue_1)
    rounding_error += _EPSILON * abs(residue_0) * (2.0 * abs(share_0) + 32.0 * gap_0 * gap_0)
    rounding_error += _EPSILON * residue_1 * (2.0 * abs(share_1) + 32.0 * gap_1 * gap_1)

    derivative_error = 0.0
    if rows.size > 1:
        rows[BY_FORWARD] += share_1 * residue_1
        gamma_step, gamma_rounding, gamma_magnitude = _errors(nodes, count, BY_FORWARD_TWICE, 0.0)
        derivative_error = (gamma_step + 1e-3 * gamma_rounding) / gamma_magnitude
    if digital:
        log_scale -= log_strike
        if not call:
            for row in range(rows.size):
                rows[row] = -rows[row]
    return Outcome(log_scale, step_error, rounding_error, derivative_error)
