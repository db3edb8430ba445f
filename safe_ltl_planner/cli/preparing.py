"""The command that compiles at set-up, and its progress bar."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

from .. import jit
from ..config import Mission
from ..simulation.precompiling import every_kind, is_compiled, precompile
from .common import Result, progress_bar


@contextmanager
def _progress(compiled: set[str]) -> Iterator[Callable[[str], None]]:
    """The bar shows with the first loop. One mission does not need them all, so it may end with a jump."""
    with ExitStack() as cleanup:
        bar = cache(lambda: cleanup.enter_context(progress_bar(len(jit.LOOPS), "loop", "compiling")))

        def note(name: str) -> None:
            compiled.add(name)
            bar().update(len(compiled) - bar().n)

        yield note
        if compiled:
            bar().total = len(compiled)


def prepare_command(_: argparse.Namespace) -> Result:
    folder = jit.cache_folder()
    compiled: set[str] = set()
    with _progress(compiled) as note:
        precompile(every_kind(), note)
    said = f"compiled {len(compiled)} loops" if compiled else "all is compiled already"
    return Result({"compiled": len(compiled), "cache": str(folder)}, said)


def prepare_for(mission: Mission) -> None:
    """Before its nodes start. Where nothing can be kept, each compiles for itself."""
    with suppress(jit.NoCacheError), _progress(set()) as note:
        if not is_compiled(mission):
            precompile([mission], note)
