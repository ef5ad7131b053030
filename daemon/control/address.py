"""Where the control socket is."""

from __future__ import annotations

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Each collector listens in a folder of its own, since several may share a data directory.
COLLECTOR_FOLDER = "collector-"
FILE_NAME = "chromd.sock"


@contextmanager
def socket_address(data_dir: Path) -> Iterator[str]:
    """A short path to the socket. An address holds 107 bytes; a data directory may need more."""
    folder = os.open(data_dir, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{FILE_NAME}"
    finally:
        os.close(folder)


def is_deserted(folder: Path) -> bool:
    """Whether the folder holds a socket that its process has left behind."""
    with socket_address(folder) as address, socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(address) == errno.ECONNREFUSED
