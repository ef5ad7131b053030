"""The Prometheus metrics. No label holds a run, a sample or a message, so series stay few."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, get_args

from prometheus_client import Metric, ProcessCollector, generate_latest

from chromd.daemon.automation.states import State
from chromd.daemon.status import DaemonStatus, InstrumentStatus, Status
from chromd.daemon.store.runs import RunState
from chromd.daemon.store.sequences import SequenceState
from chromd.daemon.views.amounts import Amounts
from chromd.daemon.views.tally import Tally
from chromd.engine.limits import records as limits

if TYPE_CHECKING:
    from chromd.daemon.collector.intake import Intake

# A plugin names its own readings.
MOST_READINGS = 64
# By name less `chromd_`. One that ends in `_total` is a counter.
MEANINGS = {
    "build_info": "Always 1, with the daemon's id and version.",
    "storing": "1 while what is acquired reaches the disk.",
    "broker_connected": "1 while the broker is connected. Absent without one.",
    "backlog_messages": "Events and results that wait for the broker.",
    "unarchived_runs": "Runs that wait for a collector's word. Absent without `spool`.",
    "disk_free_bytes": "Free space for the store.",
    "alarms": "How many alarms stand.",
    "alarm": "1 for each alarm that stands.",
    "alarm_acknowledged": "Whether someone has seen an alarm that stands.",
    "instrument_state": "1 for the state that the instrument is in, 0 for the others.",
    "device_connected": "1 while the device answers.",
    "device_reading": "A module's reading, in the unit that its name gives.",
    "signal": "A channel's newest sample.",
    "signal_noise": "The standard deviation of a channel's baseline.",
    "signal_drift_per_hour": "The slope of a channel's baseline.",
    "run_elapsed_seconds": "How far the run in progress is.",
    "run_planned_seconds": "Its run time.",
    "sequence_injections": "The injections of the first sequence in the queue.",
    "sequence_injections_remaining": "Those that have not begun.",
    "sequence_paused": "1 while that sequence is paused.",
    "sequences_waiting": "The sequences behind it.",
    "samples_total": "Samples stored, in runs and between them.",
    "runs_total": "Runs that have ended.",
    "gaps_total": "Gaps in the runs that have ended.",
    "gap_seconds_total": "The length of those gaps.",
    "verdicts_total": "Verdicts of stored results, later revisions included.",
    "amount": "A compound's amount in the latest sample.",
    "amounts_timestamp_seconds": "When that sample's run started.",
    "amounts_provisional": "1 while those amounts wait for their bracket's standards.",
}
FLEET_MEANINGS = {
    "controller_online": "1 while the broker has the controller online.",
    "controller_alarms": "How many alarms stand at the controller.",
    "controller_unarchived_runs": "Its runs that wait, as it last said.",
    "collected_runs_total": "Runs and updates that this collector has stored or refused.",
    "refused_messages_total": "Messages that were malformed or too large.",
}

Point = tuple[str, dict[str, str], float | None]


class _Families:
    """The metrics of one moment. What is not known is left out."""

    def __init__(self, status: Status, is_storing: bool) -> None:
        self._families: dict[str, Metric] = {}
        self._add(_of_daemon(status, is_storing))

    def collect(self) -> list[Metric]:
        """As a Prometheus collector does."""
        return [*self._families.values(), *ProcessCollector(registry=None).collect()]

    def text(self) -> str:
        """In Prometheus's text format."""
        return generate_latest(self).decode()

    def _add(self, points: Iterator[Point], **shared: str) -> None:
        for key, labels, value in points:
            if value is None:
                continue
            name = f"chromd_{key}"
            if key not in self._families:
                kind = "counter" if key.endswith("_total") else "gauge"
                meaning = MEANINGS.get(key) or FLEET_MEANINGS[key]
                self._families[key] = Metric(name.removesuffix("_total"), meaning, kind)
            self._families[key].add_sample(name, shared | labels, float(value))


class Scrape(_Families):
    """A controller's metrics."""

    def __init__(
        self, status: Status, tally: Tally, amounts: dict[str, Amounts], *, is_storing: bool
    ) -> None:
        super().__init__(status, is_storing)
        for each in status.instruments:
            latest = amounts.get(each.name, Amounts())
            for points in _state(each), _progress(each), _counts(each, tally), _amounts(latest):
                self._add(points, instrument=each.name)


class FleetScrape(_Families):
    """A collector's metrics."""

    def __init__(self, status: Status, intake: Intake, *, is_storing: bool) -> None:
        super().__init__(status, is_storing)
        self._add(_of_intake(intake))
        for each in status.controllers or ():
            self._add(_of_controller(each), controller=each.id)


def _of_intake(intake: Intake) -> Iterator[Point]:
    yield "refused_messages_total", {}, intake.refused
    for outcome in ("archived", "refused"):
        yield "collected_runs_total", {"outcome": outcome}, intake.outcomes[outcome]


def _of_controller(status: DaemonStatus) -> Iterator[Point]:
    is_online = status.state == "online"
    yield "controller_online", {}, is_online
    yield "controller_alarms", {}, len(status.alarms) if is_online else None
    yield "controller_unarchived_runs", {}, status.unarchived


def _of_daemon(status: DaemonStatus, is_storing: bool) -> Iterator[Point]:
    yield "build_info", {"id": status.id, "version": status.version}, 1
    yield "storing", {}, is_storing
    yield "broker_connected", {}, status.broker_connected
    yield "backlog_messages", {}, status.backlog
    yield "unarchived_runs", {}, status.unarchived
    yield "disk_free_bytes", {}, status.free_disk_mb and status.free_disk_mb * 1e6
    yield "alarms", {}, len(status.alarms)
    for alarm in status.alarms:
        yield "alarm", {"alarm": alarm}, 1
        yield "alarm_acknowledged", {"alarm": alarm}, alarm in status.acknowledged


def _state(instrument: InstrumentStatus) -> Iterator[Point]:
    for state in State:
        yield "instrument_state", {"state": state.value}, state == instrument.state
    for name, device in instrument.devices.items():
        yield "device_connected", {"device": name}, device.connected
        for reading, value in islice(device.readings.items(), MOST_READINGS):
            if device.connected and not isinstance(value, str):
                yield "device_reading", {"device": name, "reading": reading}, value
    for name, channel in instrument.channels.items():
        labels = {"channel": name, "unit": channel.unit}
        yield "signal", labels, channel.value
        yield "signal_noise", labels, channel.noise
        yield "signal_drift_per_hour", labels, channel.drift_per_h


def _progress(instrument: InstrumentStatus) -> Iterator[Point]:
    if run := instrument.run:
        yield "run_elapsed_seconds", {}, run.elapsed_min * 60
        yield "run_planned_seconds", {}, run.run_time_min and run.run_time_min * 60
    queue = instrument.sequence
    yield "sequence_injections", {}, queue.injections if queue else 0
    yield "sequence_injections_remaining", {}, queue.remaining if queue else 0
    yield "sequence_paused", {}, bool(queue and queue.state == SequenceState.PAUSED)
    yield "sequences_waiting", {}, queue.queued_behind if queue else 0


def _counts(instrument: InstrumentStatus, tally: Tally) -> Iterator[Point]:
    """Each starts at 0, since ``increase`` does not see the event that creates a series."""
    name = instrument.name
    for channel in instrument.channels:
        yield "samples_total", {"channel": channel}, tally.samples[name, channel]
    for state in RunState:
        if state != RunState.RUNNING:
            yield "runs_total", {"state": state.value}, tally.runs[name, state]
    yield "gaps_total", {}, tally.gaps[name]
    yield "gap_seconds_total", {}, tally.gaps_s[name]
    for verdict in get_args(limits.Status):
        yield "verdicts_total", {"verdict": verdict}, tally.verdicts[name, verdict]


def _amounts(latest: Amounts) -> Iterator[Point]:
    if latest.started:
        yield "amounts_timestamp_seconds", {}, datetime.fromisoformat(latest.started).timestamp()
        yield "amounts_provisional", {}, latest.provisional
    for each in latest.compounds.values():
        yield "amount", {"compound": each.name, "unit": each.unit}, each.amount
