"""Each template in a real LibreOffice Calc, beside the time that the option pricer takes to open."""

import functools
import itertools
from collections.abc import Callable

from benchmarks.harness import Result, race
from benchmarks.offices import two_offices
from heston_xl.hosts import templates

_PRICER = "option_pricer"
_ROUNDS = 3


def _timed(name: str, edits_spot: bool) -> Result:
    """Opening calculates every cell. Each side has an office of its own, whose engine has already started."""
    with two_offices() as (ours, beside):
        action: Callable[[], object] = functools.partial(ours.open, templates.stored(name, "calc"))
        if edits_spot:
            action()
            spot, edits = ours.values("hx_price_u")[0] or 4000.0, itertools.count(1)

            def action() -> object:
                """Calc leaves a cell that is out of sight until it is read, so this works out all that changed."""
                return ours(f"cells('hx_price_u').setValue({spot * (1 + 1e-4 * next(edits))}), document().calculate()")

        seconds = race(action, functools.partial(beside.open, templates.stored(_PRICER, "calc")), rounds=_ROUNDS)
    job = f"{templates.title(name)}, {'an edit of the spot' if edits_spot else 'opening'}"
    return Result(job, "opening the option pricer", seconds, 1 if edits_spot else 1 / 3, (0.0, 0.0), 0.0)


JOBS = [
    functools.partial(_timed, name, edits_spot)
    for name in templates.NAMES
    for edits_spot in (False, True)
    if edits_spot or name != _PRICER
]
