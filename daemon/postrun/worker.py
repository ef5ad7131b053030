"""The worker process: a run's id comes in on each line, and its result goes out on one.

It only reads the store, and ends when its input does, so it cannot outlive the daemon.
"""

from __future__ import annotations

import json
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from chromd.daemon.postrun.evaluation import evaluate
from chromd.daemon.store import methods, runs
from chromd.daemon.store.database import reading
from chromd.engine.errors import InputError

# Acquisition comes first on a busy machine.
NICENESS = 5


def answer(data_dir: Path, run_id: str) -> dict[str, Any]:
    """The run's result, or the error that no second attempt would cure."""
    try:
        with reading(data_dir) as db:
            run = runs.find(db, run_id)
            result = evaluate(db, run, methods.get(db, run.method_id))
    except InputError as error:
        return {"error": str(error)}
    return {"method_id": run.method_id, "result": result.model_dump(mode="json")}


def main(data_dir: Path) -> None:
    """Answer until the daemon closes the pipe."""
    # A signal to the whole group is the daemon's to act on; it lets the job in hand finish.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    os.nice(NICENESS)
    # Whatever a library prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    with suppress(BrokenPipeError), answers:
        print("ready", file=answers, flush=True)
        for line in sys.stdin:
            print(json.dumps(answer(data_dir, line.strip())), file=answers, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
