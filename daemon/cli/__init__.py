"""The ``chromd`` command."""

from __future__ import annotations

import io
import os
import signal
import sys

from chromd.daemon.errors import RefusedError
from chromd.daemon.text import printable
from chromd.engine.errors import InputError

INTERRUPTED = 130


def main() -> None:
    """Exit 0 on success, 1 when a check fails or a request is refused, and 2 on bad input."""
    if sys.argv[1:2] == ["run"]:
        # A reload that comes while the daemon starts has nothing to do, and must not kill it.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An ASCII locale has no µ, which is no reason to fail.
        sys.stdout.reconfigure(errors="replace")
    status = 0
    try:
        from chromd.daemon.cli.app import app

        app(prog_name="chromd")
    except* KeyboardInterrupt:
        status = INTERRUPTED
    except* (InputError, RefusedError, OSError) as errors:
        error = _first(errors)
        print("chromd:", "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        status = 2 if isinstance(error, InputError) else 1
        if isinstance(error, OSError):
            # If standard output was the cause, flushing it on exit would fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.exit(status)


def _first(error: BaseException) -> BaseException:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
