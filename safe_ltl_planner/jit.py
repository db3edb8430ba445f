"""The one place that says how inner loops are compiled."""

import fcntl
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import IO, Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from .errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])
# The names of the compiled functions that have been imported.
LOOPS: set[str] = set()
_INNER: set[Callable[..., Any]] = set()
_LOCKS: list[IO[bytes]] = []


class NoCacheError(InputError):
    """There is no writable place for machine code."""


class _Cache(FunctionCache):
    # Set by `sharing_work`.
    announce: Callable[[str], object] | None = None
    _lock: IO[bytes] | None = None

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        """numba watches only the function's own file, but freezes into the code what that takes from others."""
        digest = hashlib.sha256(repr(list(_frozen_into(self._py_func))).encode()).hexdigest()
        return (*super()._index_key(sig, codegen), digest)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """After None, numba compiles and calls `save_overload`. Until then other workers wait for this function."""
        if not _Cache.announce:
            return self._load(sig, target_context)
        self._lock = Path(self.cache_path, f"{_name_of(self._py_func)}.lock").open("wb")  # noqa: SIM115
        _LOCKS.append(self._lock)
        fcntl.flock(self._lock, fcntl.LOCK_EX)
        if loaded := self._load(sig, target_context):
            self._lock.close()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        super().save_overload(sig, data)
        if _Cache.announce and self._lock:
            self._lock.close()
            _Cache.announce(_name_of(self._py_func))

    def _load(self, sig: Any, target_context: Any) -> Any:
        """A power cut may leave a file empty or cut short, and numba would fail on it at every start."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # noqa: BLE001 - a damaged pickle can raise anything
            self.flush()
            return None


def _name_of(function: Any) -> str:
    return f"{function.__module__}.{function.__qualname__}"


@contextmanager
def sharing_work(announce: Callable[[str], object]) -> Iterator[None]:
    """Processes in here wait for a function that another is compiling, and `announce` their own by name.

    It is not for nodes: one that hangs must not hold up the other.
    """
    _Cache.announce = announce
    try:
        yield
    finally:
        _Cache.announce = None
        # Those of a function that failed to compile or to be saved.
        while _LOCKS:
            _LOCKS.pop().close()


def cache_folder() -> Path:
    """Where this file's machine code would be kept."""
    try:
        return Path(_Cache(cache_folder).cache_path)
    except RuntimeError:
        raise NoCacheError("machine code can be kept nowhere; set NUMBA_CACHE_DIR to a writable folder") from None


def _frozen_into(function: Any) -> Iterator[object]:
    """Its code, the constants that it reads, and the same of each compiled function that it calls."""
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        yield code.co_code, code.co_names, [each for each in code.co_consts if isinstance(each, int | float | tuple)]
    names = sorted({name for code in codes for name in code.co_names})
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    for value in [*values, *(module[name] for module in modules for name in names if name in module)]:
        if isinstance(value, int | float | tuple | np.generic | np.ndarray):
            yield value.tolist() if isinstance(value, np.ndarray) else value
        elif isinstance(value, type):
            yield getattr(value, "_fields", None)
        elif getattr(value, "py_func", function) is not function:
            yield from _frozen_into(value.py_func)
        elif isinstance(value, FunctionType) and value in _INNER:
            yield from _frozen_into(value)


def compiled(function: _Function) -> _Function:
    """Machine code, cached on disk where there is a writable place for it."""
    LOOPS.add(_name_of(function))
    # That wrapper is only for passing a function as a value, and would have its body compiled once more.
    dispatcher: Any = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True)(function)  # type: ignore[call-overload]
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


def inner(function: _Function) -> _Function:
    """For what compiled code calls, and makes no array. Called from Python, it is plain Python.

    It needs no wrapper or cache of its own, and counts no references to its arrays, which in a loop is slow.
    """
    _INNER.add(function)
    register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function)
    return function
