"""Random numbers as functions of (key, dimension, path), so that no thread depends on another.

Plain draws hash a counter with SplitMix64 (Steele, Lea and Flood 2014). Sobol points use the direction numbers
of Joe and Kuo (2008), with Owen's scrambling done by a hash (Laine and Karras 2011; Burley 2020).
"""

import functools
import importlib.resources
import math

import numpy as np
from numpy.typing import NDArray

from heston_xl.engines.montecarlo.quick import log, polynomial
from heston_xl.models.stepping import LANES
from heston_xl.numerics.jit import Floats, Indices, compiled, inlined

_SOBOL_DIMENSIONS = 128  # Beyond these the bridge's points hardly matter, and plain draws fill them.
_BITS = 32
_U = np.uint64
Words = NDArray[np.uint64]

# z/(2u - 1) in powers of √(6 - ln(4u(1 - u))) - 3.85, the form of Giles (2010). Fitted to 1e-8 for 32-bit u.
_QUANTILE = (
    3.964330377373, 1.83507665475, -0.13794117089, 0.04074279396458, -0.0002423567572193, -0.01566952536362,
    0.01686287546664, -0.01029089410521, 0.002735605516278, 0.001439747997413, -0.002167737356046,
    0.001661385551011, -0.0007511483348375, -0.0004036334487038, 0.0007204710479608, -0.0001452412182125,
    -0.0001880185546066, 7.420779246193e-05, 1.784734333079e-05, -9.187597318385e-06,
)  # fmt: skip


@inlined
def hashed(key: np.uint64 | int, counter: int) -> np.uint64:
    word = _U(key) + _U(counter + 1) * _U(0x9E3779B97F4A7C15)
    word = (word ^ (word >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> _U(27))) * _U(0x94D049BB133111EB)
    return word ^ (word >> _U(31))


@inlined
def uniform(word: np.uint64) -> float:
    """The centre of one of 2³² equal parts of (0, 1), from the low half of a word."""
    return float(np.int32(word)) * 2.0**-_BITS + (0.5 + 2.0 ** -(_BITS + 1))


@inlined
def normal(word: np.uint64) -> float:
    draw = uniform(word)
    return _quantile(draw, log(4.0 * draw * (1.0 - draw)))


@inlined
def _quantile(draw: float, log_of_tails: float) -> float:
    return (2.0 * draw - 1.0) * polynomial(_QUANTILE, math.sqrt(6.0 - log_of_tails) - 3.85)


@inlined
def _swapped(word: np.uint64, width: int, mask: int) -> np.uint64:
    return ((word & _U(mask)) << _U(width)) | ((word >> _U(width)) & _U(mask))


@inlined
def _scrambled(digits: np.uint64, key: np.uint64) -> np.uint64:
    """Takes a point's digits with the first in bit 0, so that each carry flips a digit by those before it."""
    digits ^= digits * _U(0x3D20ADEA)
    digits = (digits + key) * ((key >> _U(32)) | _U(1))
    digits ^= digits * _U(0x05526C56)
    digits ^= digits * _U(0x53A22864)
    digits = _swapped(_swapped(_swapped(digits, 1, 0x55555555), 2, 0x33333333), 4, 0x0F0F0F0F)
    return _swapped(_swapped(digits, 8, 0x00FF00FF), 16, 0x0000FFFF)


@functools.cache
def _sobol_tables() -> tuple[Words, Words]:
    """Each dimension's direction numbers and its first `LANES` points, with their digits reversed."""
    # Importing scipy.stats for its table would take most of a second.
    table = importlib.resources.files("scipy") / "stats" / "_sobol_direction_numbers.npz"
    with table.open("rb") as file, np.load(file) as data:
        polynomials, starts = (data[name][:_SOBOL_DIMENSIONS].tolist() for name in ("poly", "vinit"))
    rows = []
    for terms, start in zip(polynomials, starts, strict=True):
        degree = terms.bit_length() - 1
        numbers = start[:degree] if degree else [1] * _BITS
        while len(numbers) < _BITS:
            earlier = (numbers[-lag] << lag for lag in range(1, degree + 1) if terms >> (degree - lag) & 1)
            numbers.append(functools.reduce(int.__xor__, earlier, numbers[-degree]))
        rows.append([int(f"{number:0{place + 1}b}"[::-1], 2) for place, number in enumerate(numbers)])
    directions = np.array(rows, _U)
    points = np.zeros((_SOBOL_DIMENSIONS, 1), _U)
    for bit in range(LANES.bit_length() - 1):
        points = np.hstack((points, points ^ directions[:, bit : bit + 1]))
    return directions, points


@functools.lru_cache(maxsize=32)
def _bisections(steps: int) -> Indices:
    """Rows of (left, middle, right) that halve the steps, the widest first."""
    spans, rows = [(0, steps)], []
    for left, right in spans:
        if right - left > 1:
            middle = (left + right) // 2
            rows.append((left, middle, right))
            spans += [(left, middle), (middle, right)]
    return np.array(rows, np.intp).reshape(-1, 3)


def normals(key: int, paths: range, factors: int, steps: int, sobol: bool, taken: int = 0) -> Floats:
    """Independent standard normals, by block of paths, factor, step and lane.

    They are the steps of a Brownian bridge, whose widest moves take the first dimensions that are not `taken`.
    """
    directions, points = _sobol_tables() if sobol else (np.empty((0, _BITS), _U), np.empty((0, LANES), _U))
    result = np.empty((len(paths) // LANES, factors, steps, LANES))
    _fill(result, key, paths.start, directions[taken:], points[taken:], _bisections(steps))
    return result


@compiled
def _fill(result: Floats, key: int, first: int, directions: Words, points: Words, bisections: Indices) -> None:
    blocks, factors, steps, _ = result.shape
    draws, logs, walk = np.empty(steps * LANES), np.empty(steps * LANES), np.zeros((steps + 1, LANES))
    for block in range(blocks):
        path = first + block * LANES
        for factor in range(factors):
            for rank in range(steps):
                dimension = rank * factors + factor
                stream, row = hashed(key, dimension), draws[rank * LANES :]
                if dimension < directions.shape[0]:
                    corner = _U(0)
                    bit = 0
                    while path >> bit:
                        corner ^= directions[dimension, bit] * _U(path >> bit & 1)
                        bit += 1
                    for lane in range(LANES):
                        row[lane] = uniform(_scrambled(corner ^ points[dimension, lane], stream))
                else:
                    for lane in range(LANES):
                        row[lane] = uniform(hashed(stream, path + lane))
            for n in range(draws.size):
                logs[n] = log(4.0 * draws[n] * (1.0 - draws[n]))
            for n in range(draws.size):
                draws[n] = _quantile(draws[n], logs[n])

            for lane in range(LANES):
                walk[steps, lane] = math.sqrt(steps) * draws[lane]
            for rank in range(steps - 1):
                left, middle, right = bisections[rank, 0], bisections[rank, 1], bisections[rank, 2]
                share = (middle - left) / (right - left)
                spread, row = math.sqrt(share * (right - middle)), draws[(rank + 1) * LANES :]
                before, between, after = walk[left], walk[middle], walk[right]
                for lane in range(LANES):
                    between[lane] = before[lane] + share * (after[lane] - before[lane]) + spread * row[lane]
            for step in range(steps):
                before, after, row = walk[step], walk[step + 1], result[block, factor, step]
                for lane in range(LANES):
                    row[lane] = after[lane] - before[lane]
