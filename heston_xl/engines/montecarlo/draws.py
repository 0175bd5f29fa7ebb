"""Random numbers as functions of (key, dimension, path), so that no thread depends on another.

Plain draws hash a counter with SplitMix64 (Steele, Lea and Flood 2014). Sobol points use the direction numbers
of Joe and Kuo (2008), with Owen's scrambling done by a hash (Laine and Karras 2011; Burley 2020).
"""

import functools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heston_xl.models.stepping import LANES
from heston_xl.numerics.arrays import Indices
from heston_xl.numerics.elementary import long_polynomial
from heston_xl.numerics.jit import compiled, compiled_inner, inlined
from heston_xl.numerics.single_precision import HALF, TWO, Single, Singles, log, scratch_row, singles

_BITS = 32
_LANE_BITS = LANES.bit_length() - 1
_U = np.uint64
_W = np.uint32  # Numba widens each result. Cutting it back doubles the words in a vector.
Words = NDArray[np.uint32]

# z/(2u - 1) in powers of √(6 - ln(4u(1 - u))) - 3.85, the form of Giles (2010). Fitted to 1e-7 for 32-bit u.
_QUANTILE = singles(
    3.96433061, 1.83507574, -0.137957844, 0.040760262, -4.70918251e-05, -0.0157721649, 0.0159802641, -0.00999498408,
    0.00473517817, 0.000920404454, -0.00470905303, 0.00227573516, 0.00113977947, -0.000897981651, -9.49295594e-05,
    0.000109383672,
)  # fmt: skip
_DEPTH_OFFSET, _DEPTH_CENTRE, _WORD_UNIT = singles(6.0, 3.85, 2.0 ** (1 - _BITS))


@inlined
def hashed(key: np.uint64 | int, counter: int) -> np.uint64:
    word = _U(key) + _U(counter + 1) * _U(0x9E3779B97F4A7C15)
    word = (word ^ (word >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> _U(27))) * _U(0x94D049BB133111EB)
    return word ^ (word >> _U(31))


@inlined
def uniform(word: np.uint64 | np.uint32) -> float:
    """The centre of one of 2³² equal parts of (0, 1), from the low half of a word."""
    return float(np.int32(word)) * 2.0**-_BITS + (0.5 + 2.0 ** -(_BITS + 1))


@inlined
def normal(word: np.uint64) -> float:
    """The quantile of `uniform(word)`, in single precision."""
    return _quantile(word, _depth(word))


@inlined
def _depth(word: np.uint64 | np.uint32) -> float:
    """The argument of `_QUANTILE`. The distance to the nearer of 0 and 1 is found in integers, to keep its digits."""
    signed = np.int32(word)
    from_end = np.int32(np.int32(signed ^ np.int32(signed >> 31)) ^ np.int32(2**31 - 1))
    twice_tail = (Single(from_end) + HALF) * _WORD_UNIT
    depth: float = math.sqrt(_DEPTH_OFFSET - log(twice_tail * (TWO - twice_tail))) - _DEPTH_CENTRE
    return depth


@inlined
def _quantile(word: np.uint64 | np.uint32, depth: float) -> float:
    quantile: float = (Single(np.int32(word)) + HALF) * _WORD_UNIT * long_polynomial(_QUANTILE, depth)
    return quantile


@inlined
def _swapped(word: np.uint32, width: int, mask: int) -> np.uint32:
    return _W(((word & _W(mask)) << _W(width)) | ((word >> _W(width)) & _W(mask)))


@inlined
def _scrambled(digits: np.uint32, key: np.uint64) -> np.uint32:
    """Takes a point's digits with the first in bit 0, so that each carry flips a digit by those before it."""
    digits = _W(digits ^ _W(digits * _W(0x3D20ADEA)))
    digits = _W(_W(digits + _W(key)) * _W((key >> _U(32)) | _U(1)))
    digits = _W(digits ^ _W(digits * _W(0x05526C56)))
    digits = _W(digits ^ _W(digits * _W(0x53A22864)))
    digits = _swapped(_swapped(_swapped(digits, 1, 0x55555555), 2, 0x33333333), 4, 0x0F0F0F0F)
    return _swapped(_swapped(digits, 8, 0x00FF00FF), 16, 0x0000FFFF)


@functools.cache
def _sobol_tables() -> tuple[Words, Words]:
    """Each dimension's direction numbers and its first `LANES` points, with their digits reversed.

    Beyond the table's dimensions the bridge's points hardly matter, and plain draws fill them.
    """
    lines = Path(__file__).with_name("sobol.txt").read_text(encoding="ascii").splitlines()
    rows = []
    for terms, *start in (map(int, line.split()) for line in lines if not line.startswith("#")):
        degree, numbers = len(start), start or [1] * _BITS
        while len(numbers) < _BITS:
            earlier = (numbers[-lag] << lag for lag in range(1, degree + 1) if terms >> (degree - lag) & 1)
            numbers.append(functools.reduce(int.__xor__, earlier, numbers[-degree]))
        rows.append([int(f"{number:0{place + 1}b}"[::-1], 2) for place, number in enumerate(numbers)])
    directions = np.array(rows, _W)
    points = np.zeros((len(rows), 1), _W)
    for bit in range(_LANE_BITS):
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


def normals(keys: Sequence[int], paths: range, factors: int, steps: int, sobol: bool, taken: int = 0) -> Singles:
    """Independent standard normals, by block of paths, factor, step and lane. Each key has its `paths` in turn.

    They are the steps of a Brownian bridge, whose widest moves take the first dimensions that are not `taken`.
    """
    directions, points = _sobol_tables() if sobol else (np.empty((0, _BITS), _W), np.empty((0, LANES), _W))
    result = np.empty((len(keys), len(paths) // LANES, factors, steps, LANES), np.float32)
    _fill(result, np.array(keys, np.int64), paths.start, directions[taken:], points[taken:], _bisections(steps))
    return result.reshape(-1, factors, steps, LANES)


@compiled
def _fill(result: Singles, keys: Indices, first: int, directions: Words, points: Words, bisections: Indices) -> None:
    _, blocks, factors, steps, _ = result.shape
    words, draws = np.empty(steps * LANES, _W), np.empty(steps * LANES, np.float32)
    for place, key in enumerate(keys):
        for block in range(blocks):
            path = first + block * LANES
            for factor in range(factors):
                for rank in range(steps):
                    _draw_words(words, rank * LANES, key, rank * factors + factor, path, directions, points)
                _to_normals(words, draws)
                _bridge(draws, bisections, result[place, block, factor].reshape(-1))


@compiled_inner
def _draw_words(words: Words, at: int, key: int, dimension: int, path: int, directions: Words, points: Words) -> None:
    """One dimension of the block that starts with `path`."""
    stream, lanes = hashed(key, dimension), points.shape[1]  # A loop of a constant length would not be vectorised.
    if dimension >= directions.shape[0]:
        for lane in range(lanes):
            words[_U(at + lane)] = hashed(stream, path + lane)
        return
    corner, bit = _W(0), _LANE_BITS
    while path >> bit:
        corner = _W(corner ^ directions[dimension, bit] * _W(path >> bit & 1))
        bit += 1
    for lane in range(lanes):
        words[_U(at + lane)] = _scrambled(_W(corner ^ points[_U(dimension), lane]), stream)


@compiled_inner
def _to_normals(words: Words, draws: Singles) -> None:
    """As `normal`, in two short loops, which the processor overlaps better."""
    for n in range(draws.size):
        draws[n] = _depth(words[n])
    for n in range(draws.size):
        draws[n] = _quantile(words[n], draws[n])


@compiled_inner
def _bridge(draws: Singles, bisections: Indices, moves: Singles) -> None:
    """Both arrays are rows of `LANES`. The row of a span's first step holds its whole move, until it is split."""
    steps, first_part, second_part = bisections.shape[0] + 1, scratch_row(), scratch_row()
    for lane in range(LANES):
        moves[lane] = Single(math.sqrt(steps)) * draws[lane]
    for rank in range(steps - 1):
        left, middle, right = bisections[rank, 0], bisections[rank, 1], bisections[rank, 2]
        share = Single(middle - left) / Single(right - left)
        spread = math.sqrt(share * Single(right - middle))
        earlier, later, row = moves[left * LANES :], moves[middle * LANES :], draws[(rank + 1) * LANES :]
        for lane in range(LANES):
            first_part[lane] = share * earlier[lane] + spread * row[lane]
            second_part[lane] = earlier[lane] - first_part[lane]
        for lane in range(LANES):
            earlier[lane] = first_part[lane]
        for lane in range(LANES):
            later[lane] = second_part[lane]
