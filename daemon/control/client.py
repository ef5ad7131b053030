"""Asking the daemon: one line of JSON out, one back."""

from __future__ import annotations

import json
import socket
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chromd.daemon.access.errors import CODES
from chromd.daemon.control.address import COLLECTOR_FOLDER, socket_address
from chromd.daemon.control.session_file import token_for
from chromd.daemon.errors import NotRunningError, RefusedError

if TYPE_CHECKING:
    from chromd.daemon.config import Config

# The daemon sends a blank every few seconds while it works, so only a frozen one times out.
TIMEOUT_S = 30.0


def perform(config: Config, operation: str, /, **arguments: Any) -> Any:
    """As ``ask``, but with no daemon running the operation is done here."""
    from pydantic_core import to_jsonable_python

    arguments = to_jsonable_python(arguments)
    try:
        return ask(config.daemon.data_dir, operation, **arguments)
    except NotRunningError:
        from chromd.daemon.control.local import perform_locally

    return perform_locally(config, operation, arguments, token_for(config.daemon.data_dir))


def ask(data_dir: Path, operation: str, /, **arguments: Any) -> Any:
    """Have the daemon do an operation, and return its answer or raise its error."""
    return _ask_in(data_dir, data_dir, operation, arguments)


def ask_status(config: Config) -> Any:
    """The daemon's status, or that of any collector which runs on this config."""
    data_dir = config.daemon.data_dir
    for folder in sorted(data_dir.glob(f"{COLLECTOR_FOLDER}*")) if config.archive else ():
        with suppress(NotRunningError):
            return _ask_in(folder, data_dir, "status", {})
    return ask(data_dir, "status")


def _ask_in(folder: Path, data_dir: Path, operation: str, arguments: dict[str, Any]) -> Any:
    request = json.dumps(
        {"operation": operation, "arguments": arguments, "token": token_for(data_dir)}
    )
    try:
        with socket_address(folder) as address, socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(TIMEOUT_S)
            connection.connect(address)
            connection.sendall(f"{request}\n".encode())
            with connection.makefile("rb") as replies:
                line = replies.readline()
    except (FileNotFoundError, ConnectionRefusedError):
        raise NotRunningError(data_dir) from None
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
        raise CODES[reply["code"]](reply["error"])
    return reply["result"]
