"""What passes between the daemon and a worker of its own: pickles, each after its length."""

from __future__ import annotations

import pickle
import struct

HEADER = struct.Struct("<Q")


def frame(message: object) -> bytes:
    """A message as it goes down the pipe."""
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(body)) + body
