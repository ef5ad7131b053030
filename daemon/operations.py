"""What can be asked of a running daemon. Every door calls these and nothing else."""

from __future__ import annotations

import asyncio
import inspect
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, get_type_hints

from pydantic import create_model

from chromd.daemon.acquisition.instrument import Instrument
from chromd.daemon.status import Status, instrument_status
from chromd.engine.errors import InputError
from chromd.engine.settings import Settings, suggest, validate

if TYPE_CHECKING:
    from chromd.daemon.controller import Controller

# A command is answered once its effect is on disk, or after this long on a disk that refuses.
COMMIT_PATIENCE_S = 3.0


@dataclass(frozen=True)
class Caller:
    """Who asks, and through which door."""

    user: str
    door: str

    def __str__(self) -> str:
        return f"{self.user} ({self.door})"


class Operations:
    """Each operation writes the logbook, and returns what can be sent as JSON."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    async def status(self, caller: Caller) -> Status:
        """The daemon and its instruments."""
        instruments = [instrument_status(i) for i in self._controller.instruments.values()]
        return Status(**dict(self._controller.status()), instruments=instruments)

    async def start(self, caller: Caller, instrument: str) -> dict[str, str | None]:
        """Begin a run."""
        return await self._confirm(instrument, self._instrument(instrument).start(str(caller)))

    async def stop(
        self, caller: Caller, instrument: str, abort: bool = False
    ) -> dict[str, str | None]:
        """End the run in progress, and hold the cycle."""
        run_id = self._instrument(instrument).stop(str(caller), abort=abort)
        return await self._confirm(instrument, run_id)

    def _instrument(self, name: str) -> Instrument:
        instruments = self._controller.instruments
        if name not in instruments:
            raise InputError(f"no instrument {name!r}; {suggest(name, list(instruments))}")
        return instruments[name]

    async def _confirm(self, instrument: str, run_id: str | None) -> dict[str, str | None]:
        with suppress(TimeoutError):
            async with asyncio.timeout(COMMIT_PATIENCE_S):
                await self._controller.services.writer.flush()
        return {"id": run_id, "instrument": instrument}


async def perform(
    operations: Operations, caller: Caller, name: str, arguments: dict[str, Any]
) -> Any:
    """Do an operation that came in as text, with its arguments checked against its signature."""
    known = [key for key in vars(Operations) if not key.startswith("_")]
    if name not in known:
        raise InputError(f"no operation {name!r:.80}; {suggest(name[:80], known)}")
    checked = validate(_arguments_of(name), arguments, name)
    return await getattr(operations, name)(caller, **dict(checked))


@cache
def _arguments_of(name: str) -> type[Settings]:
    function = getattr(Operations, name)
    types = get_type_hints(function)
    fields: dict[str, Any] = {
        p.name: (types[p.name], ... if p.default is p.empty else p.default)
        for p in inspect.signature(function).parameters.values()
        if p.name not in ("self", "caller")
    }
    return create_model(name, __base__=Settings, **fields)
