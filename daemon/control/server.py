"""Answering on the control socket, which only its owner and group can open."""

from __future__ import annotations

import asyncio
import json
import logging
import pwd
import socket
import struct
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from chromd.daemon.access.errors import code_of
from chromd.daemon.control.address import FILE_NAME, socket_address
from chromd.daemon.errors import RefusedError
from chromd.daemon.operations import Caller, Context, perform
from chromd.engine.errors import InputError

log = logging.getLogger(__name__)

LARGEST_REQUEST_BYTES = 2**22
REQUEST_TIMEOUT_S = 10.0
SIGN_OF_LIFE_S = 5.0

ContextOf = Callable[[Caller], Context]


@asynccontextmanager
async def serve_control(data_dir: Path, context_of: ContextOf) -> AsyncIterator[None]:
    """Listen for as long as the context lasts. The caller holds the data directory's lock."""
    path = data_dir / FILE_NAME
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            path.unlink(missing_ok=True)
            with socket_address(data_dir) as address:
                listener.bind(address)
            # Before it listens, so that there is no moment at which others could connect.
            path.chmod(0o660)
        except OSError as error:
            raise RefusedError(f"{path}: {error.strerror}") from None
        server = await asyncio.start_unix_server(
            partial(_converse, context_of), sock=listener, limit=LARGEST_REQUEST_BYTES
        )
        try:
            yield
        finally:
            server.close()
            path.unlink(missing_ok=True)


async def _converse(
    context_of: ContextOf, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    try:
        with suppress(OSError, ValueError):
            async with asyncio.timeout(REQUEST_TIMEOUT_S):
                line = await reader.readline()
            answering = asyncio.create_task(_answer(context_of(_caller(writer)), line))
            while not (await asyncio.wait([answering], timeout=SIGN_OF_LIFE_S))[0]:
                writer.write(b" ")
            writer.write(to_json(answering.result()) + b"\n")
            async with asyncio.timeout(REQUEST_TIMEOUT_S):
                await writer.drain()
    finally:
        writer.close()


async def _answer(context: Context, line: bytes) -> dict[str, Any]:
    try:
        request = json.loads(line)
        name, arguments = str(request["operation"]), dict(request.get("arguments", {}))
        token = str(request.get("token") or "")
    except (ValueError, LookupError, TypeError, RecursionError):
        return {"error": "not a JSON object with an operation and arguments", "code": "bad_input"}
    try:
        return {"result": await perform(context, name, arguments, token)}
    except (InputError, RefusedError) as error:
        return {"error": str(error), "code": code_of(error)}
    except Exception as error:
        log.exception("the operation %r failed", name)
        return {"error": f"the daemon failed at this: {error!r}", "code": "refused"}


def _caller(writer: asyncio.StreamWriter) -> Caller:
    """The kernel says who is at the other end."""
    layout = struct.Struct("iII")
    credentials = writer.get_extra_info("socket").getsockopt(
        socket.SOL_SOCKET, socket.SO_PEERCRED, layout.size
    )
    return caller_of(layout.unpack(credentials)[1])


def caller_of(uid: int) -> Caller:
    """A command's user, by their name on this machine."""
    try:
        account = pwd.getpwuid(uid).pw_name
    except KeyError:
        account = f"uid {uid}"
    return Caller(account, "cli", f"{account}@{socket.gethostname()}", uid)
