"""Method 1: FINCAD's FFT, kept so that old workbooks keep their numbers.

It is Carr and Madan (1999) with Simpson weights, on a grid of log strikes that has a node at the
forward. The value and each derivative are interpolated linearly in the strike, not in its logarithm.
That interpolation is the method's main error.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from heston_xl.engines.fourier.base import BY_FORWARD, VALUE, OutOfTheMoney, row_count
from heston_xl.engines.fourier.moments import Complexes, log_moments
from heston_xl.engines.settings import LONGEST_SECONDS
from heston_xl.errors import InputError
from heston_xl.models.base import Model
from heston_xl.numerics.arrays import Floats
from heston_xl.progress import checkpoint, reporting

# Simpson's rule aliases like exp(-π·room/step), where `room` is the distance from the line of
# integration to the nearest pole or exploding moment. Twelve steps of room make that rounding.
_STEPS_OF_ROOM = 12.0
_LEAST_ROOM = 0.75
_LARGEST_LOG_MOMENT = 12.0
_PROBES = np.linspace(0.0, 2.0, 33)[1:]
_NODE_SECONDS, _EXPIRY_SECONDS = 1e-7, 1e-4  # Derivatives treble the first.


@dataclass(frozen=True)
class Fft:
    """A `FourierMethod` with 2**exponent frequencies, `step` apart. Strikes off its grid give NaN."""

    step: float
    exponent: int

    vol_tolerance: ClassVar[float] = 1e-3

    def seconds(self, model: Model, expiries: int, options: int, derivatives: bool) -> float:
        return expiries * (_EXPIRY_SECONDS + _NODE_SECONDS * (1 << self.exponent) * (3.0 if derivatives else 1.0))

    def __call__(
        self, model: Model, years: Floats, log_strikes: Floats, *, digital: bool, derivatives: bool
    ) -> OutOfTheMoney:
        rows = np.empty((row_count(len(model.parameters), derivatives), years.size))
        error, expiries = np.empty(years.size), np.unique(years)
        if (seconds := self.seconds(model, expiries.size, years.size, derivatives)) > LONGEST_SECONDS:
            raise InputError(
                f"an FFT of 2^{self.exponent} points at {expiries.size:,} expiries would take about {seconds:,.0f} "
                f"seconds, but the limit is {LONGEST_SECONDS:g}. Use the exact method, or fewer points."
            )
        with reporting("pricing", expiries.size) as advance:
            for expiry in expiries:
                checkpoint()
                due = years == expiry
                rows[:, due], error[due] = self._expiry(model, float(expiry), log_strikes[due], digital, derivatives)
                advance(1)
        return OutOfTheMoney(rows, error, np.zeros(years.size))

    def _expiry(
        self, model: Model, years: float, log_strikes: Floats, digital: bool, derivatives: bool
    ) -> tuple[Floats, Floats]:
        size = 2**self.exponent
        spacing = 2.0 * math.pi / (size * self.step)
        line = self._line(model, years)
        terms = self._terms(model, years, line, digital, derivatives)
        sums = np.fft.fft(terms).real  # Index j is the log strike j·spacing, modulo the grid's length.
        power = -line if digital else 1.0 - line

        below = np.floor(log_strikes / spacing).astype(np.int64)
        share = np.expm1(log_strikes - below * spacing) / np.expm1(spacing)
        rows = (1.0 - share) * sums[:, below % size] * np.exp(power * below * spacing)
        rows += share * sums[:, (below + 1) % size] * np.exp(power * (below + 1) * spacing)
        rows[:, (below < -size // 2) | (below + 1 >= size // 2)] = math.nan

        # The option's own line lies right of both poles for a call, and left of both for a put.
        call = log_strikes >= 0.0
        crossed_0, crossed_1 = call - float(line > 0.0), call - float(line > 1.0)
        if digital:
            rows[VALUE] += crossed_0
            rows *= np.where(call, 1.0, -1.0)
        else:
            rows[VALUE] += crossed_1 - crossed_0 * np.exp(log_strikes)
            rows[BY_FORWARD : BY_FORWARD + 1] += crossed_1

        sizes = np.abs(terms[VALUE])
        cut_off = sizes[-1] / np.maximum(np.abs(log_strikes) * self.step, 1.0 / size)
        noise = 1e-15 * (np.abs(crossed_0) + np.abs(crossed_1))
        return rows, (1e-15 * sizes.sum() + cut_off) * np.exp(power * log_strikes) + noise

    def _line(self, model: Model, years: float) -> float:
        """Re w on the line of integration, which is Carr and Madan's damping plus 1.

        It is chosen where the moments are finite (Lee 2004): on the call's side if that has room,
        otherwise on whichever side has most.
        """
        wanted = max(_STEPS_OF_ROOM * self.step, _LEAST_ROOM)
        probes = wanted * _PROBES
        moments = log_moments(model, years, np.concatenate([1.0 + probes, -probes]).astype(complex))
        tame = moments[0].real.reshape(2, -1) < _LARGEST_LOG_MOMENT
        right, left = (0.5 * float(probes[side].max(initial=0.0)) for side in tame)
        if right >= min(wanted, max(left, 0.5)):
            return 1.0 + right
        return -left if left > 0.5 else 0.5

    def _terms(self, model: Model, years: float, line: float, digital: bool, derivatives: bool) -> Complexes:
        w = line + 1j * self.step * np.arange(2**self.exponent)
        simpson = np.tile((2.0, 4.0), w.size // 2) * (self.step / (3.0 * math.pi))
        simpson[0] /= 2.0
        log_moment, *gradient = log_moments(model, years, w, derivatives)
        value = simpson * np.exp(log_moment) / (w if digital else w * (w - 1.0))
        factors = [w, w * (w - 1.0), *gradient] if derivatives else []
        return np.array([value, *(value * factor for factor in factors)])
