"""One task over many files, on every core."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Generic, TypeVar

from chromd.engine.errors import InputError

T = TypeVar("T")

# Outcomes wait in memory for a slow file ahead of them, so only so many may pass it.
LONGEST_LEAD = 256


def in_order(task: Callable[[Path], T], paths: Sequence[Path]) -> Generator[T | InputError]:
    """Yield each file's outcome or its error. Closing the generator ends the workers."""
    pool = _Pool(task, paths)
    try:
        for index in range(len(paths)):
            yield pool.outcome(index)
    finally:
        pool.close()


class _Pool(Generic[T]):
    """Each worker holds one file at a time, so a crash costs that file and no other.

    The standard library's pools either hang on a dead worker or fail every file in hand.
    """

    def __init__(self, task: Callable[[Path], T], paths: Sequence[Path]) -> None:
        self._task, self._paths = task, paths
        self._cores = len(os.sched_getaffinity(0))
        self._waiting = deque(range(len(paths)))
        self._workers: dict[Connection, BaseProcess] = {}
        self._busy: dict[Connection, int] = {}
        self._done: dict[int, T | InputError] = {}

    def outcome(self, index: int) -> T | InputError:
        while True:
            self._hand_out(index + LONGEST_LEAD)
            if index in self._done:
                return self._done.pop(index)
            ready = wait(list(self._busy))
            for pipe in [pipe for pipe in self._busy if pipe in ready]:
                self._collect(pipe)

    def close(self) -> None:
        for pipe in list(self._workers):
            self._end(pipe)

    def _hand_out(self, limit: int) -> None:
        while self._waiting and self._waiting[0] < limit and len(self._busy) < self._cores:
            pipe = next((p for p in self._workers if p not in self._busy), None) or self._start()
            try:
                pipe.send(self._waiting[0])
            except OSError:
                self._end(pipe)
            else:
                self._busy[pipe] = self._waiting.popleft()

    def _collect(self, pipe: Connection) -> None:
        index = self._busy.pop(pipe)
        try:
            self._done[index] = pipe.recv()
        except (EOFError, OSError):
            code = self._end(pipe)
            cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            self._done[index] = InputError(
                f"{self._paths[index]}: the process working on it ended ({cause}); "
                "memory may have run out, so try this file alone"
            )

    def _start(self) -> Connection:
        ours, theirs = multiprocessing.Pipe()
        # A fork starts with the engine already imported, and with the shell's pipes open.
        worker = multiprocessing.get_context("fork").Process(target=self._serve, args=(theirs,))
        # Ctrl-C reaches the whole process group. Workers keep it blocked; the parent ends them.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._workers[ours] = worker
            worker.start()
        finally:
            theirs.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return ours

    def _end(self, pipe: Connection) -> int:
        worker = self._workers.pop(pipe)
        if worker.pid is not None:
            worker.kill()
            worker.join()
        pipe.close()
        return worker.exitcode or 0

    def _serve(self, pipe: Connection) -> None:
        # With the parent's ends closed here, a worker sees when the parent has gone.
        for inherited in self._workers:
            inherited.close()
        with suppress(EOFError, OSError):
            while True:
                pipe.send(self._attempt(self._paths[pipe.recv()]))

    def _attempt(self, path: Path) -> T | InputError:
        try:
            return self._task(path)
        except InputError as error:
            return error
        except Exception as error:
            return InputError(f"{path}: chromd failed on it with {error!r}; please report this")
