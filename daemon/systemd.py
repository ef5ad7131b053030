"""Talking to systemd: the notify socket, and log lines as the journal wants them."""

from __future__ import annotations

import logging
import os
import socket
import sys
import time
from contextlib import suppress

from chromd.daemon.text import printable

JOURNAL_PRIORITIES = {"DEBUG": 7, "INFO": 6, "WARNING": 4, "ERROR": 3, "CRITICAL": 2}


def notify(*assignments: str) -> None:
    """Send one datagram to the service manager, if there is one."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        address = "\0" + address[1:] if address.startswith("@") else address
        channel.sendto("\n".join(assignments).encode(), address)


def notify_reloading() -> None:
    """Say that a reload has begun; ``READY=1`` ends it."""
    notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")


def watchdog_interval_s() -> float | None:
    """How often to feed the watchdog, if this process has one."""
    timeout_us = os.environ.get("WATCHDOG_USEC", "")
    if not timeout_us.isdigit() or os.environ.get("WATCHDOG_PID") not in (None, str(os.getpid())):
        return None
    return int(timeout_us) / 1e6 / 3 or None


class LogFormatter(logging.Formatter):
    """Starts every line with its priority, or outside the journal with the time and level.

    Control characters, which a device or a user may have sent, are spelled out.
    """

    def __init__(self, *, for_journal: bool) -> None:
        super().__init__()
        self._for_journal = for_journal

    def format(self, record: logging.LogRecord) -> str:
        if self._for_journal:
            prefix = f"<{JOURNAL_PRIORITIES.get(record.levelname, 6)}>"
        else:
            prefix = f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} {record.levelname:7} "
        lines = super().format(record).split("\n")
        return "\n".join(prefix + printable(line) for line in lines)


def set_up_logging(level: int = logging.INFO) -> None:
    """Log to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(LogFormatter(for_journal=_stderr_is_the_journal()))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("chromd").setLevel(level)
    logging.captureWarnings(capture=True)


def _stderr_is_the_journal() -> bool:
    if sys.stderr is None:
        return False
    stream = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
