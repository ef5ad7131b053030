"""Where the control socket is."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FILE_NAME = "chromd.sock"


@contextmanager
def socket_address(data_dir: Path) -> Iterator[str]:
    """A short path to the socket. An address holds 107 bytes; a data directory may need more."""
    folder = os.open(data_dir, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{FILE_NAME}"
    finally:
        os.close(folder)
