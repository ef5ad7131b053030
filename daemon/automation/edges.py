"""Finding a contact's closure, or a signal's crossing of a level, in the samples."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from chromd.daemon.config import TriggerConfig
from chromd.drivers import Channel, Samples
from chromd.engine.signals import Floats

ROUNDING_S = 1e-9


class Debouncer:
    """A level counts once it has lasted ``debounce_s``. Each sample lasts one period.

    The time of an edge is that of the first sample of its bounce. The level at the start is no
    edge, since it is not known when it came about.
    """

    def __init__(self, debounce_s: float, period_s: float) -> None:
        self._needed_s = debounce_s - period_s - ROUNDING_S
        self._period_s = period_s
        self._stable: bool | None = None
        self._level: bool | None = None
        self._level_since_s = 0.0
        self._first_s: float | None = None

    def rises(self, time_s: Floats, active: NDArray[np.bool_]) -> list[float]:
        """The edges from idle to active that these samples confirm."""
        edges = []
        firsts = np.r_[0, np.flatnonzero(active[1:] != active[:-1]) + 1]
        for first, after in zip(firsts, [*firsts[1:], active.size], strict=True):
            level = bool(active[first])
            if level != self._level:
                self._level, self._level_since_s = level, float(time_s[first])
                if level and self._stable is False and self._first_s is None:
                    self._first_s = self._level_since_s
            if time_s[after - 1] - self._level_since_s >= self._needed_s:
                if level and self._first_s is not None:
                    edges.append(self._first_s)
                self._stable, self._first_s = level, None
        return edges


class EdgeTrigger:
    """A contact or threshold trigger on one device."""

    def __init__(
        self, config: TriggerConfig, channels: tuple[Channel, ...], rate_hz: float
    ) -> None:
        self._config = config
        names = [channel.name for channel in channels]
        self._column = names.index(config.channel) if config.channel else None
        self._debouncer = Debouncer(config.debounce_ms / 1000, 1 / rate_hz)

    def zeros_in(self, samples: Samples) -> list[float]:
        """Time zero for each trigger that these samples complete."""
        config, time_s = self._config, samples.time_s
        if self._column is not None:
            values = samples.values[:, self._column]
            read = np.isfinite(values)
            time_s, high = time_s[read], values[read] >= (config.level or 0.0)
        elif samples.digital is not None:
            high = (samples.digital >> config.input & 1).astype(bool)
        else:
            return []
        if not time_s.size:
            return []
        edges = self._debouncer.rises(time_s, high if config.rises else ~high)
        return [edge_s - config.pre_trigger_s for edge_s in edges]
