"""The discovery documents that describe a daemon to Home Assistant.

Users' text is only ever a value in them. Topics and templates hold ``key_of`` a name instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from importlib.metadata import version
from typing import Any, get_args

from chromd.daemon.automation.states import State
from chromd.daemon.mqtt.session import prefix_of
from chromd.daemon.views.amounts import Amounts, key_of
from chromd.engine.limits.records import Status

Document = dict[str, Any]
VERSION = version("chromd")
# Home Assistant refuses a longer state.
LONGEST_STATE = 255

_DAEMON = {
    "alarms": ("Alarms", "value_json.alarms | length", {"state_class": "measurement"}),
    "backlog": ("Backlog", "value_json.backlog", {"state_class": "measurement"}),
    "free_disk": (
        "Free disk",
        "value_json.free_disk_mb",
        {"device_class": "data_size", "unit_of_measurement": "MB"},
    ),
}
_STATUS = {
    "state": ("State", "value_json.state", {"device_class": "enum", "options": list(State)}),
    "reason": ("Problem", f"(value_json.reason or 'none')[:{LONGEST_STATE}]", {}),
    "remaining": (
        "Injections remaining",
        "value_json.sequence.remaining if value_json.sequence else 0",
        {"state_class": "measurement"},
    ),
}
_AMOUNTS = {
    "sample": ("Sample", f"(value_json.sample or 'None')[:{LONGEST_STATE}]", {}),
    "sampled": ("Sampled", "value_json.started", {"device_class": "timestamp"}),
    "verdict": (
        "Verdict",
        "value_json.verdict",
        {"device_class": "enum", "options": list(get_args(Status))},
    ),
}
_ATTRIBUTES = (
    "{{ {'run_id': value_json.run_id, 'revision': value_json.revision,"
    " 'provisional': value_json.provisional} | tojson }}"
)


class Entities:
    """One device for the daemon, and one for each instrument."""

    def __init__(self, discovery_prefix: str, daemon_id: str) -> None:
        self._id = daemon_id
        self._prefix = prefix_of(daemon_id)
        self._node = f"chromd_{key_of(daemon_id)}"
        self._folder = f"{discovery_prefix}/sensor/{self._node}"

    @property
    def topic_filter(self) -> str:
        """Matches this daemon's documents and nobody else's."""
        return f"{self._folder}/+/config"

    def documents(self, instruments: dict[str, Amounts]) -> dict[str, Document]:
        """By topic."""
        daemon = {"identifiers": [self._node], "name": f"chromd {self._id}", "sw_version": VERSION}
        sensors = {key: self._sensor(daemon, "status", *each) for key, each in _DAEMON.items()}
        for name, amounts in instruments.items():
            sensors |= {f"{key_of(name)}_{key}": sensor for key, sensor in self._of(name, amounts)}
        return {
            f"{self._folder}/{key}/config": sensor | {"unique_id": f"{self._node}_{key}"}
            for key, sensor in sensors.items()
        }

    def _of(self, instrument: str, amounts: Amounts) -> Iterator[tuple[str, Document]]:
        device = {
            "identifiers": [f"{self._node}_{key_of(instrument)}"],
            "name": f"{self._id} {instrument}",
            "via_device": self._node,
        }
        status, latest = f"{instrument}/status", f"{instrument}/amounts"
        for topic, table in (status, _STATUS), (latest, _AMOUNTS):
            for key, each in table.items():
                yield key, self._sensor(device, topic, *each)
        for key, compound in amounts.compounds.items():
            more = {
                "state_class": "measurement",
                "json_attributes_topic": f"{self._prefix}/{latest}",
                "json_attributes_template": _ATTRIBUTES,
            } | ({"unit_of_measurement": compound.unit} if compound.unit else {})
            value = f"value_json.compounds.get('{key}', {{}}).get('amount')"
            yield f"amount_{key}", self._sensor(device, latest, compound.name, value, more)

    def _sensor(self, device: Document, topic: str, name: str, value: str, more: Any) -> Document:
        return {
            "name": name,
            "state_topic": f"{self._prefix}/{topic}",
            "value_template": f"{{{{ {value} }}}}",
            "availability_topic": f"{self._prefix}/status",
            "availability_template": "{{ value_json.state }}",
            "device": device,
            "origin": {"name": "chromd", "sw_version": VERSION},
            **more,
        }
