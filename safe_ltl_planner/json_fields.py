"""`printable` is defined in errors.py."""

from .errors import printable

__all__ = ["printable"]
