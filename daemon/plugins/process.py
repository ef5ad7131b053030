"""Starting and ending a plugin's process."""

from __future__ import annotations

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

from chromd.drivers import DeviceError

_STDERR = 2


class PluginProcess:
    """The kernel kills it when the thread that started it ends, so start it on a lasting one."""

    def __init__(self) -> None:
        try:
            self.link, theirs = socket.socketpair()
        except OSError as error:
            raise DeviceError(f"the driver's process cannot start: {error}") from None
        with theirs:
            try:
                self._process = _start(theirs.fileno())
            except OSError as error:
                self.link.close()
                raise DeviceError(f"the driver's process cannot start: {error}") from None

    def kill(self) -> None:
        """End it, and every program that it has started."""
        # Once it has been reaped, its number may be another's.
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def has_gone(self, within_s: float = 0.0) -> bool:
        """Reap it after ``kill``. A process that is stuck in a device driver may linger."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(within_s)
        return self._process.returncode is not None

    def ending(self) -> DeviceError:
        """How it ended, once it has gone."""
        status = self._process.returncode or 0
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return DeviceError(f"the driver's process ended ({how}); tell the plugin's author")


def _start(fileno: int) -> subprocess.Popen[bytes]:
    # -P keeps the working directory, which may be anyone's, off the module path.
    command = [sys.executable, "-P", "-u", "-m", "chromd.daemon.plugins"]
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    environment.pop("NOTIFY_SOCKET", None)
    return subprocess.Popen(
        [*command, str(os.getpid()), str(fileno)],
        stdin=subprocess.DEVNULL,
        stdout=_STDERR,  # What a plugin prints must not get into the output of --json.
        pass_fds=[fileno],
        start_new_session=True,
        env=environment,
    )
