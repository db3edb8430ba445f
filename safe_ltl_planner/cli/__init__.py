"""The `safe-ltl` command: parse, call, print."""

import importlib
import io
import json
import sys
import warnings
from collections.abc import Sequence

from ..errors import InputError
from .arguments import parser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A vehicle's terminal may be ASCII, and names and reasons need not be.
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parser().parse_args(arguments)
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        # The commands load the solvers, which --help has no need to wait for.
        commands = importlib.import_module(f"{__package__}.{options.module}")
        result = getattr(commands, f"{options.command}_command")(options)
        print(json.dumps(result.facts) if options.json else result.text)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        return 1
    except OSError as error:
        print(f"error: {error.filename or options.command}: {error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return int(result.status)
