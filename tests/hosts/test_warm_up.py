"""After `heston-xl compile`, nothing that a user can ask for is compiled."""

import contextlib
import subprocess
import sys

import numpy as np
from numba.core import event

import heston_xl as hx
from heston_xl.engines.classic.registry import METHODS
from heston_xl.hosts import warm_up
from heston_xl.models.registry import MODELS
from heston_xl.numerics import code_cache
from heston_xl.sheet import CATALOGUE, hxCalibrate
from heston_xl.sheet.functions.chains import example_fit_settings
from tests.book.trading import EACH_KIND, price, trade
from tests.release.keep import calls
from tests.support import ROOT


def use_everything():
    for name, changes, *_ in calls():
        CATALOGUE[name].call(**{**CATALOGUE[name].example, **changes})
    for name in MODELS:
        model = hxCalibrate(**CATALOGUE["hxCalibrate"].example, settings=example_fit_settings(name))
        price(*EACH_KIND, model=model, stat=["value", "delta"], settings="method=mc; paths=256; steps=4")
        price(*EACH_KIND, model=model, settings="paths=256; steps=4; spot_points=21; variance_points=11")
        for function in ("hxSurface", "hxPaths", "hxModelInfo", "hxSwapStrike"):
            with contextlib.suppress(hx.InputError):  # Not every model has everything.
                CATALOGUE[function].call(**{**CATALOGUE[function].example, "model": model})
    for name, method in METHODS.items():
        sizes = "; paths=256" if "paths" in method.family.settings else ""
        price(trade("put", expiry=0.1), trade("put", expiry=0.1, style="american"), settings=f"method={name}{sizes}")

    model, frozen = hx.Heston(1, 1, 1, 1, 0), np.arange(90.0, 110.0)
    frozen.flags.writeable = False
    for strikes in (100, [100], frozen, frozen[::2], frozen.astype(np.float32), frozen.reshape(4, 5).T):
        for function in (hx.price, hx.greeks, hx.implied_vol):
            function(model, strikes, 1, 100)
        hx.black_implied_vol(hx.black_price(1, strikes, 1, 100), strikes, 1, 100)
    hx.calibrate(ROOT / "tests/release/0.1.0/chain.csv").summary()


def report_what_the_warm_up_misses():
    warm_up.compile_all(lambda _: None)
    ready = set(code_cache.used)
    with event.install_recorder("numba:compile") as compiled:
        use_everything()
    print(sorted(path.name for path in code_cache.used - ready), [each.data for _, each in compiled.buffer][:5])


def test_the_warm_up_reaches_all_compiled_code():
    """In a new process, where no other test has loaded anything."""
    code = "from tests.hosts.test_warm_up import *; report_what_the_warm_up_misses(); assert warm_up.is_complete()"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "[] []\n"
