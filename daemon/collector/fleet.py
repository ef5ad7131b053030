"""The controllers as the broker last heard of them."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from chromd.daemon.mqtt.session import Session, prefix_of
from chromd.daemon.status import DaemonStatus, InstrumentStatus, Status

LARGEST_STATUS_BYTES = 2**17
MOST_TOPICS = 20_000


class Fleet:
    """Keeps each status topic's latest payload, and parses it only when someone looks."""

    def __init__(self) -> None:
        self._payloads: dict[tuple[str, ...], bytes] = {}

    async def follow(self, session: Session) -> None:
        """Subscribe. The retained messages then bring all up to date."""
        for topic in ("status", "+/status"):
            await session.listen(f"{prefix_of('+')}/{topic}", self._hear)

    def controllers(self, archived: Iterable[str] = ()) -> list[Status]:
        """By id. Names come from the topics, for which the broker's ACL vouches.

        Args:
            archived: These are listed as offline, with no version, if the broker knows nothing.
        """
        found: dict[str, Status] = {}
        for (controller, *instrument), payload in sorted(self._payloads.items()):
            with suppress(ValidationError):
                if not instrument:
                    daemon = DaemonStatus.model_validate_json(payload)
                    found[controller] = Status(
                        **dict(daemon) | {"id": controller, "instruments": []}
                    )
                elif controller in found:
                    status = InstrumentStatus.model_validate_json(payload)
                    found[controller].instruments.append(
                        status.model_copy(update={"name": instrument[0]})
                    )
        for name in set(archived) - set(found):
            found[name] = Status(id=name, state="offline", version="", instruments=[])
        for known in found.values():
            # A last will is written beforehand, and so has no time.
            times = [known.time, *(each.time for each in known.instruments)]
            found[known.id] = known.model_copy(
                update={"time": max(filter(None, times), default=None)}
            )
        return [found[name] for name in sorted(found)]

    def _hear(self, message: MQTTMessage) -> None:
        key = tuple(message.topic.split("/")[1:-1])
        if not 0 < len(message.payload) <= LARGEST_STATUS_BYTES:
            self._payloads.pop(key, None)
        elif key in self._payloads or len(self._payloads) < MOST_TOPICS:
            self._payloads[key] = bytes(message.payload)
