"""Writes the JSON schemas beside this file from the models that make the documents."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, RootModel

from chromd.daemon.access.errors import CODES
from chromd.daemon.mqtt import commands
from chromd.daemon.operations.instruments import RunRef
from chromd.daemon.operations.sequences import SequenceSummary
from chromd.daemon.spool.messages import Piece, Receipt
from chromd.daemon.status import DaemonStatus, InstrumentStatus
from chromd.daemon.store.audit import Head
from chromd.daemon.store.logbook import Level
from chromd.daemon.views.amounts import Amounts
from chromd.engine.record import Record
from chromd.engine.result import Result


class Numbered(Record):
    """What is delivered at least once."""

    id: str
    """Drop a message whose id you have seen."""
    seq: int = Field(ge=1)
    """Counts the daemon's events and results."""


class ResultMessage(Result, Numbered):
    """A result as it is published. Times are minutes; areas are signal unit x seconds."""


class Event(Numbered):
    """A logbook entry."""

    kind: str
    """For programs, as ``message`` is for people."""
    message: str
    level: Level
    instrument: str | None
    run_id: str | None
    details: dict[str, Any]
    """Its keys depend on the kind."""
    time: str
    """UTC, ISO 8601."""


class Signal(Record):
    """New raw samples of one channel, and those whose correction has now settled."""

    run_id: str | None
    """Null between runs."""
    unit: str
    time_min: list[float]
    raw: list[float]
    corrected_time_min: list[float]
    """The times of ``baseline`` and ``corrected``."""
    baseline: list[float | None]
    corrected: list[float | None]


class Command(commands.Command):
    """What an instrument is asked to do."""

    command: str = Field(json_schema_extra={"enum": [*commands.COMMANDS]})
    token: str | None = None
    """An API token, once there are users."""


class Done(Record):
    """The command was done."""

    id: str | None
    ok: Literal[True]
    result: RunRef | SequenceSummary


class NotDone(Record):
    """The command was not done."""

    id: str | None
    """Null also where the command could not be read."""
    ok: Literal[False]
    error: str
    code: str = Field(json_schema_extra={"enum": [*CODES]})


class Reply(RootModel[Done | NotDone]):
    """The answer to a command."""


class Audit(RootModel[Head]):
    """The audit trail's head."""


class Check(RootModel[str]):
    """A random string, which `chromd check` expects back."""


MODELS: dict[str, type[BaseModel]] = {
    "result": Result,
    "status": DaemonStatus,
    "audit": Audit,
    "instrument-status": InstrumentStatus,
    "signal": Signal,
    "event": Event,
    "result-message": ResultMessage,
    "amounts": Amounts,
    "command": Command,
    "reply": Reply,
    "check": Check,
    "piece": Piece,
    "receipt": Receipt,
}


def schema_text(model: type[BaseModel]) -> str:
    schema = model.model_json_schema(mode="serialization")
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | schema, indent=1) + "\n"


if __name__ == "__main__":
    for name, model in MODELS.items():
        Path(__file__).with_name(f"{name}.json").write_text(schema_text(model))
