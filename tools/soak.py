"""Many worksheet calls in one process, as a host makes them, to show that its memory stays flat.

python -m tools.soak [--calls N] [--seed S]
"""

import argparse
import contextlib
import ctypes
import datetime
import gc
import sys
from collections.abc import Iterator
from random import Random
from typing import Any, NamedTuple

import psutil  # type: ignore[import-untyped]

from heston_xl.hosts.calls import evaluate
from heston_xl.sheet import CATALOGUE, CellError
from tools.fuzz.mutations import ERRORS, as_rows
from tools.fuzz.samples import any_function, good_call
from tools.soak_desk import desk_arguments

_BAD_SHARE = 0.1
_NEVER_TWICE = {"price_u", "model", "param_tbl", "param_ini", "vol", "price", "trades", "history"}
_MOST_GROWTH = 0.02  # of the memory held, over the second half


class Reading(NamedTuple):
    calls: int
    failed: int  # calls that gave an error value in their first cell
    resident: float  # megabytes
    held: float  # the same, once the allocator has given back its free pages
    blocks: int  # that Python has allocated


def soak(calls: int, seed: int = 0, readings: int = 10) -> Iterator[Reading]:
    random, failed = Random(seed), 0
    for count in range(1, calls + 1):
        function = CATALOGUE[name := any_function(random)]
        call = {argument: _moved(random, argument, value) for argument, value in good_call(random, name).items()}
        call |= desk_arguments(random, name)
        if call and random.random() < _BAD_SHARE:
            _spoil(random, call, [argument.name for argument in function.arguments if not argument.optional])
        if isinstance(first := evaluate(function, list(call.values()))[0][0], CellError):
            failed += 1
            if "fault of heston-xl" in first.message:  # A host shows it as an error value, so it would pass unseen.
                raise RuntimeError(f"call {count}: {first.message}")
        if count % max(calls // readings, 1) == 0:
            gc.collect()
            resident = _megabytes()
            _give_back_free_pages()
            yield Reading(count, failed, resident, _megabytes(), sys.getallocatedblocks())


def _megabytes() -> float:
    return float(psutil.Process().memory_info().rss / 1e6)


def _give_back_free_pages() -> None:
    """glibc keeps what the largest call so far has freed, such as a fine grid, for the next."""
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)


def _moved(random: Random, argument: str, value: Any) -> Any:
    """As a live market moves, so that no cache sees one input twice."""
    if argument in ("d_v", "d_mkt") and value:
        return datetime.datetime.fromisoformat(value) - datetime.timedelta(random.random())
    if isinstance(value, list):
        return [_moved(random, argument, cell) for cell in value]
    is_amount = isinstance(value, float) or (argument == "price_u" and value)
    return value * random.uniform(0.999, 1.001) if argument in _NEVER_TWICE and is_amount else value


def _spoil(random: Random, call: dict[str, Any], needed: list[str]) -> None:
    """Most messages differ, as they quote the cell."""
    argument = random.choice(needed)
    bad = random.choice((f"typo {random.random()}", f"{random.random()}?" * 50, -random.random() - 1e3, ERRORS[0]))
    call[argument] = [[bad for _ in row] for row in as_rows(call[argument])]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.soak", description="Watches memory over many calls.")
    parser.add_argument("--calls", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(f"{'calls':>9}{'failed':>9}{'resident MB':>13}{'held MB':>9}{'Python blocks':>15}")
    sizes = []
    for calls, failed, resident, held, blocks in soak(options.calls, options.seed):
        print(f"{calls:>9,}{failed:>9,}{resident:>13.1f}{held:>9.1f}{blocks:>15,}", flush=True)
        sizes.append(held)
    middle = sizes[len(sizes) // 2 - 1]
    print(f"Growth of what is held, over the second half: {sizes[-1] - middle:.1f} MB")
    return int(sizes[-1] > (1 + _MOST_GROWTH) * middle)


if __name__ == "__main__":
    sys.exit(main())
