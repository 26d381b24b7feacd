"""The entry point, which turns every outcome into a message and an exit status."""

import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

from geomirror.cli import commands, modules, options
from geomirror.cli.output import tolerate_any_terminal
from geomirror.errors import GeomirrorError

BAD_INPUT = 2
# Python's own 1 for a crash would read as "not a Hessian map".
CRASHED = 70
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    tolerate_any_terminal()
    try:
        parsed = options.read(sys.argv[1:] if arguments is None else arguments)
        parsed.out = sys.stdout
        # What a user's file prints must not end up inside the JSON.
        with warnings.catch_warnings(), redirect_stdout(sys.stderr if parsed.json else sys.stdout):
            warnings.showwarning = _show_warning
            return getattr(commands, parsed.command)(parsed)
    except KeyboardInterrupt:
        print("geomirror: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except Exception as error:
        message = modules.blame(error)
        if message is None and not isinstance(error, GeomirrorError | OSError):
            traceback.print_exc()
            return CRASHED
        print(f"geomirror: {message or error}", file=sys.stderr)
        return BAD_INPUT


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"geomirror: warning: {message}", file=sys.stderr)
