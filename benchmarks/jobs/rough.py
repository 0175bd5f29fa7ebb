"""A smile under rough Heston, beside QuantLib's Adams scheme."""

import numpy as np
import QuantLib as ql

import heston_xl as hx
from benchmarks import quantlib
from benchmarks.harness import Result, race
from heston_xl.models.rough.meshes import mesh_tables
from heston_xl.numerics.arrays import Floats

_MODEL = hx.RoughHeston(0.2, 0.2, 0.3, 0.4, -0.7, hurst=0.1)  # from QuantLib's tests
_SPOT, _RATE, _DAYS = 100.0, 0.03, 365
_STRIKES = np.linspace(70, 130, 25)


class _Peer:
    def __init__(self, nodes: int, steps: int) -> None:
        rates, yields = (quantlib.flat_curve(ql.SimpleQuote(rate)) for rate in (_RATE, 0.0))
        heston = quantlib.heston_model(hx.Heston(*_MODEL.values[:5]), ql.SimpleQuote(_SPOT), rates, yields)
        self._model = ql.RoughHestonModel(heston.process(), _MODEL.hurst)
        engine = ql.AnalyticRoughHestonEngine(self._model, nodes, steps)
        self._options = [quantlib.call(strike, _DAYS, engine) for strike in _STRIKES.tolist()]

    def prices(self) -> Floats:
        """The engine keeps its moment function until the model changes, so the strikes share one solution."""
        self._model.setParams(self._model.params())
        return np.array([option.NPV() for option in self._options])


def _prices() -> Floats:
    mesh_tables.cache_clear()  # A fit changes hurst at each step, so the weights are not kept either.
    return np.asarray(hx.price(_MODEL, _STRIKES, _DAYS / 365, _SPOT, rate=_RATE))


def smile() -> Result:
    """Each side solves its equation again in every call. Errors are the largest in price.

    The reference is QuantLib's too, extrapolated from many steps. The Adams error falls as their power 1.5 + hurst.
    """
    peer = _Peer(128, 256)
    seconds = race(_prices, peer.prices)
    coarse, fine = (_Peer(128, steps).prices() for steps in (2048, 4096))
    reference = fine + (fine - coarse) / (2.0 ** (1.5 + _MODEL.hurst) - 1.0)
    ours, theirs = (float(np.abs(prices - reference).max()) for prices in (_prices(), peer.prices()))
    return Result(
        "Rough Heston smile of 25 strikes", "Adams, 128 nodes, 256 steps", seconds, 10, (ours, theirs), theirs
    )


JOBS = (smile,)
