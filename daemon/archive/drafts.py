"""Files that may be the only copy of something: never replaced, and on disk before they count."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from chromd.daemon.errors import RefusedError
from chromd.engine.errors import InputError


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield an empty draft, which becomes ``path`` if the block ends without an error."""
    draft = path.parent / f".chromd-{secrets.token_hex(8)}.part"
    try:
        _require_free(path)
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        yield draft
        _sync(draft)
        _require_free(path)
        draft.rename(path)
        sync_folder(path.parent)
    except OSError as error:
        raise RefusedError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Have a folder's names outlast a power cut, on the file systems that can."""
    with suppress(OSError):
        _sync(folder)


def _require_free(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: exists, and may be the only copy of its runs; give a new name")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        # So that reading it back reads the disk, not the memory that it was written from.
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    finally:
        os.close(descriptor)
