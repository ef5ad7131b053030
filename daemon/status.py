"""The status documents, as MQTT and `chromd status` give them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from chromd.daemon.automation.states import State
from chromd.daemon.clock import utc_label
from chromd.daemon.store.sequences import ItemState, Sequence
from chromd.engine.record import Record

if TYPE_CHECKING:
    from chromd.daemon.acquisition.connection import Connection
    from chromd.daemon.acquisition.recorder import Recorder
    from chromd.daemon.automation.instrument import Instrument
    from chromd.drivers import Channel


class ChannelStatus(Record):
    """A channel's newest reading and the state of its baseline, each null until known."""

    unit: str
    value: float | None = None
    noise: float | None = None
    """Standard deviation, in ``unit``."""
    drift_per_h: float | None = None


class DeviceStatus(Record):
    """One device of an instrument."""

    connected: bool
    problems: list[str]
    identity: dict[str, str | None]
    readings: dict[str, float | str | bool | None]


class RunStatus(Record):
    """The run in progress."""

    id: str
    started: str
    elapsed_min: float
    run_time_min: float | None
    sample: str | None


class SequenceStatus(Record):
    """The first sequence of the queue."""

    id: str
    name: str
    state: str
    injections: int
    remaining: int
    queued_behind: int


class InstrumentStatus(Record):
    """The ``<instrument>/status`` topic."""

    name: str
    state: State
    reason: str | None = None
    """All that is wrong, in any state."""
    run: RunStatus | None = None
    sequence: SequenceStatus | None = None
    channels: dict[str, ChannelStatus] = Field(default_factory=dict)
    devices: dict[str, DeviceStatus] = Field(default_factory=dict)
    time: str = Field(default_factory=utc_label)


class DaemonStatus(Record):
    """The ``status`` topic."""

    id: str
    state: Literal["online", "offline"]
    version: str
    broker_connected: bool | None = None
    """Null where no broker is configured."""
    backlog: int | None = None
    """Events and results that wait for the broker."""
    unarchived: int | None = None
    """Runs that wait for a collector's word. Null without ``spool``."""
    free_disk_mb: float | None = None
    alarms: dict[str, str] = Field(default_factory=dict)
    """The message of each alarm that stands, by its name."""
    acknowledged: dict[str, str] = Field(default_factory=dict)
    """Who has seen each of them, if anyone has."""
    time: str | None = None


class Status(DaemonStatus):
    """The daemon with all its instruments."""

    instruments: list[InstrumentStatus]
    controllers: list[Status] | None = None
    """Of a collector: each controller, as the broker last heard of it."""


def instrument_status(instrument: Instrument) -> InstrumentStatus:
    """How an instrument is now."""
    run = instrument.recorder.run
    return InstrumentStatus(
        name=instrument.name,
        state=instrument.facts.state,
        reason="; ".join(instrument.complaints) or None,
        run=None
        if run is None
        else RunStatus(
            id=run.start.id,
            started=run.start.started,
            elapsed_min=run.elapsed_s / 60,
            run_time_min=run.plan.method.method.acquisition.run_time_min,
            sample=run.plan.sample.name if run.plan.sample else None,
        ),
        sequence=_sequence_status(instrument.sequencer.queue),
        channels={
            channel.name: _channel_status(channel, device, instrument.recorder)
            for device in instrument.acquisition.devices
            for channel in device.channels
        },
        devices={device.name: _device_status(device) for device in instrument.acquisition.devices},
    )


def _sequence_status(queue: list[Sequence]) -> SequenceStatus | None:
    if not queue:
        return None
    return SequenceStatus(
        id=queue[0].id,
        name=queue[0].name,
        state=queue[0].state,
        injections=len(queue[0].items),
        remaining=sum(item.state is ItemState.PENDING for item in queue[0].items),
        queued_behind=len(queue) - 1,
    )


def _device_status(device: Connection[Any]) -> DeviceStatus:
    return DeviceStatus(
        connected=device.is_up,
        problems=device.complaints,
        identity=device.source.identity,
        readings=device.readings,
    )


def _channel_status(channel: Channel, device: Connection[Any], recorder: Recorder) -> ChannelStatus:
    if not device.is_up:
        return ChannelStatus(unit=channel.unit)
    track, estimate = recorder.tracks.get(device), recorder.estimates[device].get(channel)
    return ChannelStatus(
        unit=channel.unit,
        value=track.live.latest.get(channel) if track else None,
        noise=_finite(estimate.noise) if estimate else None,
        drift_per_h=_finite(estimate.drift_per_h) if estimate else None,
    )


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
