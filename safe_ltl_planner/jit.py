"""The one place that says how inner loops are compiled."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Cache(FunctionCache):
    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        """numba watches only the function's own file, but freezes into the code what that takes from others."""
        digest = hashlib.sha256(repr(list(_frozen_into(self._py_func))).encode()).hexdigest()
        return (*super()._index_key(sig, codegen), digest)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """A power cut may leave a file empty or cut short, and numba would fail on it at every start."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # noqa: BLE001 - a damaged pickle can raise anything
            self.flush()
            return None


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


def compiled(function: _Function) -> _Function:
    """Machine code, cached on disk where there is a writable place for it."""
    dispatcher: Any = numba.njit(error_model="numpy", nogil=True)(function)
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)
