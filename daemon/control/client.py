"""Asking the daemon: one line of JSON out, one back."""

from __future__ import annotations

import json
import socket
from pathlib import Path
from typing import Any

from chromd.daemon.control.address import socket_address
from chromd.daemon.errors import RefusedError
from chromd.engine.errors import InputError

TIMEOUT_S = 30.0


class NotRunningError(RefusedError):
    """No daemon listens in the data directory."""


def ask(data_dir: Path, operation: str, **arguments: Any) -> Any:
    """Have the daemon do an operation, and return its answer or raise its error."""
    request = json.dumps({"operation": operation, "arguments": arguments})
    try:
        with socket_address(data_dir) as address, socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(TIMEOUT_S)
            connection.connect(address)
            connection.sendall(f"{request}\n".encode())
            with connection.makefile("rb") as replies:
                line = replies.readline()
    except (FileNotFoundError, ConnectionRefusedError):
        raise NotRunningError(
            f"the daemon is not running on {data_dir}; start it with `chromd run`"
        ) from None
    except PermissionError:
        raise RefusedError(
            f"{data_dir}: you may not control this daemon; join the group that owns it"
        ) from None
    except OSError as error:
        raise RefusedError(f"the daemon on {data_dir} did not answer: {error}") from None
    if not line.endswith(b"\n"):
        raise RefusedError(f"the daemon on {data_dir} stopped before it answered")
    reply = json.loads(line)
    if "error" in reply:
        raise (InputError if reply["bad_input"] else RefusedError)(reply["error"])
    return reply["result"]
