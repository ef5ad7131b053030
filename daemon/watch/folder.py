"""Finding the files in a folder that have finished being written.

The folder is polled, since change notifications do not work on network shares.
"""

from __future__ import annotations

import fcntl
import hashlib
import os
import signal
import time
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from chromd.daemon.config import WatchConfig

# The names under which programs write a file before they rename it, and desktops' own files.
PASSED_OVER = (".*", "~*", "*~", "*.tmp", "*.part", "*.partial", "*.crdownload", "*.filepart")
DESKTOP_FILES = ("thumbs.db", "desktop.ini")
DEEPEST = 8


class Folder:
    """A file is finished once it has stayed the same for ``settle_s`` and no one writes to it."""

    def __init__(self, config: WatchConfig) -> None:
        self._config = config
        self._unchanged_since: dict[tuple[str, str], float] = {}

    def finished(self, known: dict[str, str]) -> list[tuple[str, str]]:
        """The name and signature of each finished file that is not known, oldest first."""
        now, root = time.monotonic(), self._config.folder
        changed_ns: dict[tuple[str, str], int] = {}
        for path in self._candidates(root, DEEPEST if self._config.recursive else 0):
            with suppress(OSError):
                stats = [part.stat() for part in _parts(path)]
                size, newest_ns = sum(s.st_size for s in stats), max(s.st_mtime_ns for s in stats)
                name, signature = str(path.relative_to(root)), f"{size}:{newest_ns}"
                if size and known.get(name) != signature:
                    changed_ns[name, signature] = newest_ns
        self._unchanged_since = {key: self._unchanged_since.get(key, now) for key in changed_ns}
        return [
            key
            for key in sorted(changed_ns, key=lambda key: (changed_ns[key], key))
            if now - self._unchanged_since[key] >= self._config.settle_s
            and not any(map(_is_being_written, _parts(root / key[0])))
        ]

    def _candidates(self, folder: Path, depth: int) -> Iterator[Path]:
        for path in folder.iterdir():
            name = path.name.lower()
            if name in DESKTOP_FILES or any(fnmatch(name, pattern) for pattern in PASSED_OVER):
                continue
            if path.is_file() or (name.endswith(".d") and path.is_dir()):
                if fnmatch(name, self._config.pattern.lower()):
                    yield path
            elif depth and path.is_dir() and not path.is_symlink():
                with suppress(OSError):
                    yield from self._candidates(path, depth - 1)


def digest_of(path: Path) -> str:
    """SHA-256 of a file, or of the digests of a ``.D`` folder's signal files."""
    if path.is_dir():
        signals = (part for part in _parts(path) if part.suffix.lower() == ".ch")
        return hashlib.sha256("".join(map(digest_of, signals)).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _parts(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(part for part in path.glob("*") if part.is_file()) or [path]


def _is_being_written(path: Path) -> bool:
    """The kernel refuses a read lease while anyone has the file open for writing.

    It answers only the file's owner and only on a local disk; elsewhere the wait must do.
    """
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            # A broken lease raises SIGIO, which kills; SIGURG is ignored.
            fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return _is_local(path)
        finally:
            os.close(descriptor)
    return False


def _is_local(path: Path) -> bool:
    """Network file systems refuse leases for reasons of their own."""
    device = path.stat().st_dev
    wanted = f"{os.major(device)}:{os.minor(device)}"
    for line in Path("/proc/self/mountinfo").read_text().splitlines():
        if line.split()[2] == wanted:
            return not line.partition(" - ")[2].startswith(("nfs", "cifs", "smb", "fuse", "9p"))
    return True
