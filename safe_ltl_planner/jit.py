"""The one place that says how inner loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _MendingCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """A power cut may leave a file empty or cut short, and numba would fail on it at every start."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # noqa: BLE001 - a damaged pickle can raise anything
            self.flush()
            return None


def compiled(function: _Function) -> _Function:
    """Machine code, cached on disk where there is a writable place for it.

    A compiled function calls only others of its own file: the cache does not see changes elsewhere.
    """
    dispatcher: Any = numba.njit(error_model="numpy", nogil=True)(function)
    with suppress(RuntimeError):
        dispatcher._cache = _MendingCache(function)
    return cast(_Function, dispatcher)
