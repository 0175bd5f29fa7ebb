"""Every use of numba's private parts. They save time and change no result, so `jit.py` can do without them."""

import inspect
import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUTargetOptions
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature
from numba.extending import intrinsic

from heston_xl.numerics import code_cache


def probe() -> None:
    """Raises if a part that we use is gone, or takes other arguments. It compiles nothing."""
    sample = numba.njit(lambda: None)
    sample_callback: Any = CFunc(lambda: None, ((), types.void), {}, {})
    if not all(isinstance(each._cache, NullCache) for each in (sample, sample_callback)):
        raise TypeError("_cache is not a cache")
    for option in ("_nrt", "no_cfunc_wrapper"):
        getattr(CPUTargetOptions, option)
    for function, argument_count in (
        (sample.get_call_template, 2),
        (sample._cache.load_overload, 2),
        (sample._cache.save_overload, 2),
        (sample.targetctx.codegen().magic_tuple, 0),
        (CompileResult._reduce, 1),
        (CompileResult._rebuild, 10),
        (rtsys.initialize, 1),
        (cgutils.raw_memcpy, 5),
    ):
        inspect.signature(function).bind(*range(argument_count))


def dispatcher(function: Callable[..., Any], options: dict[str, Any], *, cached: bool, allocates: bool) -> Any:
    """As `numba.njit`. A function that allocates no array skips counting references to those it is given."""
    made = numba.njit(no_cfunc_wrapper=True, **options, **({} if allocates else {"_nrt": False}))(function)
    typed_call = made.get_call_template
    # Numba would compile a callee afresh for each constant integer or boolean that it is given.
    made.get_call_template = lambda given, named: typed_call(tuple(map(types.unliteral, given)), named)
    if cached:
        made._cache = _DiskCache(function)
    return made


def callback(function: Callable[..., None], signature: Any, options: dict[str, Any]) -> Any:
    """As `numba.cfunc`, but kept on disk."""
    made: Any = CFunc(function, (signature.args, signature.return_type), {}, dict(options))
    made._cache = _DiskCache(function, "callback")
    made.compile()
    return made


@intrinsic  # type: ignore[untyped-decorator]
def copy_floats(_typing: Any, source: Any, _start: Any, target: Any, _at: Any, _count: Any) -> Any:
    """By `memcpy`. A short loop is unrolled into one move per number, since the arrays might overlap."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        source_array, start, target_array, at, count = arguments
        read = builder.gep(context.make_array(source)(context, builder, source_array).data, [start])
        written = builder.gep(context.make_array(target)(context, builder, target_array).data, [at])
        cgutils.raw_memcpy(builder, written, read, count, 8)

    return types.void(source, types.intp, target, types.intp, types.intp), generate


class _DiskCache(NullCache):  # type: ignore[misc]
    """One function's files, behind the two methods that numba calls."""

    def __init__(self, function: Callable[..., Any], kind: str = "") -> None:
        """`kind` keeps a function's callback apart from its plain form, whose code is called in another way."""
        self._files, self._kind = code_cache.FunctionFiles(function), kind

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            content = self._files.read(self._kind + _variant(signature, context.codegen()))
            if content is None:
                return None
            rtsys.initialize(context)  # Numba's cache loads the whole compiler here, which takes a third of a second.
            return CompileResult._rebuild(context, *pickle.loads(content))
        except Exception as error:  # The probe cannot see a change of behaviour. Numba now compiles the function.
            code_cache.give_up(error)
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if not result.library.has_dynamic_globals:
                return self._files.write(self._kind + _variant(signature, result.codegen), dumps(result._reduce()))
        except Exception as error:
            return code_cache.give_up(error)
        raise RuntimeError(f"{self._files.name} holds an address of this process, such as a large global array's.")


def _variant(signature: Any, codegen: Any) -> str:
    """What decides the machine code, besides the source."""
    argument_types = tuple(map(str, normalize_signature(signature)[0]))
    return repr((argument_types, codegen.magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)))
