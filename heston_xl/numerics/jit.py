"""How the package compiles with numba, and where the machine code is kept.

Numba's cache misses an edit to a callee in another file, which would leave old code giving old
numbers. So the cache folder is named after a digest of every file that holds compiled code.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Function = TypeVar("Function", bound=Callable[..., Any])

# Not full `fastmath`: that would assume away NaN and infinity, which the error checks rely on.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


@functools.cache
def cache_folder() -> Path:
    """Where this version's compiled code is stored: under NUMBA_CACHE_DIR, or the user's cache."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if any(mark in source for mark in (b"@compiled", b"@inlined", b"_kernel")):
            digest.update(source)
    root = numba.config.CACHE_DIR or platformdirs.user_cache_dir("heston-xl", appauthor=False)
    return Path(root) / digest.hexdigest()[:16]


def _cached(decorator: Callable[..., Any], function: Callable[..., Any], **options: Any) -> Any:
    folder = str(cache_folder())
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return decorator(cache=True, **(_OPTIONS | options))(function)
    finally:
        numba.config.CACHE_DIR = usual


def compiled(function: Function) -> Function:
    """Compiles on first use, and keeps the result on disk."""
    return cast(Function, _cached(numba.njit, function, nogil=True))


def inlined(function: Function) -> Function:
    """A piece of a loop body. It is merged into its caller, so that the loop can be vectorised."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, no_cfunc_wrapper=True, **_OPTIONS)(function))


def compiled_inner(function: Function) -> Function:
    """As `compiled`, for a hot function that makes no array. It skips counting references to those it gets."""
    return cast(Function, _cached(numba.njit, function, _nrt=False))


def compiled_sum(function: Function) -> Function:
    """As `compiled_inner`, but sums may be reordered, without which they are not vectorised."""
    return cast(Function, _cached(numba.njit, function, _nrt=False, fastmath={"contract", "reassoc"}))


def compiled_callback(function: Callable[..., None], signature: Any) -> Any:
    """Compiles now, to a C function whose `address` cached code can call."""
    return _cached(functools.partial(numba.cfunc, signature), function)
