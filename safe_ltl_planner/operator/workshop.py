"""Runs `products` in a process of its own, so that slow work holds up no viewer and can be ended."""

import asyncio
import json
import sys
from contextlib import suppress

from ..errors import InputError, printable

# Seconds.
_LONGEST = 120.0
_MOST_WAITING = 8
# The exit status for bad input.
REFUSED = 2


class BusyError(Exception):
    pass


class Workshop:
    """One at a time, since the vehicle needs its processors."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def make(self, product: str, **given: object) -> bytes:
        """Raises `InputError` with the cause."""
        if self._waiting >= _MOST_WAITING:
            raise BusyError
        self._waiting += 1
        try:
            async with self._turn:
                return await _run(product, json.dumps(given).encode())
        finally:
            self._waiting -= 1


async def _run(product: str, given: bytes) -> bytes:
    pipe = asyncio.subprocess.PIPE
    command = (sys.executable, "-m", f"{__package__}.products", product)
    process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, stderr=pipe)
    try:
        made, said = await asyncio.wait_for(process.communicate(given), _LONGEST)
    except asyncio.TimeoutError:
        raise InputError(f"it took longer than the limit of {_LONGEST:g} s") from None
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()
    if process.returncode:
        last = said.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(printable(last if process.returncode == REFUSED else f"it failed: {last}", 2000))
    return made
