"""Tables of numbers in JSON messages."""

import numpy as np

from ..arrays import Floats
from ..errors import MessageError


def read_rows(message: dict[str, object], key: str, width: int) -> Floats:
    """A message's list of rows of numbers; empty if it has none."""
    try:
        rows = np.array(message.get(key) or np.zeros((0, width)), float)
    except (ValueError, TypeError, OverflowError):
        rows = np.zeros(0)
    if rows.ndim != 2 or rows.shape[1] != width or not (np.abs(rows) < 1e12).all():
        raise MessageError(f"'{key}' must be rows of {width} finite numbers")
    return rows
