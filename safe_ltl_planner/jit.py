"""The one place that says how inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Machine code, cached on disk where there is a writable place for it.

    A compiled function calls only others of its own file: the cache does not see changes elsewhere.
    """
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy", nogil=True)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(error_model="numpy", nogil=True)(function))
