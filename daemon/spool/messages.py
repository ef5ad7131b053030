"""What a controller and a collector say to each other."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

PIECE_TOPIC = "spool/piece"
RECEIPT_TOPIC = "spool/receipt"
# Small enough that live status waits behind one for half a second on a line of 1 Mbit/s.
PIECE_BYTES = 48 * 1024
LARGEST_MESSAGE_BYTES = 2 * PIECE_BYTES
MOST_PIECES = 100_000
MOST_RUNS = 50
# So many are sent before the next answer. Mosquitto queues 1000 messages for a subscriber, which
# this lets more than a hundred controllers share.
WINDOW = 8

Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
Number = Annotated[int, Field(ge=0, lt=MOST_PIECES)]


class Message(BaseModel):
    """Keys that a later release adds are passed over."""

    model_config = ConfigDict(
        frozen=True, ser_json_bytes="base64", val_json_bytes="base64", use_attribute_docstrings=True
    )

    transfer: Digest
    """The SHA-256 of the archive that is being sent."""
    ask: int | None = Field(default=None, ge=0, lt=2**53)
    """Asks for a receipt, which repeats this number."""


class Piece(Message):
    """A part of an archive of up to 50 runs. Without ``number``, it only asks."""

    count: int = Field(ge=1, le=MOST_PIECES)
    number: Number | None = None
    """From 0. Each piece but the last holds 48 KiB."""
    data: bytes = Field(default=b"", max_length=PIECE_BYTES)


class Outcome(BaseModel):
    """What became of one run."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    state: Literal["archived", "send_whole", "refused"]
    seal: str | None = None
    """The digest of the seal that the collector has checked and committed."""
    cause: str | None = None


class Receipt(Message):
    """How far a collector has got with a transfer."""

    state: Literal["incomplete", "storing", "done", "refused"]
    missing: list[Number] = Field(default_factory=list, max_length=WINDOW)
    """The first pieces that it lacks."""
    runs: dict[str, Outcome] = Field(default_factory=dict, max_length=MOST_RUNS)
    cause: str | None = None
