"""A worker: it calls each function that it is sent, and answers with the value or the error.

It only reads the store, and ends when its input does, so it cannot outlive the daemon.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys
from contextlib import suppress

# Loaded before the worker says that it is ready, so that a broken installation is no job's fault.
import chromd.engine.evaluation
import chromd.engine.processing  # noqa: F401
from chromd.daemon.errors import RefusedError
from chromd.daemon.workers.frames import HEADER, frame
from chromd.engine.errors import InputError

# Acquisition comes first on a busy machine.
NICENESS = 5


def main() -> None:
    """Answer until the daemon closes the pipe."""
    # A signal to the whole group is the daemon's to act on; it lets the job in hand finish.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    os.nice(NICENESS)
    # Whatever a library prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests = sys.stdin.buffer
    answer: object = "ready"
    with suppress(BrokenPipeError), answers:
        while True:
            answers.write(frame(answer))
            answers.flush()
            if not (header := requests.read(HEADER.size)):
                return
            try:
                answer = pickle.loads(requests.read(*HEADER.unpack(header)))()
            except (InputError, RefusedError) as error:
                answer = error


if __name__ == "__main__":
    main()
