"""One daemon for each data directory. The kernel frees the lock however its holder dies."""

from __future__ import annotations

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from chromd.engine.errors import InputError

FILE_NAME = "chromd.lock"
# `is_locked` holds the lock for an instant, which must not turn a starting daemon away.
PATIENCE_S = 0.5


def make_data_dir(data_dir: Path) -> None:
    """Create the directory if need be."""
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{data_dir}: cannot be the data directory: {error.strerror}") from None


@contextmanager
def hold_lock(data_dir: Path) -> Iterator[None]:
    """Create the directory if need be, and keep other daemons out of it."""
    make_data_dir(data_dir)
    try:
        file = (data_dir / FILE_NAME).open("a")
    except OSError as error:
        raise InputError(f"{data_dir / FILE_NAME}: {error.strerror}") from None
    with file:
        deadline = time.monotonic() + PATIENCE_S
        while not _try_lock(file, fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                raise InputError(
                    f"{data_dir}: in use by another chromd that is already running; "
                    "stop it, or give this one its own data_dir"
                )
            time.sleep(0.02)
        yield


def is_locked(data_dir: Path) -> bool:
    """Whether a daemon is using the directory."""
    try:
        with (data_dir / FILE_NAME).open() as file:
            return not _try_lock(file, fcntl.LOCK_SH)
    except FileNotFoundError:
        return False
    except PermissionError:
        return True


def _try_lock(file: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
