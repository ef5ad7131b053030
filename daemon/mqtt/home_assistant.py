"""Keeping Home Assistant's retained discovery documents, and the amounts that they show, true."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Iterable
from contextlib import suppress

from chromd.daemon.automation.instrument import Instrument
from chromd.daemon.mqtt.entities import Entities
from chromd.daemon.mqtt.session import Session
from chromd.daemon.store.reader import Reader, ReadError
from chromd.daemon.views.amounts import Amount, Amounts, LatestAmounts, key_of
from chromd.engine.compounds import Compound, CompoundGroup

LOOK_EVERY_S = 1.0


class HomeAssistant:
    """All is retained, so Home Assistant finds it whenever it starts."""

    def __init__(
        self,
        entities: Entities,
        instruments: Iterable[Instrument],
        amounts: LatestAmounts,
        reader: Reader,
    ) -> None:
        self._entities = entities
        self._instruments = list(instruments)
        self._amounts = amounts
        self._reader = reader

    async def run(self, session: Session) -> None:
        """Go on until cancelled or the session fails."""
        # The broker alone remembers the entities of an earlier config or method.
        found: set[str] = set()
        await session.notice(self._entities.topic_filter, found.add)
        told: dict[str, str] = {}
        shown, wanted = None, told
        while True:
            with suppress(ReadError):
                latest = await self._reader.read(self._amounts.read)
                now = {each.name: _shown(each, latest[each.name]) for each in self._instruments}
                if now != shown:
                    shown, wanted = now, self._messages(session, now)
                for topic in (found | told.keys()) - wanted.keys():
                    await session.publish_at(topic, "", qos=1, retain=True)
                    found.discard(topic)
                for topic, payload in wanted.items():
                    if told.get(topic) != payload:
                        await session.publish_at(topic, payload, qos=1, retain=True)
                told = wanted
            await asyncio.sleep(LOOK_EVERY_S)

    def _messages(self, session: Session, shown: dict[str, Amounts]) -> dict[str, str]:
        """The amounts go first, so that a new entity has its value at once."""
        documents = self._entities.documents(shown)
        return {
            f"{session.prefix}/{name}/amounts": each.model_dump_json()
            for name, each in shown.items()
        } | {topic: json.dumps(document) for topic, document in documents.items()}


def _shown(instrument: Instrument, latest: Amounts) -> Amounts:
    """The compounds of the instrument's method, and those of a sample that ran under another."""
    loaded = instrument.recorder.method
    method = loaded.method
    rows: list[Compound | CompoundGroup] = [*method.compounds, *method.groups]
    listed = {
        key_of(each.name): Amount(name=each.name, unit=each.unit or method.quantitation.unit)
        for each in rows
    }
    is_own = latest.method == loaded.source.name
    found = {key: each for key, each in latest.compounds.items() if key in listed or not is_own}
    return latest.model_copy(update={"compounds": listed | found})
