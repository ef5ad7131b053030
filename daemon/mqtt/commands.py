"""Commands over MQTT: each is done at most once, and only while it is fresh."""

from __future__ import annotations

import json
import logging
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import aiomqtt
from pydantic import AwareDatetime, Field
from pydantic_core import to_json

from chromd.daemon.access.errors import NotLoggedInError, NotPermittedError, code_of
from chromd.daemon.errors import RefusedError
from chromd.daemon.mqtt.session import Session
from chromd.daemon.operations import Caller, Context, perform
from chromd.engine.errors import InputError
from chromd.engine.settings import Settings, suggest, validate

log = logging.getLogger(__name__)

COMMANDS = (
    *("start", "stop", "prepare", "standby", "cut"),
    *("submit_sequence", "append_to_sequence", "pause_sequence", "resume_sequence"),
    *("skip_injection", "abort_sequence"),
)
LARGEST_BYTES = 2**20
# A command that was held up on its way for longer than this is no longer what its sender wants.
FRESH_S = 30.0
REMEMBERED = 4096


class Command(Settings):
    """The payload of ``<instrument>/command``, less its ``token``."""

    command: str = Field(max_length=64)
    time: AwareDatetime
    """When it was sent."""
    id: str | None = Field(default=None, max_length=128)
    """Comes back in the reply. A second command with the same id is not done."""
    arguments: dict[str, Any] = Field(default_factory=dict)


class Commands:
    """Answers each command on ``<instrument>/reply``."""

    def __init__(self, context_of: Callable[[Caller], Context]) -> None:
        self._context_of = context_of
        self._done: deque[tuple[str, str]] = deque(maxlen=REMEMBERED)

    async def run(self, session: Session) -> None:
        """Go on until cancelled or the session fails."""
        await session.client.subscribe(f"{session.prefix}/+/command", qos=1)
        async for message in session.client.messages:
            instrument = message.topic.value.split("/")[-2]
            if message.retain:
                log.warning("%s: a retained command was ignored", instrument)
            elif message.payload:
                reply = await self._answer(instrument, message)
                await session.publish(f"{instrument}/reply", to_json(reply), qos=1)

    async def _answer(self, instrument: str, message: aiomqtt.Message) -> dict[str, Any]:
        request_id = None
        try:
            command, token = _parse(message.payload)
            request_id = command.id
            self._admit(command)
            result = await self._perform(instrument, command, token)
        except (InputError, RefusedError) as error:
            return {"id": request_id, "ok": False, "error": str(error), "code": code_of(error)}
        except Exception as error:
            # No message from afar may take the daemon down.
            log.exception("%s: a command failed", instrument)
            failure = f"the command failed: {error!r}"
            return {"id": request_id, "ok": False, "error": failure, "code": "refused"}
        return {"id": request_id, "ok": True, "result": result}

    async def _perform(self, instrument: str, command: Command, token: str | None) -> Any:
        context = self._context_of(Caller("anyone on the broker", "mqtt"))
        if broker := context.services.config.mqtt:
            # A broker does not say who published.
            origin = "broker {}:{}".format(*broker.endpoint)
            context = replace(context, caller=replace(context.caller, origin=origin))
        key = instrument, command.id or command.model_dump_json()
        if key in self._done:
            raise RefusedError("ignored: this command has come before")
        is_admitted = True
        try:
            arguments = command.arguments | {"instrument": instrument}
            return await perform(context, command.command, arguments, token)
        except (NotLoggedInError, NotPermittedError):
            # A stranger can neither use up an id, nor push a real one out of memory.
            is_admitted = False
            raise
        finally:
            if is_admitted:
                self._done.append(key)

    def _admit(self, command: Command) -> None:
        if command.command not in COMMANDS:
            raise InputError(f"no such command; {suggest(command.command, COMMANDS)}")
        if "methods" in command.arguments:
            raise InputError("methods cannot be sent over MQTT; name files beside the config")
        age_s = (datetime.now(UTC) - command.time).total_seconds()
        if abs(age_s) > FRESH_S:
            raise RefusedError(f"ignored as stale: its time is {age_s:.0f} s from the daemon's")


def _parse(payload: bytes) -> tuple[Command, str | None]:
    """The token is taken out first, so that no error can repeat it."""
    if len(payload) > LARGEST_BYTES:
        raise InputError(f"a command holds {LARGEST_BYTES >> 20} MiB at most")
    try:
        document = json.loads(payload)
        # Half a surrogate pair passes for JSON, but can be neither stored nor sent on.
        to_json(document)
    except (ValueError, RecursionError):
        raise InputError("a command is a JSON object") from None
    if not isinstance(document, dict):
        raise InputError("a command is a JSON object")
    token = document.pop("token", None)
    if not isinstance(token, str | None):
        raise InputError("command: token: should be text")
    return validate(Command, document, "command"), token
