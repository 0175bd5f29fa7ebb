"""Compiles every engine ahead of its use, by running an example of each."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding

from heston_xl.errors import InputError
from heston_xl.numerics import code_cache


class WarmUpCall(NamedTuple):
    """A worksheet function's own example, which is variation 0, or one of the variations that it declares."""

    name: str
    variation: int

    def run(self) -> None:
        from heston_xl.sheet import CATALOGUE

        function = CATALOGUE[self.name]
        function.call(**{**function.example, **({}, *function.variations)[self.variation]})


def compile_all(
    say: Callable[[str], None], run_elsewhere: Callable[[list[WarmUpCall]], list[WarmUpCall]] = list
) -> None:
    """Only what is missing or damaged is compiled.

    `run_elsewhere` may run examples in other processes. It adds their files to `code_cache.used`, and returns the rest.
    """
    from heston_xl.api.european import price
    from heston_xl.models.heston import Heston
    from heston_xl.sheet import CATALOGUE

    if code_cache.notice:
        say(code_cache.notice)
        return
    listing = kept_file("complete")
    # Fails now, and not after minutes, if the folder cannot be written. Another process may be reading the list.
    code_cache.write_checked(listing, code_cache.read_checked(listing) or b"")
    say("Compiling the engine, so that no cell has to wait for it. The first time, this takes a minute or two.")
    examples = [WarmUpCall(name, n) for name in sorted(CATALOGUE) for n in range(1 + len(CATALOGUE[name].variations))]
    for example in run_elsewhere(examples):
        say(f"  {example.name}")
        example.run()
    price(Heston(0.2, 0.25, 1.5, 0.6, -0.7), 100, 1, 100)
    code_cache.write_checked(listing, "\n".join(sorted(path.name for path in code_cache.used)).encode())
    if not is_complete() and not code_cache.notice:
        raise InputError(f"The compiled code could not all be saved in {listing.parent}. Is the disk full?")


def is_complete() -> bool:
    """Whether `compile_all` has run on this source, and its files are still whole."""
    listing = kept_file("complete")
    names = (code_cache.read_checked(listing) or b"").decode().split()
    return bool(names) and all(code_cache.read_checked(listing.with_name(name)) for name in names)


def kept_file(name: str) -> Path:
    """Where to keep something that holds only for this source, on this kind of processor."""
    return code_cache.cache_folder() / f"{name}-{_source_and_processor()}"


@functools.cache
def _source_and_processor() -> str:
    """A roaming profile or a virtual desktop can move the cache to a processor for which nothing is compiled."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    processor = llvmlite.binding.get_host_cpu_name() + llvmlite.binding.get_host_cpu_features().flatten()
    return hashlib.sha256(sources + processor.encode()).hexdigest()[:20]
