"""What a process takes for its machine: a small disk and a wall clock, both the campaign's own."""

import os
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from support.programs import require_program

WAITS_EVERY_S = 0.5


class CannotMountError(Exception):
    pass


class Disk:
    """A tmpfs at ``path``."""

    def __init__(self, path, size_mb):
        self.path = path
        self._options = f"size={size_mb}m,mode=700"

    def keep_full(self, seconds):
        """Whatever is freed meanwhile is taken too."""
        assert self.path.is_mount()
        filler, until = self.path / "filler", time.monotonic() + seconds
        with filler.open("wb") as file:
            while time.monotonic() < until:
                with suppress(OSError):
                    free = shutil.disk_usage(self.path).free
                    os.posix_fallocate(file.fileno(), filler.stat().st_size, free)
                time.sleep(0.05)
        filler.unlink()

    def __enter__(self):
        mount = [require_program("mount"), "-t", "tmpfs", "-o", self._options, "tmpfs", self.path]
        if subprocess.run(mount, capture_output=True).returncode:
            raise CannotMountError("mounting a tmpfs needs root; or pass --without fill")
        return self

    def __exit__(self, *_):
        subprocess.run(["umount", "--lazy", self.path], check=True)


class Clock:
    """The wall clock of the processes that are given ``environment``, through libfaketime."""

    def __init__(self, path):
        require_program("faketime")
        self._path = path
        self._offset_s = 0
        self.step(0)
        self.environment = {
            "LD_PRELOAD": str(next(Path("/usr/lib").glob("**/faketime/libfaketimeMT.so.1"))),
            "FAKETIME_TIMESTAMP_FILE": str(path),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "NO_FAKE_STAT": "1",
        }

    def step(self, seconds):
        self._offset_s += seconds
        draft = self._path.with_suffix(".new")
        draft.write_text(f"{self._offset_s:+d}")
        draft.replace(self._path)


class CoreWaits:
    """How long a service has waited for a core. On a busy machine that is a freeze like any other.

    Attributes:
        readings: Monotonic times, each with the seconds waited until then.
    """

    def __init__(self):
        self.readings = [(time.monotonic(), 0.0)]
        self._by_thread = {}

    def read(self, pid):
        now, (before, total_s) = time.monotonic(), self.readings[-1]
        if now - before < WAITS_EVERY_S:
            return
        earlier, self._by_thread = self._by_thread, {}
        with suppress(OSError):
            for path in Path(f"/proc/{pid}/task").glob("*/schedstat"):
                self._by_thread[path] = int(path.read_text().split()[1]) / 1e9
        waited_s = sum(
            so_far - earlier.get(path, so_far) for path, so_far in self._by_thread.items()
        )
        self.readings.append((now, total_s + min(waited_s, now - before)))


def clear_up_after(pid):
    """A process that is killed leaves libfaketime's shared memory behind."""
    for name in (f"faketime_shm_{pid}", f"sem.faketime_sem_{pid}"):
        Path("/dev/shm", name).unlink(missing_ok=True)
