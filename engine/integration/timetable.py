"""The timed events of a method, looked up by time."""

from __future__ import annotations

from bisect import bisect_right
from math import inf
from operator import attrgetter
from typing import NamedTuple, TypeVar, cast

import numpy as np

from chromd.engine.integration.settings import EventName, IntegrationSettings, TimedEvent
from chromd.engine.signals import Floats

Value = TypeVar("Value")
_time = attrgetter("time_min")


class Span(NamedTuple):
    """Minutes; either end may be infinite."""

    start: float
    end: float

    def holds(self, time: float) -> bool:
        return self.start <= time < self.end


class Timetable:
    """Settings whose automatic values are filled in, and how they change during the run."""

    def __init__(self, settings: IntegrationSettings) -> None:
        self.settings = settings
        self._in_order = sorted(settings.events, key=_time)
        self._by_name: dict[EventName, list[TimedEvent]] = {}
        for event in self._in_order:
            self._by_name.setdefault(event.event, []).append(event)

    def has(self, *names: EventName) -> bool:
        return any(name in self._by_name for name in names)

    def events(self, *names: EventName) -> list[TimedEvent]:
        return [event for event in self._in_order if event.event in names]

    def times(self, name: EventName, start: float = -inf, end: float = inf) -> list[float]:
        """When an event occurs after ``start``, up to and including ``end``."""
        events = self._by_name.get(name, [])
        first, stop = (bisect_right(events, time, key=_time) for time in (start, end))
        return [event.time_min for event in events[first:stop]]

    def value(self, name: EventName, time: float, initial: Value) -> Value:
        """The value of the latest such event; ``initial`` before the first."""
        events = self._by_name.get(name)
        past = bisect_right(events, time, key=_time) if events else 0
        return cast("Value", events[past - 1].value) if events and past else initial

    def is_on(self, name: EventName, time: float) -> bool:
        return self.value(name, time, "off") == "on"

    def spans(self, name: EventName, *, initially_on: bool = False) -> list[Span]:
        """From each ``on`` to the next ``off``."""
        spans = []
        since = -inf if initially_on else None
        for event in self._by_name.get(name, ()):
            if event.value == "on" and since is None:
                since = event.time_min
            elif event.value == "off" and since is not None:
                spans.append(Span(since, event.time_min))
                since = None
        return spans if since is None else [*spans, Span(since, inf)]

    def sensitivity(self, time: float) -> float:
        return self.value("slope_sensitivity", time, self.settings.slope_sensitivity or 0.0)

    def sensitivities(self, time: Floats) -> Floats:
        events = self._by_name.get("slope_sensitivity", [])
        values = np.array([self.settings.slope_sensitivity, *(e.value for e in events)], float)
        if not events:
            return values
        return values[np.searchsorted([e.time_min for e in events], time, "right")]

    def height_reject(self, time: float) -> float:
        return self.value("height_reject", time, self.settings.height_reject or 0.0)

    def area_reject(self, time: float) -> float:
        return self.value("area_reject", time, self.settings.area_reject or 0.0)
